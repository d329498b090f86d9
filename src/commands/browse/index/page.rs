//! A run of rows. They are small, because there is one in memory for every frame of the input.

use std::num::{NonZeroU32, NonZeroU64};
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::spool::Spooled;
use crate::frame::{Collections, Connection, Event, FrameBatch, FrameNumber, Incident, Request};
use crate::protocol::Finding;
use crate::stream::{Side, Stamp, Timestamp};

/// Stands for an unknown time, in half the room of an `Option`.
const NO_TIME: i64 = i64::MIN;

/// Counts the lines of the unfiltered list, from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId(pub u64);

pub struct Page {
    pub first_row: RowId,
    pub frames: Range<FrameNumber>,
    pub(super) latest: Option<Timestamp>,
    pub(super) rows: Vec<Row>,
    pub(super) extents: Vec<Extent>,
    pub(super) connections: Vec<Arc<Connection>>,
    /// By the index of their row.
    pub(super) rare: HashMap<u16, RareParts>,
    /// Incidents and notices, which are kept whole.
    pub(super) events: FrameBatch,
    /// Each with the index of the row that it comes before.
    pub(super) unlisted: Vec<(u16, Unlisted)>,
    pub(super) spooled: Spooled,
}

pub struct Row {
    time: i64,
    packet: Option<NonZeroU64>,
    /// In its page.
    frames_before: u16,
    /// Whether it is an error, has a finding, or tells of a delay or a loss.
    pub is_trouble: bool,
    pub(super) content: Content,
}

pub(super) enum Content {
    Frame(FrameRow),
    /// An index into the page's events.
    Event(u16),
}

pub struct FrameRow {
    /// Its bytes up to the first missing one are in the extents from this one on.
    pub(super) first_extent: u32,
    pub(super) length: u32,
    /// Tells if the file was changed after it was indexed.
    pub(super) checksum: u32,
    /// An index into the page's connections.
    pub(super) connection: u16,
    pub(super) side: Side,
    pub(super) collections: Collections,
    pub(super) ends_exchange: bool,
    pub(super) request: Option<RequestLink>,
}

/// What a `Request` holds besides what its own row tells.
#[derive(Clone, Copy)]
pub(super) struct RequestLink {
    /// How many frames before the next one it came.
    distance: NonZeroU32,
    pub head_length: u32,
    pub has_time: bool,
    pub is_in_doubt: bool,
    pub is_suspect: bool,
    pub is_known_silent: bool,
}

/// Some bytes of a frame.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The capture file. Without one, the offset counts in the page's spooled bytes.
    pub file: Option<u8>,
    pub offset: u64,
    pub length: u32,
}

/// What most frames do not have.
pub(super) struct RareParts {
    pub findings: Vec<Finding>,
    /// Each with its offset in the frame.
    pub fragments: Vec<(usize, Extent)>,
}

/// An event that filters and reports need, and the list does not show.
pub(super) enum Unlisted {
    /// Every stream message ends so, and it would double the index to keep those whole.
    NoReplyExpected(RequestLink),
    Event(u16),
}

impl RequestLink {
    /// `None` for a request that lies over four thousand million frames back.
    pub fn new(request: &Request, next_frame: FrameNumber) -> Option<RequestLink> {
        Some(RequestLink {
            distance: NonZeroU32::new(next_frame.0.checked_sub(request.number.0)?.try_into().ok()?)?,
            head_length: request.head.len() as u32,
            has_time: request.at.time.is_some(),
            is_in_doubt: request.is_in_doubt,
            is_suspect: request.is_suspect,
            is_known_silent: request.is_known_silent,
        })
    }

    pub fn number(&self, next_frame: FrameNumber) -> FrameNumber {
        FrameNumber(next_frame.0 - u64::from(self.distance.get()))
    }
}

impl Row {
    pub fn at(&self) -> Stamp {
        Stamp { packet: self.packet, time: (self.time != NO_TIME).then_some(Timestamp(self.time)) }
    }

    pub fn frame(&self) -> Option<&FrameRow> {
        match &self.content {
            Content::Frame(frame) => Some(frame),
            Content::Event(_) => None,
        }
    }
}

impl Page {
    /// So that an index into any of its lists fits 16 bits.
    pub(super) const MAX_ENTRIES: usize = 4096;

    pub(super) fn new(first_row: RowId, first_frame: FrameNumber) -> Page {
        Page {
            first_row,
            frames: first_frame..first_frame,
            latest: None,
            rows: Vec::new(),
            extents: Vec::new(),
            connections: Vec::new(),
            rare: HashMap::default(),
            events: FrameBatch::default(),
            unlisted: Vec::new(),
            spooled: Spooled::Memory(Vec::new()),
        }
    }

    pub(super) fn entry_count(&self) -> usize {
        self.rows.len() + self.unlisted.len()
    }

    pub(super) fn add_row(&mut self, at: Stamp, is_trouble: bool, content: Content) {
        let frames_before = (self.frames.end.0 - self.frames.start.0) as u16;
        if let Content::Frame(_) = content {
            self.frames.end.0 += 1;
        }
        self.latest = self.latest.max(at.time);
        let time = at.time.map_or(NO_TIME, |time| time.0);
        self.rows.push(Row { time, packet: at.packet, frames_before, is_trouble, content });
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.rows.shrink_to_fit();
        self.extents.shrink_to_fit();
        self.connections.shrink_to_fit();
        self.unlisted.shrink_to_fit();
    }

    /// Roughly, and without the spooled bytes.
    pub(super) fn memory_bytes(&self) -> usize {
        let lists = size_of_val(&self.rows[..]) + size_of_val(&self.extents[..]) + size_of_val(&self.unlisted[..]);
        let findings = self.rare.values().flat_map(|rare| &rare.findings);
        let findings: usize = findings.map(|finding| size_of::<Finding>() + finding.message.len()).sum();
        let connections = self.connections.len() * size_of::<Connection>();
        size_of::<Page>() + lists + findings + connections + self.events.memory_bytes()
    }

    pub fn end_row(&self) -> RowId {
        RowId(self.first_row.0 + self.rows.len() as u64)
    }

    pub(super) fn numbered_rows(&self) -> impl DoubleEndedIterator<Item = (RowId, &Row)> {
        self.rows.iter().enumerate().map(|(index, row)| (RowId(self.first_row.0 + index as u64), row))
    }

    pub(super) fn trouble(&self) -> impl DoubleEndedIterator<Item = RowId> {
        self.numbered_rows().filter(|(_, row)| row.is_trouble).map(|(id, _)| id)
    }

    /// The number of the row's frame, or else of the next frame.
    pub(super) fn frame_number(&self, row: &Row) -> FrameNumber {
        FrameNumber(self.frames.start.0 + u64::from(row.frames_before))
    }

    pub(super) fn row_of_frame(&self, number: FrameNumber) -> Option<RowId> {
        let after = self.rows.partition_point(|row| self.frame_number(row) <= number);
        self.frames.contains(&number).then(|| RowId(self.first_row.0 + after as u64 - 1))
    }

    /// The request that the row replies to, or leaves without a reply.
    pub(super) fn request_answered_by(&self, row: &Row) -> Option<FrameNumber> {
        match &row.content {
            Content::Frame(frame) => Some(frame.request?.number(self.frame_number(row))),
            Content::Event(index) => self.events.with_event((*index).into(), |event| match event {
                Event::Incident(_, Incident::NoReply { request, .. }, _) => Some(request.number),
                _ => None,
            })?,
        }
    }
}
