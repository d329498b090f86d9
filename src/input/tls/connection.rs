//! Follows a connection record by record, and decides what each loss means to the reader.

use std::cell::Cell;

use super::direction::{Direction, Opened, Unopened};
use super::framer::Piece;
use super::handshake::Handshake;
use super::keylog::KeyLog;
use super::messages::Messages;
use super::problem::Reported;
use super::record::{APPLICATION_DATA, CHANGE_CIPHER_SPEC, HANDSHAKE, Header};
use super::{Event, Problem};

/// More rejected records in a row than a handshake or a short search explains.
const REJECTIONS_TO_REPORT: u32 = 64;
const REJECTIONS_TO_STOP: u32 = 4096;

thread_local! {
    /// Shared, so that an idle connection does not keep a record's worth of memory.
    static PLAINTEXT: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

pub(super) type Out<'o> = &'o mut dyn FnMut(Event<'_>);

/// The record was left untouched, to be offered again when the key log has grown.
pub struct MustWait;

#[derive(Default)]
struct Side {
    direction: Direction,
    messages: Messages,
    /// Before TLS 1.3, records of every type are encrypted from the ChangeCipherSpec on.
    changed_cipher: bool,
    /// Records in a row that no key fitted.
    rejections: u32,
    /// No record has been opened since bytes went missing.
    after_gap: bool,
    /// A loss of unknown length has been announced, and no plaintext since.
    losing: bool,
    has_sent_data: bool,
    pads: bool,
}

#[derive(Default)]
pub struct Connection {
    handshake: Handshake,
    sides: [Side; 2],
    reported: Reported,
    gave_up_waiting: bool,
}

impl Connection {
    pub fn read(&mut self, side: usize, piece: &Piece, keys: &mut KeyLog, out: Out) -> Result<(), MustWait> {
        match *piece {
            Piece::Record(header, ref body) if self.is_sealed(side, header) => {
                let mut plain = PLAINTEXT.take();
                let result = self.read_sealed(side, (header, body), keys, &mut plain, out);
                PLAINTEXT.set(plain);
                return result;
            }
            Piece::Record(header, ref body) => self.read_control(side, header.content_type, body),
            Piece::Torn(header) => self.read_torn(side, header, out),
            Piece::Gap(bytes) => {
                self.sides[side].direction.pass_bytes(bytes);
                self.interrupt(side, Problem::Gap, out);
                self.lose(side, None, out);
            }
            Piece::Garbage => {
                if !self.sides[side].after_gap {
                    self.interrupt(side, Problem::Damaged, out);
                }
                self.lose(side, None, out);
            }
            Piece::Skipped(bytes) => self.sides[side].direction.pass_bytes(bytes),
        }
        Ok(())
    }

    /// From now on a record without its key is lost. A key that comes later still serves the records after it.
    pub fn stop_waiting(&mut self) {
        self.gave_up_waiting = true;
    }

    /// Takes both sides' TLS 1.3 keys while the log is at hand, since it may have those of one side only.
    pub fn fetch_keys(&mut self, keys: &mut KeyLog) {
        if let Ok(terms) = self.handshake.terms() {
            for (side, state) in self.sides.iter_mut().enumerate() {
                state.direction.fetch_keys(side, &terms, keys);
            }
        }
    }

    pub fn cut_off(&mut self, side: usize, out: Out) {
        self.report(Problem::CutOff, out);
        self.lose(side, None, out);
    }

    /// Reports the rejections that were too few to be sure of while more records could come.
    pub fn finish(&mut self, out: Out) {
        let any_proven = self.sides.iter().any(|side| side.direction.is_proven());
        // Without the handshake secrets, a client's Finished is rejected although nothing is wrong.
        let both_rejected = self.sides.iter().all(|side| side.rejections > 1);
        for side in 0..2 {
            let state = &self.sides[side];
            if (state.after_gap && state.rejections > 1) || (both_rejected && !any_proven) {
                self.report_rejections(side, out);
            }
        }
    }

    fn is_sealed(&self, side: usize, header: Header) -> bool {
        header.content_type == APPLICATION_DATA || self.sides[side].changed_cipher
    }

    fn read_control(&mut self, side: usize, content_type: u8, content: &[u8]) {
        let state = &mut self.sides[side];
        match content_type {
            CHANGE_CIPHER_SPEC if self.handshake.is_before_tls13() => state.changed_cipher = true,
            // Past its hellos, a TLS 1.3 handshake says nothing that trying the next key does not show.
            HANDSHAKE if !(self.handshake.is_tls13() && self.handshake.terms().is_ok()) => {
                state.messages.push(content, |kind, body| self.handshake.read(side, kind, body));
            }
            _ => {}
        }
    }

    fn read_sealed(
        &mut self,
        side: usize,
        record: (Header, &[u8]),
        keys: &mut KeyLog,
        plain: &mut Vec<u8>,
        out: Out,
    ) -> Result<(), MustWait> {
        let state = &mut self.sides[side];
        if state.rejections >= REJECTIONS_TO_STOP {
            return Ok(());
        }
        match state.direction.open(side, record, &self.handshake, keys, plain) {
            Ok(opened) => {
                if let Opened::WithNewKey { after_loss } = opened {
                    state.messages = Messages::default();
                    // The ChangeCipherSpec may have been lost.
                    state.changed_cipher |= self.handshake.is_before_tls13();
                    if after_loss && !state.after_gap && state.rejections > 0 {
                        self.report(Problem::Damaged, out);
                        self.lose(side, None, out);
                    }
                }
                self.deliver(side, record.0.content_type, plain, out);
            }
            Err(Unopened::KeyMissing(_)) if !self.gave_up_waiting => return Err(MustWait),
            Err(unopened) => self.pass_unopened(side, unopened, out),
        }
        Ok(())
    }

    fn deliver(&mut self, side: usize, outer_type: u8, plain: &[u8], out: Out) {
        let state = &mut self.sides[side];
        state.rejections = 0;
        state.after_gap = false;
        let (content_type, content) = if state.changed_cipher {
            (outer_type, plain)
        } else {
            // TLS 1.3 puts the true type behind the content, and zeros behind that.
            let Some(end) = plain.iter().rposition(|&byte| byte != 0) else { return };
            state.pads |= end + 1 < plain.len();
            (plain[end], &plain[..end])
        };
        if content_type != APPLICATION_DATA {
            self.read_control(side, content_type, content);
        } else if !content.is_empty() {
            state.has_sent_data = true;
            state.losing = false;
            out(Event::Plain { side, bytes: content });
        }
    }

    fn pass_unopened(&mut self, side: usize, unopened: Unopened, out: Out) {
        let state = &mut self.sides[side];
        state.direction.pass_record();
        let proven = state.direction.is_proven();
        let may_be_early = !proven && self.handshake.may_send_early_data(side);
        let problem = match unopened {
            Unopened::Unreadable(Problem::NoHandshake) if may_be_early => Problem::EarlyData,
            Unopened::Unreadable(_) if proven => Problem::Damaged,
            Unopened::Unreadable(problem) => problem,
            Unopened::KeyMissing(client_random) => Problem::NoKey { client_random },
            Unopened::Rejected(client_random) => {
                state.rejections += 1;
                let lacks_handshake_key = self.handshake.is_tls13() && state.direction.epoch().is_none();
                if state.rejections == REJECTIONS_TO_REPORT && !may_be_early {
                    return self.report_rejections(side, out);
                } else if may_be_early {
                    Problem::EarlyData
                } else if state.after_gap || lacks_handshake_key {
                    return;
                } else if state.has_sent_data {
                    Problem::Damaged
                } else {
                    Problem::WrongKey { client_random }
                }
            }
        };
        self.report(problem, out);
        self.lose(side, None, out);
    }

    fn report_rejections(&mut self, side: usize, out: Out) {
        let state = &self.sides[side];
        let problem = match self.handshake.terms() {
            Ok(terms) if !state.direction.is_proven() => Problem::WrongKey { client_random: terms.client_random() },
            _ => Problem::NotRecovered,
        };
        self.report(problem, out);
        self.lose(side, None, out);
    }

    fn read_torn(&mut self, side: usize, header: Header, out: Out) {
        self.sides[side].direction.pass_record();
        self.interrupt(side, Problem::Gap, out);
        if header.content_type == APPLICATION_DATA {
            // In TLS 1.3 the length misleads where there is padding, or a session ticket ahead of the first data.
            let state = &self.sides[side];
            let is_exact = state.changed_cipher || (state.has_sent_data && !state.pads);
            self.lose(side, state.direction.content_len(header).filter(|_| is_exact), out);
        }
    }

    fn interrupt(&mut self, side: usize, problem: Problem, out: Out) {
        self.sides[side].messages = Messages::default();
        self.sides[side].after_gap = true;
        self.report(if self.handshake.has_begun() { problem } else { Problem::NoHandshake }, out);
    }

    fn lose(&mut self, side: usize, bytes: Option<u64>, out: Out) {
        let state = &mut self.sides[side];
        if !state.losing && bytes != Some(0) {
            state.losing = bytes.is_none();
            out(Event::Lost { side, bytes });
        }
    }

    fn report(&mut self, problem: Problem, out: Out) {
        if self.reported.is_news(problem) {
            out(Event::Problem(problem));
        }
    }
}
