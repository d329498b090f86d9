//! `browse`: explores a capture of any size in the terminal.
//!
//! In come the events of the whole input, unfiltered, and the user's keys. Three kinds of thread share the work:
//!
//! 1. One reads the input once, and builds the `index`: a small row for each frame and incident, which says where its
//!    bytes can be read again. It publishes the rows in pages that never change.
//! 2. The main thread takes keys, changes the `state`, and has `draw` show it. It reads and decodes only the frames
//!    that are on the screen, so a jump costs the same in any capture.
//! 3. A `scan` reads all rows again on a thread of its own, and gives them to the same filter, report or writer that
//!    the other commands use.
//!
//! What must stay true:
//!
//! - The main thread never waits for another, and every scan can be cancelled.
//! - `state` knows no terminal, and `draw` changes no state. So tests press keys and read screens without a terminal.
//! - Text from the wire is escaped, and secrets are masked, before they enter the state.

mod draw;
mod index;
mod scan;
mod state;
mod terminal;

use std::path::PathBuf;

pub use self::draw::draw;
pub use self::index::{Indexing, Reading};
pub use self::state::Browser;
pub use self::terminal::run;
use crate::filter::{Count, Criterion};
use crate::frame::record::Secrets;

/// What the words of a filter ask for.
#[derive(Clone, Default)]
pub struct Query {
    pub criteria: Vec<Criterion>,
    pub count: Option<Count>,
}

pub struct Settings {
    /// Names the input on the screen.
    pub title: String,
    /// The files that saving must not overwrite.
    pub inputs: Vec<PathBuf>,
    /// Whether the input may never end, so that a report cannot wait for its end.
    pub may_be_live: bool,
    /// Whether the list starts at its end, and stays there as frames come.
    pub follows: bool,
    pub secrets: Secrets,
    pub has_color: bool,
    /// Reads a filter in the words of the command line. An error explains the mistake.
    pub parse_filter: fn(&[String]) -> Result<Query, String>,
}
