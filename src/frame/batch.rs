//! Events that are owned, so that they can be kept or sent to another thread.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::owned::FrameParts;
use super::{Connection, ConnectionNumber, Event, Frame, Incident, Request};
use crate::stream::{OwnedNotice, Stamp};

/// A cleared batch keeps the buffer of a request up to this size.
const MAX_KEPT_HEAD: usize = 512;

/// Frames, incidents and notices in their order, with all that is needed to decode and show them.
///
/// Each entry has its place in the input: the `Stamp` of its packet, and for a frame its number too. A cleared batch
/// keeps its buffers, so that filling it again with ordinary frames allocates nothing.
#[derive(Debug, Default)]
pub struct FrameBatch {
    entries: Vec<Entry>,
    bytes: Vec<u8>,
    /// The snapshots that the frames refer to, and the index of each connection's latest one.
    connections: Vec<Arc<Connection>>,
    latest: HashMap<ConnectionNumber, u32>,
    /// The first `request_count` are in use. The others are kept for their buffers.
    requests: Vec<Request>,
    request_count: usize,
    /// Roughly what the entries hold outside `bytes`.
    other_bytes: usize,
}

#[derive(Debug)]
enum Entry {
    Frame(FrameEntry),
    Incident(Box<(Arc<Connection>, Incident, Stamp)>),
    Notice(Box<(OwnedNotice, Stamp)>),
}

/// A `Frame`, with indexes into the batch for its references.
#[derive(Debug)]
struct FrameEntry {
    parts: FrameParts,
    connection: u32,
    bytes: Range<usize>,
    request: Option<u32>,
}

impl FrameBatch {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Roughly the memory that its entries take.
    #[inline]
    pub fn memory_bytes(&self) -> usize {
        self.bytes.len() + self.other_bytes + size_of_val(&self.entries[..])
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.bytes.clear();
        self.connections.clear();
        self.latest.clear();
        self.requests.retain(|request| request.head.capacity() <= MAX_KEPT_HEAD);
        (self.request_count, self.other_bytes) = (0, 0);
    }

    #[inline]
    pub fn push(&mut self, event: Event) {
        let entry = match event {
            Event::Frame(frame) => Entry::Frame(self.store_frame(frame)),
            Event::Incident(on, incident, at) => {
                self.other_bytes += size_of::<Incident>();
                if let Incident::NoReply { request, .. } = incident {
                    self.other_bytes += request.head.len();
                }
                Entry::Incident(Box::new((Arc::clone(on), incident.clone(), at)))
            }
            Event::Notice(notice, at) => {
                self.other_bytes += notice.message.len();
                Entry::Notice(Box::new((notice.into(), at)))
            }
        };
        self.entries.push(entry);
    }

    /// Gives `visit` the entry at `index`. `None` if there is none.
    #[inline]
    pub fn with_event<T>(&self, index: usize, visit: impl FnOnce(Event) -> T) -> Option<T> {
        let frame;
        let event = match self.entries.get(index)? {
            Entry::Frame(entry) => {
                frame = self.frame(entry);
                Event::Frame(&frame)
            }
            Entry::Incident(entry) => Event::Incident(&entry.0, &entry.1, entry.2),
            Entry::Notice(entry) => Event::Notice(entry.0.notice(), entry.1),
        };
        Some(visit(event))
    }

    #[inline]
    fn frame<'a>(&'a self, entry: &'a FrameEntry) -> Frame<'a> {
        let request = entry.request.map(|index| &self.requests[index as usize]);
        entry.parts.frame(&self.connections[entry.connection as usize], &self.bytes[entry.bytes.clone()], request)
    }

    #[inline]
    fn store_frame(&mut self, frame: &Frame) -> FrameEntry {
        let (parts, start) = (FrameParts::of(frame), self.bytes.len());
        self.other_bytes += parts.heap_bytes();
        self.bytes.extend_from_slice(frame.message.bytes);
        FrameEntry {
            parts,
            connection: self.store_connection(frame.connection),
            bytes: start..self.bytes.len(),
            request: frame.request.map(|request| self.store_request(request)),
        }
    }

    /// Frames share one reference, because counting a reference is slow while another core reads the connection.
    #[inline]
    fn store_connection(&mut self, connection: &Arc<Connection>) -> u32 {
        let index = self.latest.entry(connection.number).or_insert(u32::MAX);
        if !self.connections.get(*index as usize).is_some_and(|stored| Arc::ptr_eq(stored, connection)) {
            *index = self.connections.len() as u32;
            self.connections.push(Arc::clone(connection));
        }
        *index
    }

    #[inline]
    fn store_request(&mut self, request: &Request) -> u32 {
        match self.requests.get_mut(self.request_count) {
            Some(spare) => {
                let mut head = std::mem::take(&mut spare.head);
                head.clone_from(&request.head);
                *spare = Request { head, ..*request };
            }
            None => self.requests.push(request.clone()),
        }
        self.other_bytes += size_of::<Request>() + request.head.len();
        self.request_count += 1;
        self.request_count as u32 - 1
    }
}
