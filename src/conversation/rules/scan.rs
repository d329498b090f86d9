//! Range scans, each from its create to its end. A scan may be continued on any connection.

use super::{Observed, finding};
use crate::frame::{Frame, FrameNumber, Request};
use crate::protocol::{
    Code, Context, Decoded, Decoder, Depth, Finding, Message, Opcode, ScanId, Severity, Status, fields,
};
use crate::recent::Recent;

const SCANS_KEPT: usize = 14_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Idle,
    /// `losses` is their count when the continue was sent: after another, its last reply may have gone unseen.
    Busy {
        request: FrameNumber,
        losses: u64,
    },
    Ended {
        frame: FrameNumber,
        how: &'static str,
    },
}

#[derive(Clone, Copy, Debug, Default)]
struct Scan {
    state: State,
    created: Option<FrameNumber>,
    continues: u64,
    items: u64,
    bytes: u64,
    /// The continue that is being answered, and its items so far.
    batch: (FrameNumber, u64),
}

#[derive(Debug, Default)]
pub struct Scans {
    scans: Recent<ScanId, Scan, SCANS_KEPT>,
    losses: u64,
}

impl Scans {
    pub fn note_loss(&mut self) {
        self.losses += 1;
    }

    pub fn note_no_reply(&mut self, request: &Request, decoder: &mut Decoder) {
        let Some((id, _)) = id_and_limit(&request.message(), decoder) else { return };
        if let Some(scan @ Scan { state: State::Busy { .. }, .. }) = self.scans.get(&id) {
            self.scans.insert(id, Scan { state: State::Idle, ..scan });
        }
    }

    pub fn check(&mut self, observed: Observed, decoder: &mut Decoder) -> Option<Finding> {
        let frame = observed.frame;
        let (opcode, status) = (frame.message.header.opcode, frame.message.header.status());
        let names_scan = frame.request.filter(|_| opcode != Opcode::RANGE_SCAN_CREATE);
        let (id, limit) = id_and_limit(&names_scan.map_or(frame.message, Request::message), decoder)?;
        let mut scan = self.scans.get(&id).unwrap_or_default();
        let found = match (opcode, status) {
            (Opcode::RANGE_SCAN_CREATE, Some(Status::SUCCESS)) => {
                scan = Scan { created: Some(frame.exchange()), ..Scan::default() };
                None
            }
            (Opcode::RANGE_SCAN_CONTINUE, None) => scan.resume(observed, self.losses),
            (Opcode::RANGE_SCAN_CONTINUE, Some(status)) => scan.take_batch(frame, status, limit, decoder),
            (Opcode::RANGE_SCAN_CANCEL, Some(Status::SUCCESS)) => scan.end(frame, "was cancelled"),
            _ => return None,
        };
        self.scans.insert(id, scan);
        found
    }
}

impl Scan {
    fn resume(&mut self, observed: Observed, losses: u64) -> Option<Finding> {
        let message = match self.state {
            State::Ended { frame, how } => format!("the scan {how} at frame {}; a server answers KEY_ENOENT", frame.0),
            State::Busy { request, losses: then } if then == losses => {
                format!("the scan is busy with the continue in frame {}; a server answers EBUSY", request.0)
            }
            State::Idle | State::Busy { .. } => {
                self.continues += 1;
                let busy = State::Busy { request: observed.frame.number, losses };
                self.state = if observed.hears_peer { busy } else { State::Idle };
                return None;
            }
        };
        Some(finding(Code::ScanClosed, Severity::Error, message))
    }

    fn take_batch(
        &mut self,
        frame: &Frame,
        status: Status,
        limit: Option<u64>,
        decoder: &mut Decoder,
    ) -> Option<Finding> {
        let request = frame.exchange();
        if frame.ends_exchange && matches!(self.state, State::Busy { request: busy, .. } if busy == request) {
            self.state = State::Idle;
        }
        match status {
            Status::RANGE_SCAN_CANCELLED => return self.end(frame, "was cancelled"),
            Status::NOT_MY_VBUCKET => return self.end(frame, "lost its vbucket"),
            Status::UNKNOWN_COLLECTION => return self.end(frame, "lost its collection"),
            _ if status.is_error() => return None,
            _ => {}
        }
        let items = count_items(&decoder.decode(&frame.message, &frame.context(Depth::Fields)));
        self.items += items;
        self.bytes += frame.message.sections().value.len() as u64;
        let before = if self.batch.0 == request { self.batch.1 } else { 0 };
        self.batch = (request, before + items);
        let ended = (status == Status::RANGE_SCAN_COMPLETE).then(|| self.end(frame, "completed")).flatten();
        // Only the reply that passes the limit gets the finding.
        let Some(limit) = limit.filter(|limit| (before..before + items).contains(limit)) else { return ended };
        let message =
            format!("the continue in frame {} has got {} items, and its limit is {limit}", request.0, before + items);
        Some(finding(Code::ScanLimit, Severity::Warning, message))
    }

    fn end(&mut self, frame: &Frame, how: &'static str) -> Option<Finding> {
        if matches!(self.state, State::Ended { .. }) {
            return None;
        }
        self.state = State::Ended { frame: frame.number, how };
        let Scan { continues, items, bytes, .. } = self;
        let scan = match self.created {
            Some(created) => format!("the scan created in frame {}", created.0),
            None => "a scan from before the capture".into(),
        };
        let message = format!("{scan} {how}; continues: {continues}, items: {items}, bytes: {bytes}");
        Some(finding(Code::ScanEnded, Severity::Note, message))
    }
}

/// The scan that a frame names, and the limit on items that it sets, if any.
fn id_and_limit(message: &Message, decoder: &mut Decoder) -> Option<(ScanId, Option<u64>)> {
    let decoded = decoder.decode(message, &Context { collections: false, depth: Depth::Fields, max_inflated: 0 });
    let id = decoded.bytes(decoded.field(fields::SCAN_ID)?).try_into().ok()?;
    Some((ScanId(id), decoded.number(fields::ITEM_LIMIT).filter(|&limit| limit > 0)))
}

fn count_items(batch: &Decoded) -> u64 {
    let indexes =
        batch.fields().iter().rev().filter_map(|field| batch.ancestry(field.group).filter_map(|g| g.index).last());
    indexes.map(|index| u64::from(index) + 1).next().unwrap_or(0)
}
