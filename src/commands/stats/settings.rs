//! What a collector has to know before the first frame.

use crate::filter::Criterion;
use crate::protocol::Depth;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The length of each list of frames and of keys.
    pub top: usize,
    pub coverage: Coverage,
    /// How closely frames are checked for findings.
    pub depth: Depth,
}

/// How much of a connection the filter lets through. Some figures would be wrong if they came from a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    WholeConnections,
    /// Every exchange between two times.
    TimeSpan,
    SomeExchanges,
}

impl Coverage {
    pub fn of(criteria: &[Criterion]) -> Coverage {
        let is_about_time = |criterion: &Criterion| matches!(criterion, Criterion::Since(_) | Criterion::Until(_));
        if criteria.iter().all(Criterion::is_about_connection) {
            Coverage::WholeConnections
        } else if criteria.iter().all(|criterion| criterion.is_about_connection() || is_about_time(criterion)) {
            Coverage::TimeSpan
        } else {
            Coverage::SomeExchanges
        }
    }
}
