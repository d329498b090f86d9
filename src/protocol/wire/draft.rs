//! Making frames.

use crate::protocol::{Cas, Datatype, Header, Magic, Message, Opaque, Opcode, Status, Vbucket};

/// A frame to be written. Start from `request`, `reply` or `from_message`, and set members with struct update syntax.
#[derive(Clone, Copy, Debug)]
pub struct Draft<'a> {
    pub opcode: Opcode,
    /// `Some` makes it a reply.
    pub status: Option<Status>,
    pub vbucket: Vbucket,
    pub datatype: Datatype,
    pub opaque: Opaque,
    pub cas: Cas,
    pub framing: &'a [u8],
    pub extras: &'a [u8],
    pub key: &'a [u8],
    pub value: &'a [u8],
}

impl<'a> Draft<'a> {
    pub fn request(opcode: Opcode) -> Self {
        Draft {
            opcode,
            status: None,
            vbucket: Vbucket(0),
            datatype: Datatype::RAW,
            opaque: Opaque(0),
            cas: Cas(0),
            framing: &[],
            extras: &[],
            key: &[],
            value: &[],
        }
    }

    pub fn reply(request: &Header, status: Status) -> Self {
        Draft { status: Some(status), opaque: request.opaque, ..Draft::request(request.opcode) }
    }

    /// Leaves out a TAP message's engine-specific data.
    pub fn from_message(message: &Message<'a>) -> Self {
        let header = &message.header;
        Draft {
            opcode: header.opcode,
            status: header.status(),
            vbucket: header.vbucket().unwrap_or_default(),
            datatype: header.datatype,
            opaque: header.opaque,
            cas: header.cas,
            framing: message.captured(message.sections().framing),
            extras: message.extras(),
            key: message.key(),
            value: message.value(),
        }
    }

    /// Appends the frame. A section is cut to what its length field can count, so the stream stays in step.
    pub fn write(&self, out: &mut Vec<u8>) {
        let magic = match (self.opcode.is_from_server(), self.status.is_none(), self.framing.is_empty()) {
            (true, true, _) => Magic::ServerRequest,
            (true, false, _) => Magic::ServerReply,
            (false, true, true) => Magic::Request,
            (false, true, false) => Magic::FramedRequest,
            (false, false, true) => Magic::Reply,
            (false, false, false) => Magic::FramedReply,
        };
        let (most_framing, most_key) = if magic.has_framing() { (0xff, 0xff) } else { (0, 0xffff) };
        let cut = |section: &'a [u8], most: usize| section.get(..most).unwrap_or(section);
        let sections @ [framing, extras, key, _] = [
            cut(self.framing, most_framing),
            cut(self.extras, 0xff),
            cut(self.key, most_key),
            cut(self.value, 1 << 31),
        ];
        let header = Header {
            magic,
            opcode: self.opcode,
            framing_length: framing.len() as u8,
            key_length: key.len() as u16,
            extras_length: extras.len() as u8,
            datatype: self.datatype,
            vbucket_or_status: self.status.map_or(self.vbucket.0, |status| status.0),
            body_length: sections.iter().map(|section| section.len() as u32).sum(),
            opaque: self.opaque,
            cas: self.cas,
        };
        out.extend_from_slice(&header.to_bytes());
        sections.iter().for_each(|section| out.extend_from_slice(section));
    }

    pub fn to_vec(self) -> Vec<u8> {
        let mut frame = Vec::new();
        self.write(&mut frame);
        frame
    }
}
