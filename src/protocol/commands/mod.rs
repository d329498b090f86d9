//! The command table: a row for each opcode, and a file of rows for each family.
//!
//! A row (`row`) says what its command is (`columns`), and gives the `shape` of its request and of its reply: which
//! sections they must and may have, and the layout that reads each. A new row is a bare header that is answered once,
//! and states only how it differs from that, or from the row that it is `like!`.
//!
//! The rows are sorted into an array when the program is compiled. Every opcode has one, since those that no server
//! knows share the row `UNKNOWN`. Code elsewhere asks a row's columns, and keeps no list of opcodes.

/// A row in the `FAMILY` of the file that it stands in.
macro_rules! row {
    ($name:ident, $effect:ident, $about:literal) => {
        Command::new(Opcode::$name, stringify!($name), FAMILY, Effect::$effect, $about)
    };
}

/// A row that has the shapes of `$model`.
macro_rules! like {
    ($model:expr, $name:ident, $about:literal) => {
        $model.renamed(Opcode::$name, stringify!($name), $about)
    };
}

mod bucket;
pub(super) mod columns;
mod dcp;
mod kv;
mod meta;
mod node;
mod range_scan;
mod retired;
pub(super) mod row;
mod session;
pub(super) mod shape;
mod subdoc;
mod tap;

use std::sync::LazyLock;

use super::layouts::{common, document, key};
use super::{Command, Datatype, Effect, Family, Need, Opcode};

static FILES: [&[Command]; 10] = [
    kv::ROWS,
    meta::ROWS,
    subdoc::ROWS,
    range_scan::ROWS,
    dcp::ROWS,
    tap::ROWS,
    session::ROWS,
    bucket::ROWS,
    node::ROWS,
    retired::ROWS,
];

static UNKNOWN: Command = Command::new(Opcode::client(0xff), "UNKNOWN", Family::Unknown, Effect::Admin, "")
    .extras(common::ANY_EXTRAS)
    .key(key::KEY.optional())
    .value(document::DOCUMENT)
    .cas(Need::May)
    .datatypes(Datatype::ALL)
    .reply_extras(common::ANY_EXTRAS)
    .reply_value(document::DOCUMENT);

static BY_OPCODE: [&Command; Opcode::COUNT] = {
    let mut table = [&UNKNOWN; Opcode::COUNT];
    let mut file = 0;
    while file < FILES.len() {
        let mut rows = FILES[file];
        while let [row, rest @ ..] = rows {
            assert!(matches!(table[row.opcode.index()].family, Family::Unknown), "an opcode has two rows");
            table[row.opcode.index()] = row;
            rows = rest;
        }
        file += 1;
    }
    table
};

impl Command {
    /// Every known command, by opcode.
    pub fn all() -> impl Iterator<Item = &'static Command> {
        BY_OPCODE.iter().copied().filter(|command| command.is_known())
    }
}

impl Opcode {
    #[inline]
    pub fn command(self) -> &'static Command {
        BY_OPCODE[self.index()]
    }

    /// The command's name, or the number of one that is unknown.
    pub fn name(self) -> &'static str {
        static NUMBERS: LazyLock<Vec<String>> = LazyLock::new(|| (0..=255).map(|n| format!("{n:#04x}")).collect());
        let command = self.command();
        if command.is_known() { command.name } else { &NUMBERS[usize::from(self.code())] }
    }
}
