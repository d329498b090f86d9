//! One DCP stream: its seqnos, its snapshot and its takeover.

use super::finding;
use super::manifest::Manifest;
use super::takeover::Takeover;
use crate::frame::{DcpStep, StreamKey};
use crate::protocol::{Code, Family, Finding, Opcode, Seqno, Severity, VbucketState};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Order {
    /// It may be in an out-of-sequence snapshot whose start was not seen.
    #[default]
    Unknown,
    Rising,
    Snapshot {
        start: Seqno,
        end: Seqno,
    },
    OutOfSequence,
}

#[derive(Debug, Default)]
pub struct Stream {
    pub is_closed: bool,
    pub manifest: Manifest,
    order: Order,
    highest: Option<Seqno>,
    /// `None` if its request was not seen.
    is_takeover: Option<bool>,
    state: Option<VbucketState>,
}

impl Stream {
    pub fn opened(start: Option<Seqno>, is_takeover: bool) -> Stream {
        let manifest = if start == Some(Seqno(0)) { Manifest::of_new_vbucket() } else { Manifest::default() };
        Stream { manifest, order: Order::Rising, highest: start, is_takeover: Some(is_takeover), ..Stream::default() }
    }

    pub fn is_out_of_sequence(&self) -> bool {
        self.order == Order::OutOfSequence
    }

    pub fn note_unreadable(&mut self, opcode: Opcode) {
        if matches!(opcode, Opcode::DCP_SNAPSHOT_MARKER | Opcode::DCP_OSO_SNAPSHOT) {
            self.order = Order::Unknown;
        }
    }

    pub fn follow(&mut self, key: StreamKey, step: DcpStep) -> Option<Finding> {
        match step {
            DcpStep::Snapshot { start, end } => self.order = Order::Snapshot { start, end },
            DcpStep::OutOfSequence { starts } => self.order = if starts { Order::OutOfSequence } else { Order::Rising },
            DcpStep::Change { seqno, .. } => return self.advance(key, seqno),
            // It may name the seqno that the stream is at, and after an out-of-sequence snapshot has no marker.
            DcpStep::Advanced(seqno) if self.highest != Some(seqno) => {
                self.manifest.note_skipped_seqnos();
                return self.advance(key, seqno);
            }
            DcpStep::State(state) => return Some(self.hand_over(key, state)),
            _ => {}
        }
        None
    }

    fn advance(&mut self, key: StreamKey, seqno: Seqno) -> Option<Finding> {
        let (code, broken) = match (self.order, self.highest) {
            (Order::Rising | Order::Snapshot { .. }, Some(highest)) if seqno <= highest => {
                (Code::SeqnoOrder, format!("is not above {}, which {key} has reached", highest.0))
            }
            (Order::Snapshot { start, end }, _) if !(start..=end).contains(&seqno) => {
                (Code::OutsideSnapshot, format!("is outside the snapshot from {} to {} of {key}", start.0, end.0))
            }
            _ => {
                if self.highest.is_none_or(|highest| highest.0.checked_add(1) != Some(seqno.0)) {
                    self.manifest.note_skipped_seqnos();
                }
                self.highest = self.highest.max(Some(seqno));
                return None;
            }
        };
        Some(finding(code, Severity::Error, format!("seqno {} {broken}; a consumer answers ERANGE", seqno.0)))
    }

    fn hand_over(&mut self, key: StreamKey, state: VbucketState) -> Finding {
        let reached = self.highest.map(|seqno| format!(" at seqno {}", seqno.0)).unwrap_or_default();
        let takeover = Takeover { family: Family::Dcp, was_asked: self.is_takeover, before: self.state.replace(state) };
        takeover.note(&format!("{key}{reached}"), state)
    }
}
