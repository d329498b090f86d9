//! How many threads a run uses, and for what.

use std::num::NonZeroUsize;
use std::thread;

/// Framing and pairing, which one thread must do, take about a fifth of the time of a table. So they cannot feed more.
const MAX_USEFUL: usize = 5;

/// All that read and decode, with the main one.
#[derive(Clone, Copy, Debug)]
pub struct Threads(usize);

impl Threads {
    pub const MAX: u16 = 64;

    /// Without a number, one for each core that helps.
    pub fn new(wanted: Option<u16>) -> Threads {
        let cores = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
        Threads(wanted.map_or_else(|| cores().min(MAX_USEFUL), usize::from))
    }

    /// Whether one of them can read, for a command that prints no frames.
    pub fn allow_reader(self) -> bool {
        self.0 > 1
    }

    /// The same, for a command that keeps a second thread busy. Without a core of its own, a reader only adds a copy.
    pub fn allow_third_thread(self) -> bool {
        self.0 > 2
    }

    /// Whether one of them can read while frames are printed, and how many workers there are then. A second thread
    /// does more good as a worker, because the main thread shares that work, and neither has to wait.
    pub(super) fn for_printing(self) -> (bool, usize) {
        match self.0 {
            ..=1 => (false, 0),
            2 => (false, 1),
            count => (true, count - 2),
        }
    }
}
