//! A frame that outlives the call that showed it.

use std::sync::Arc;

use super::{Collections, Connection, Frame, FrameNumber, Request};
use crate::protocol::{Finding, Fragment, Header, Message};
use crate::stream::{Side, Stamp};

/// All of a frame but its connection, its bytes and its request, which each owner stores in its own way.
#[derive(Clone, Debug)]
pub(super) struct FrameParts {
    number: FrameNumber,
    at: Stamp,
    side: Side,
    header: Header,
    collections: Collections,
    ends_exchange: bool,
    max_inflated: usize,
    rare: Option<Box<RareParts>>,
}

/// What most frames do not have.
#[derive(Clone, Debug)]
struct RareParts {
    fragments: Vec<Fragment>,
    findings: Vec<Finding>,
}

impl FrameParts {
    #[inline]
    pub fn of(frame: &Frame) -> FrameParts {
        let (fragments, findings) = (frame.message.fragments, frame.findings);
        let rare_parts = || Box::new(RareParts { fragments: fragments.to_vec(), findings: findings.to_vec() });
        FrameParts {
            number: frame.number,
            at: frame.at,
            side: frame.side,
            header: frame.message.header,
            collections: frame.collections,
            ends_exchange: frame.ends_exchange,
            max_inflated: frame.max_inflated,
            rare: (!fragments.is_empty() || !findings.is_empty()).then(rare_parts),
        }
    }

    #[inline]
    pub fn frame<'a>(&'a self, on: &'a Arc<Connection>, bytes: &'a [u8], request: Option<&'a Request>) -> Frame<'a> {
        let (fragments, findings) = match &self.rare {
            Some(rare) => (&rare.fragments[..], &rare.findings[..]),
            None => Default::default(),
        };
        Frame {
            number: self.number,
            at: self.at,
            connection: on,
            side: self.side,
            message: Message { header: self.header, bytes, fragments },
            collections: self.collections,
            request,
            ends_exchange: self.ends_exchange,
            findings,
            max_inflated: self.max_inflated,
        }
    }

    /// Roughly the memory that it holds besides its own size.
    #[inline]
    pub fn heap_bytes(&self) -> usize {
        let Some(rare) = &self.rare else { return 0 };
        let fragments = rare.fragments.iter().map(|fragment| size_of::<Fragment>() + fragment.bytes.len());
        let findings = rare.findings.iter().map(|finding| size_of::<Finding>() + finding.message.len());
        size_of::<RareParts>() + fragments.chain(findings).sum::<usize>()
    }
}

/// For frames that are let go one at a time. A `FrameBatch` is cheaper for those that are let go together.
#[derive(Clone, Debug)]
pub struct OwnedFrame {
    parts: FrameParts,
    connection: Arc<Connection>,
    bytes: Box<[u8]>,
    request: Option<Box<Request>>,
}

impl OwnedFrame {
    pub fn new(frame: &Frame) -> OwnedFrame {
        OwnedFrame {
            parts: FrameParts::of(frame),
            connection: Arc::clone(frame.connection),
            bytes: frame.message.bytes.into(),
            request: frame.request.cloned().map(Box::new),
        }
    }

    pub fn frame(&self) -> Frame<'_> {
        self.parts.frame(&self.connection, &self.bytes, self.request.as_deref())
    }

    /// Roughly the memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        let request = self.request.as_ref().map_or(0, |request| size_of::<Request>() + request.head.len());
        size_of::<OwnedFrame>() + self.parts.heap_bytes() + self.bytes.len() + request
    }
}
