//! Answers what a server sends of its own accord, so that a stream keeps flowing.

use std::mem;

use crate::frame::Expected;
use crate::protocol::{Draft, Family, Message, Opaque, Opcode, Status};

/// Far from those that clients choose, so that a refusal is not taken for the reply to a job.
const UNPAIRED: Opaque = Opaque(0xacac_acac);

#[derive(Default)]
pub struct Consumer {
    /// Whether the server waits for acknowledgements.
    has_window: bool,
    unacknowledged: u32,
}

impl Consumer {
    pub fn note_control(&mut self, request: &Message) {
        if request.key() == b"connection_buffer_size" {
            self.has_window = request.value() != b"0";
        }
    }

    /// Appends the reply to `out`, if the request wants one.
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

    pub fn acknowledge(&mut self, out: &mut Vec<u8>) {
        let bytes = mem::take(&mut self.unacknowledged);
        if self.has_window && bytes > 0 {
            let request = Draft::request(Opcode::DCP_BUFFER_ACKNOWLEDGEMENT);
            Draft { extras: &bytes.to_be_bytes(), opaque: UNPAIRED, ..request }.write(out);
        }
    }
}
