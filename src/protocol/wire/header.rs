//! The 24 bytes that start every frame.

use crate::protocol::decode::field::Names;
use crate::protocol::{Command, Opcode, Status};

pub const HEADER_LENGTH: usize = 24;
/// The default limit on a frame and on an inflated value. The server stops at 30 MiB.
pub const DEFAULT_MAX_FRAME: usize = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Magic {
    Request = 0x80,
    Reply = 0x81,
    FramedRequest = 0x08,
    FramedReply = 0x18,
    ServerRequest = 0x82,
    ServerReply = 0x83,
}

impl Magic {
    pub fn from_byte(byte: u8) -> Option<Magic> {
        Some(match byte {
            0x80 => Magic::Request,
            0x81 => Magic::Reply,
            0x08 => Magic::FramedRequest,
            0x18 => Magic::FramedReply,
            0x82 => Magic::ServerRequest,
            0x83 => Magic::ServerReply,
            _ => return None,
        })
    }

    pub fn is_request(self) -> bool {
        matches!(self, Magic::Request | Magic::FramedRequest | Magic::ServerRequest)
    }

    pub fn has_framing(self) -> bool {
        matches!(self, Magic::FramedRequest | Magic::FramedReply)
    }

    pub fn about(self) -> &'static str {
        match self {
            Magic::Request => "request",
            Magic::Reply => "reply",
            Magic::FramedRequest => "request with framing extras",
            Magic::FramedReply => "reply with framing extras",
            Magic::ServerRequest => "request from the server",
            Magic::ServerReply => "reply to the server",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Datatype(pub u8);

impl Datatype {
    pub const RAW: Datatype = Datatype(0);
    pub const JSON: Datatype = Datatype(1);
    pub const SNAPPY: Datatype = Datatype(2);
    pub const XATTR: Datatype = Datatype(4);
    pub const ALL: Datatype = Datatype(7);
    pub const NAMES: Names = &[(1, "JSON"), (2, "Snappy"), (4, "xattr")];

    pub const fn has(self, bits: Datatype) -> bool {
        self.0 & bits.0 == bits.0
    }

    pub const fn with(self, bits: Datatype) -> Datatype {
        Datatype(self.0 | bits.0)
    }

    pub const fn without(self, bits: Datatype) -> Datatype {
        Datatype(self.0 & !bits.0)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Vbucket(pub u16);

/// As read in network byte order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Opaque(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cas(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub magic: Magic,
    pub opcode: Opcode,
    pub framing_length: u8,
    pub key_length: u16,
    pub extras_length: u8,
    pub datatype: Datatype,
    /// The vbucket of a request, or the status of a reply.
    pub vbucket_or_status: u16,
    pub body_length: u32,
    pub opaque: Opaque,
    pub cas: Cas,
}

impl Header {
    /// `None` if there are too few bytes or the first is no magic.
    #[inline]
    pub fn parse(bytes: &[u8]) -> Option<Header> {
        let b: &[u8; HEADER_LENGTH] = bytes.first_chunk()?;
        let magic = Magic::from_byte(b[0])?;
        let (framing_length, key_length) =
            if magic.has_framing() { (b[2], b[3].into()) } else { (0, u16::from_be_bytes([b[2], b[3]])) };
        Some(Header {
            magic,
            opcode: opcode_by_shape(magic, b[1], b[4]),
            framing_length,
            key_length,
            extras_length: b[4],
            datatype: Datatype(b[5]),
            vbucket_or_status: u16::from_be_bytes([b[6], b[7]]),
            body_length: u32::from_be_bytes([b[8], b[9], b[10], b[11]]),
            opaque: Opaque(u32::from_be_bytes([b[12], b[13], b[14], b[15]])),
            cas: Cas(u64::from_be_bytes(*b.last_chunk()?)),
        })
    }

    pub fn to_bytes(self) -> [u8; HEADER_LENGTH] {
        let mut b = [0; HEADER_LENGTH];
        b[0] = self.magic as u8;
        b[1] = self.opcode.code();
        b[2..4].copy_from_slice(&self.key_length.to_be_bytes());
        if self.magic.has_framing() {
            b[2] = self.framing_length;
        }
        b[4] = self.extras_length;
        b[5] = self.datatype.0;
        b[6..8].copy_from_slice(&self.vbucket_or_status.to_be_bytes());
        b[8..12].copy_from_slice(&self.body_length.to_be_bytes());
        b[12..16].copy_from_slice(&self.opaque.0.to_be_bytes());
        b[16..].copy_from_slice(&self.cas.0.to_be_bytes());
        b
    }

    pub fn command(&self) -> &'static Command {
        self.opcode.command()
    }

    pub fn is_request(&self) -> bool {
        self.magic.is_request()
    }

    pub fn vbucket(&self) -> Option<Vbucket> {
        self.is_request().then_some(Vbucket(self.vbucket_or_status))
    }

    pub fn status(&self) -> Option<Status> {
        (!self.is_request()).then_some(Status(self.vbucket_or_status))
    }

    pub fn frame_length(&self) -> usize {
        HEADER_LENGTH.saturating_add(self.body_length as usize)
    }

    /// The bytes that framing extras, extras and key claim of the body.
    pub fn claimed_length(&self) -> usize {
        usize::from(self.framing_length) + usize::from(self.extras_length) + usize::from(self.key_length)
    }

    /// Whether its lengths agree with each other and its data type exists.
    pub fn is_consistent(&self) -> bool {
        self.claimed_length() <= self.body_length as usize && Datatype::ALL.has(self.datatype)
    }
}

/// memcached's GATK and GATKQ have four bytes of extras; Couchbase's IOCTL commands, with the same numbers, have none.
fn opcode_by_shape(magic: Magic, code: u8, extras_length: u8) -> Opcode {
    match (magic, Opcode::client(code), extras_length) {
        (Magic::ServerRequest | Magic::ServerReply, ..) => Opcode::server(code),
        (_, Opcode::IOCTL_GET, 4) => Opcode::GATK,
        (_, Opcode::IOCTL_SET, 4) => Opcode::GATKQ,
        (_, opcode, _) => opcode,
    }
}

/// The whole length of the frame that starts `bytes`, if its header is sane.
pub fn frame_length(bytes: &[u8]) -> Option<usize> {
    let header = Header::parse(bytes).filter(Header::is_consistent)?;
    Some(header.frame_length()).filter(|&length| length <= DEFAULT_MAX_FRAME)
}
