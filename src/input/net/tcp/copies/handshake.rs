//! Recognises captures from both ends that were merged into one file, where nothing names a packet's source.
//!
//! On one clock, the order of the handshake shows it: SYN, SYN, SYN-ACK, SYN-ACK. The client's capture then has the
//! first copy of what the client sends, and the second copy of what the server sends.

use std::time::Duration;

use crate::input::net::tcp::Control;
use crate::stream::Timestamp;

/// Closer copies come from two interfaces of one host, and it does not matter which is taken.
const MIN_TRANSIT: Duration = Duration::from_micros(500);
/// A later SYN is a retransmission.
const MAX_TRANSIT: Duration = Duration::from_millis(400);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MergedHandshake {
    #[default]
    NothingSeen,
    Syn(Timestamp),
    SynTwice,
    SynAck,
    Confirmed,
    Refuted,
}

impl MergedHandshake {
    pub fn see(&mut self, control: &Control, time: Option<Timestamp>) {
        let (is_syn, is_syn_ack) = (control.syn && control.ack.is_none(), control.syn && control.ack.is_some());
        *self = match (*self, time) {
            (Self::NothingSeen, Some(time)) if is_syn => Self::Syn(time),
            (Self::Syn(first), Some(time)) if is_syn && (MIN_TRANSIT..MAX_TRANSIT).contains(&time.since(first)) => {
                Self::SynTwice
            }
            (Self::SynTwice, _) if is_syn_ack => Self::SynAck,
            (Self::SynAck, _) if is_syn_ack => Self::Confirmed,
            (Self::Confirmed, _) => Self::Confirmed,
            _ => Self::Refuted,
        };
    }
}
