//! The consumer's end of a DCP or TAP connection: what must be sent back so that a stream keeps flowing.
//!
//! A producer stops if its noops, or the messages that ask for an acknowledgement, get no reply. With DCP's flow control
//! it also stops after one buffer of bytes that have not been acknowledged. The consumer has no socket. Its owner gives
//! it each request that the server sends, and decides when to acknowledge: holding that back slows the server down.

use std::mem;

use crate::frame::Expected;
use crate::protocol::{Draft, Family, Message, Opaque, Opcode, Status};

/// Far from the opaques that clients choose, so that a refusal is not taken for the reply to another request.
const ACKNOWLEDGEMENT_OPAQUE: Opaque = Opaque(0xacac_acac);

#[derive(Debug, Default)]
pub struct Consumer {
    has_flow_control: bool,
    unacknowledged: u32,
}

impl Consumer {
    /// The DCP_CONTROL that sets the size of the buffer, in bytes. 0 turns flow control off.
    pub const BUFFER_SIZE_CONTROL: &str = "connection_buffer_size";

    pub fn new(has_flow_control: bool) -> Consumer {
        Consumer { has_flow_control, unacknowledged: 0 }
    }

    /// Takes a DCP_CONTROL that is sent to the server.
    pub fn note_control(&mut self, request: &Message) {
        if request.key() == Consumer::BUFFER_SIZE_CONTROL.as_bytes() {
            self.has_flow_control = request.value() != b"0";
        }
    }

    /// Takes a request from the server, and appends the reply to `out` if it wants one.
    pub fn take(&mut self, request: &Message, out: &mut Vec<u8>) {
        let opcode = request.header.opcode;
        if request.command().family == Family::Dcp && opcode != Opcode::DCP_NOOP {
            self.unacknowledged = self.unacknowledged.saturating_add(request.bytes.len() as u32);
        }
        if Expected::of(request) == Expected::Always {
            let wants_content = opcode.is_from_server() || opcode == Opcode::DCP_STREAM_REQ;
            let status = if wants_content { Status::NOT_SUPPORTED } else { Status::SUCCESS };
            Draft::reply(&request.header, status).write(out);
        }
    }

    /// The bytes of DCP messages since the last `acknowledge`, also without flow control.
    pub fn unacknowledged(&self) -> u32 {
        self.unacknowledged
    }

    /// Appends the acknowledgement of all that has come, if the server waits for one.
    pub fn acknowledge(&mut self, out: &mut Vec<u8>) {
        let bytes = mem::take(&mut self.unacknowledged);
        if self.has_flow_control && bytes > 0 {
            let request = Draft::request(Opcode::DCP_BUFFER_ACKNOWLEDGEMENT);
            Draft { extras: &bytes.to_be_bytes(), opaque: ACKNOWLEDGEMENT_OPAQUE, ..request }.write(out);
        }
    }
}
