//! The hit rate: how many reads found their document.

use serde::Serialize;

use crate::frame::Frame;
use crate::protocol::{Answer, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    Hit,
    Miss,
}

impl Lookup {
    /// `None` unless it is the reply to a read, and says whether the document exists.
    #[inline]
    pub fn of(frame: &Frame) -> Option<Lookup> {
        let (status, command) = (frame.message.header.status()?, frame.message.command());
        // Where quiet reads were not captured, only their hits would be seen.
        let hides_misses = frame.request.is_none() && matches!(command.answer, Answer::UnlessMissing);
        if !command.reads_document || hides_misses {
            return None;
        }
        match status {
            Status::SUCCESS | Status::SUBDOC_MULTI_PATH_FAILURE | Status::SUBDOC_PATH_ENOENT => Some(Lookup::Hit),
            Status::KEY_ENOENT | Status::SUBDOC_SUCCESS_DELETED | Status::SUBDOC_MULTI_PATH_FAILURE_DELETED => {
                Some(Lookup::Miss)
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Reads {
    hits: u64,
    misses: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct HitRate {
    pub hits: u64,
    pub misses: u64,
    /// From 0 to 1.
    pub hit_rate: f64,
}

impl Reads {
    #[inline]
    pub fn add(&mut self, lookup: Option<Lookup>) {
        self.hits += u64::from(lookup == Some(Lookup::Hit));
        self.misses += u64::from(lookup == Some(Lookup::Miss));
    }

    pub fn merge(&mut self, other: Reads) {
        self.hits += other.hits;
        self.misses += other.misses;
    }

    /// `None` if nothing was read.
    pub fn hit_rate(self) -> Option<HitRate> {
        let Reads { hits, misses } = self;
        (hits + misses > 0).then(|| HitRate { hits, misses, hit_rate: hits as f64 / (hits + misses) as f64 })
    }
}
