//! The rules that need history.
//!
//! Each frame comes here once, after pairing has found its request, and leaves with the findings that no single frame
//! could give. Its family chooses the rules. DCP and TAP are followed for each connection. Range scans and the versions
//! of documents are followed across connections, since a client may use any of them.
//!
//! Two things must stay true. A rule is silent where the capture lacks its history, so a loss of bytes makes it forget
//! what it knew. And all that is remembered has a cap, which docs/limits.md lists.

mod conflict;
mod dcp;
mod manifest;
mod scan;
mod stream;
mod stream_request;
mod takeover;
mod tap;

use crate::frame::{Connection, DcpStep, Frame, NoReply, Request};
use crate::protocol::{Code, Decoder, Family, Finding, Severity};
use crate::stream::Origin;

/// A frame, with what its connection knows of the other direction.
#[derive(Clone, Copy)]
pub struct Observed<'a> {
    pub frame: &'a Frame<'a>,
    /// Whether the other side has sent frames, so that its replies would be seen.
    pub hears_peer: bool,
}

/// What outlives a connection.
#[derive(Debug, Default)]
pub struct SharedRules {
    pub decoder: Decoder,
    scans: scan::Scans,
    documents: conflict::Documents,
}

impl SharedRules {
    pub fn note_no_reply(&mut self, request: &Request, why: NoReply, connection: &Connection) {
        match request.header.command().family {
            Family::RangeScan => self.scans.note_no_reply(request, &mut self.decoder),
            Family::Dcp | Family::Tap => {}
            _ => self.documents.note_no_reply(request, why, connection, &mut self.decoder),
        }
    }
}

#[derive(Debug)]
pub struct ConnectionRules {
    dcp: dcp::Dcp,
    tap: tap::Tap,
}

impl ConnectionRules {
    pub fn new(origin: Origin) -> Self {
        ConnectionRules { dcp: dcp::Dcp::new(origin), tap: tap::Tap::default() }
    }

    /// Roughly the memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        self.dcp.memory_bytes()
    }

    /// Whole frames may have gone unseen.
    pub fn note_loss(&mut self, shared: &mut SharedRules) {
        self.dcp.note_loss();
        shared.scans.note_loss();
    }

    #[inline]
    pub fn check(&mut self, observed: Observed, shared: &mut SharedRules, findings: &mut Vec<Finding>) {
        let SharedRules { decoder, scans, documents } = shared;
        match observed.frame.message.command().family {
            Family::Dcp => {
                let step = DcpStep::of(observed.frame, decoder);
                self.dcp.check(observed.frame, step, decoder, findings);
                if let Some(DcpStep::Change { revision: Some(revision), .. }) = step {
                    documents.note_streamed(observed.frame, revision);
                }
            }
            Family::Tap => self.tap.check(observed.frame, decoder, findings),
            Family::RangeScan => findings.extend(scans.check(observed, decoder)),
            _ => findings.extend(documents.check(observed.frame, decoder)),
        }
    }
}

fn finding(code: Code, severity: Severity, message: String) -> Finding {
    Finding { code, severity, message, place: None }
}
