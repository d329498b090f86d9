//! One TLS connection, as the next stage sees it.

use super::connection::Out;
use super::record::MAX_BODY_LEN;
use super::{Event, KeyLog, Session};
use crate::stream::{FlowId, Gap, GapCause, Notice, Side, Stamp, StreamSink};

/// What a session takes besides the records that it holds, roughly.
const OVERHEAD: usize = 4096;

pub enum Input<'a> {
    Bytes(Side, &'a [u8], Stamp),
    Gap(Side, Gap, Stamp),
    /// The key log may have grown.
    Retry,
    GiveUp,
    End(Stamp),
}

pub struct Decrypted {
    session: Session,
    output: Output,
}

impl Decrypted {
    pub fn new(flow: FlowId) -> Decrypted {
        let output =
            Output { flow, at: Stamp::default(), has_plaintext: false, has_problem: false, early_gaps: [None; 2] };
        Decrypted { session: Session::default(), output }
    }

    pub fn take(&mut self, input: Input<'_>, keys: &mut KeyLog, sink: &mut impl StreamSink) {
        if let Input::Bytes(.., at) | Input::Gap(.., at) | Input::End(at) = input {
            self.output.at = at;
            self.session.set_stamp(at);
        }
        let out: Out = &mut |event| self.output.pass_on(event, sink);
        match input {
            Input::Bytes(side, bytes, _) => self.session.push(side.index(), bytes, keys, out),
            Input::Gap(side, gap, _) => {
                // A gap of unknown length has to end the record that it falls in.
                self.session.gap(side.index(), gap.bytes.unwrap_or(2 * MAX_BODY_LEN as u64), keys, out);
            }
            Input::Retry => self.session.retry(keys, out),
            Input::GiveUp => {
                self.session.retry(keys, out);
                self.session.give_up(out);
            }
            Input::End(_) => self.session.finish(keys, out),
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.session.is_waiting()
    }

    /// The memory that it takes for waiting.
    pub fn memory_bytes(&self) -> usize {
        if self.is_waiting() { OVERHEAD + self.session.held_bytes() } else { 0 }
    }

    pub fn is_undecrypted(&self) -> bool {
        self.output.has_problem && !self.output.has_plaintext
    }
}

struct Output {
    flow: FlowId,
    at: Stamp,
    has_plaintext: bool,
    has_problem: bool,
    /// Losses before the first plaintext. They are of no interest unless some follows.
    early_gaps: [Option<(Gap, Stamp)>; 2],
}

impl Output {
    fn pass_on(&mut self, event: Event<'_>, sink: &mut impl StreamSink) {
        match event {
            Event::At(at) => self.at = at,
            Event::Plain { side, bytes } => {
                if !std::mem::replace(&mut self.has_plaintext, true) {
                    for (side, early) in Side::BOTH.into_iter().zip(self.early_gaps) {
                        early.inspect(|&(gap, at)| sink.gap(self.flow, side, gap, at));
                    }
                }
                sink.data(self.flow, Side::BOTH[side], bytes, self.at);
            }
            Event::Lost { side, bytes } if self.has_plaintext => {
                sink.gap(self.flow, Side::BOTH[side], Gap { bytes, cause: GapCause::Encrypted }, self.at);
            }
            Event::Lost { side, bytes } => {
                let bytes = bytes.filter(|_| self.early_gaps[side].is_none());
                self.early_gaps[side] = Some((Gap { bytes, cause: GapCause::Encrypted }, self.at));
            }
            Event::Problem(problem) => {
                self.has_problem = true;
                let message = &problem.to_string();
                sink.notice(Notice { flow: Some(self.flow), code: problem.code(), message, is_damage: true }, self.at);
            }
        }
    }
}
