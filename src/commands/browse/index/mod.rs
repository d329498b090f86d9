//! The index: one row for each frame, incident and notice of the input, from which it can be made again.
//!
//! A frame's row holds what only history tells (its number, its connection, its request) and where its bytes are. If
//! they stand as they are in a capture file, they stay there. Otherwise they go to the `spool`, a temporary file.
//!
//! The `indexer` fills a `page` of rows, and then adds it to the shared index. A page never changes after that, so any
//! thread can work on a snapshot, which is just a list of pages. `reader` turns a row back into the event that made it.

mod indexer;
mod page;
mod reader;
mod spool;
mod stored_file;
#[cfg(test)]
mod tests;
mod timeline;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use self::indexer::{Indexing, Reading};
pub use self::page::{Page, Row, RowId};
pub use self::reader::RowReader;
use self::stored_file::StoredFile;
pub use self::timeline::{Slot, Timeline};
use crate::commands::stats::Health;
use crate::frame::FrameNumber;
use crate::stream::Timestamp;

#[derive(Clone, Default)]
pub struct Index {
    pages: VecDeque<Arc<Page>>,
    /// How many pages have been given up at the start, as they are when reading an interface.
    dropped_pages: u64,
    /// The capture files that rows point into.
    files: Vec<Arc<StoredFile>>,
    max_inflated: usize,
    /// Whether the source is open, and has had to wait for input.
    has_waited: bool,
    pub timeline: Timeline,
    /// `None` where the size of the input does not tell.
    pub percent_read: Option<u64>,
    /// `None` while the input is being read.
    pub end: Option<Arc<End>>,
}

/// How reading ended.
pub struct End {
    pub health: Option<Health>,
    /// Why not all of the input was read.
    pub failure: Option<String>,
}

/// The index as the indexer has last published it.
#[derive(Clone, Default)]
pub struct SharedIndex(Arc<Mutex<Index>>);

impl SharedIndex {
    pub fn snapshot(&self) -> Index {
        lock(&self.0).clone()
    }

    /// Returns whether the snapshot was out of date.
    pub fn refresh(&self, snapshot: &mut Index) -> bool {
        let latest = lock(&self.0);
        let is_stale = (latest.page_count(), latest.end.is_some()) != (snapshot.page_count(), snapshot.end.is_some());
        if is_stale {
            *snapshot = latest.clone();
        }
        is_stale
    }
}

/// A thread that panics leaves nothing half changed behind these locks.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Index {
    /// Counts those that were dropped too.
    pub fn page_count(&self) -> u64 {
        self.dropped_pages + self.pages.len() as u64
    }

    /// The pages that are kept, after the first `count` of all.
    pub fn pages_after(&self, count: u64) -> impl Iterator<Item = &Page> {
        self.pages.iter().skip(count.saturating_sub(self.dropped_pages) as usize).map(Arc::as_ref)
    }

    pub fn rows(&self) -> Range<RowId> {
        let (first, last) = (self.pages.front(), self.pages.back());
        first.zip(last).map_or(RowId(0)..RowId(0), |(first, last)| first.first_row..last.end_row())
    }

    pub fn frames(&self) -> Range<FrameNumber> {
        let (first, last) = (self.pages.front(), self.pages.back());
        first.zip(last).map_or(FrameNumber(1)..FrameNumber(1), |(first, last)| first.frames.start..last.frames.end)
    }

    pub fn row(&self, id: RowId) -> Option<(&Page, &Row)> {
        let after = self.pages.partition_point(|page| page.first_row <= id);
        let page = self.pages.get(after.checked_sub(1)?)?;
        Some((page, page.rows.get((id.0 - page.first_row.0) as usize)?))
    }

    pub fn row_of_frame(&self, number: FrameNumber) -> Option<RowId> {
        let after = self.pages.partition_point(|page| page.frames.start <= number);
        self.pages.get(after.checked_sub(1)?)?.row_of_frame(number)
    }

    /// The first row at or after that time. Times may go back, so this cannot be a binary search.
    pub fn row_at_time(&self, time: Timestamp) -> Option<RowId> {
        let page = self.pages.iter().find(|page| page.latest >= Some(time))?;
        page.numbered_rows().find(|(_, row)| row.at().time >= Some(time)).map(|(id, _)| id)
    }

    pub fn first_frame_time(&self) -> Option<Timestamp> {
        self.rows_from(self.rows().start).find_map(|(_, _, row)| row.frame().and(row.at().time))
    }

    /// The first reply to a request, or the incident that says why it has none.
    pub fn answer_to(&self, request: FrameNumber) -> Option<RowId> {
        let mut later = self.rows_from(self.row_of_frame(request)?);
        later.find(|(_, page, row)| page.request_answered_by(row) == Some(request)).map(|(id, ..)| id)
    }

    fn rows_from(&self, start: RowId) -> impl Iterator<Item = (RowId, &Page, &Row)> {
        let pages = self.pages.iter().skip_while(move |page| page.end_row() <= start);
        let rows = pages.flat_map(|page| page.numbered_rows().map(|(id, row)| (id, page.as_ref(), row)));
        rows.skip_while(move |(id, ..)| *id < start)
    }

    /// The errors, findings and delays after a row, in order.
    pub fn trouble_after(&self, start: RowId) -> impl Iterator<Item = RowId> {
        let pages = self.pages.iter().filter(move |page| page.end_row() > start);
        pages.flat_map(|page| page.trouble()).filter(move |id| *id > start)
    }

    /// The same before a row, the nearest first.
    pub fn trouble_before(&self, end: RowId) -> impl Iterator<Item = RowId> {
        let pages = self.pages.iter().rev().filter(move |page| page.first_row < end);
        pages.flat_map(|page| page.trouble().rev()).filter(move |id| *id < end)
    }
}
