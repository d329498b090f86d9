//! Frames for tests, written apart from the program's own so that each checks the other.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};

use super::TIMEOUT;

pub mod op {
    pub const GET: u8 = 0x00;
    pub const SET: u8 = 0x01;
    pub const DELETE: u8 = 0x04;
    pub const GETQ: u8 = 0x09;
    pub const NOOP: u8 = 0x0a;
    pub const STAT: u8 = 0x10;
    pub const SETQ: u8 = 0x11;
    pub const HELLO: u8 = 0x1f;
    pub const SASL_LIST_MECHS: u8 = 0x20;
    pub const SASL_AUTH: u8 = 0x21;
    pub const SASL_STEP: u8 = 0x22;
    pub const TAP_CONNECT: u8 = 0x40;
    pub const TAP_MUTATION: u8 = 0x41;
    pub const TAP_DELETE: u8 = 0x42;
    pub const TAP_FLUSH: u8 = 0x43;
    pub const TAP_OPAQUE: u8 = 0x44;
    pub const TAP_VBUCKET_SET: u8 = 0x45;
    pub const GET_ALL_VB_SEQNOS: u8 = 0x48;
    pub const DCP_OPEN: u8 = 0x50;
    pub const DCP_CLOSE_STREAM: u8 = 0x52;
    pub const DCP_STREAM_REQ: u8 = 0x53;
    pub const DCP_GET_FAILOVER_LOG: u8 = 0x54;
    pub const DCP_STREAM_END: u8 = 0x55;
    pub const DCP_SNAPSHOT_MARKER: u8 = 0x56;
    pub const DCP_MUTATION: u8 = 0x57;
    pub const DCP_SET_VBUCKET_STATE: u8 = 0x5b;
    pub const DCP_NOOP: u8 = 0x5c;
    pub const DCP_BUFFER_ACKNOWLEDGEMENT: u8 = 0x5d;
    pub const DCP_CONTROL: u8 = 0x5e;
    pub const DCP_SYSTEM_EVENT: u8 = 0x5f;
    pub const DCP_OSO_SNAPSHOT: u8 = 0x65;
    pub const SELECT_BUCKET: u8 = 0x89;
    pub const GET_META: u8 = 0xa0;
    pub const DEL_WITH_META: u8 = 0xa8;
    pub const GET_CLUSTER_CONFIG: u8 = 0xb5;
    pub const COLLECTIONS_GET_MANIFEST: u8 = 0xba;
    pub const RANGE_SCAN_CREATE: u8 = 0xda;
    pub const RANGE_SCAN_CONTINUE: u8 = 0xdb;
}

pub mod status {
    pub const SUCCESS: u16 = 0x00;
    pub const KEY_ENOENT: u16 = 0x01;
    pub const KEY_EEXISTS: u16 = 0x02;
    pub const NOT_MY_VBUCKET: u16 = 0x07;
    pub const NO_BUCKET: u16 = 0x08;
    pub const AUTH_ERROR: u16 = 0x20;
    pub const AUTH_CONTINUE: u16 = 0x21;
    pub const ROLLBACK: u16 = 0x23;
    pub const EACCESS: u16 = 0x24;
    pub const UNKNOWN_COMMAND: u16 = 0x81;
    pub const ETMPFAIL: u16 = 0x86;
    pub const RANGE_SCAN_MORE: u16 = 0xa6;
    pub const RANGE_SCAN_COMPLETE: u16 = 0xa7;
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    pub magic: u8,
    pub opcode: u8,
    pub datatype: u8,
    /// Of a request.
    pub vbucket: u16,
    /// Of a reply.
    pub status: u16,
    pub opaque: u32,
    pub cas: u64,
    pub framing: Vec<u8>,
    pub extras: Vec<u8>,
    pub key: Vec<u8>,
    pub value: Vec<u8>,
}

impl Frame {
    pub fn request(opcode: u8) -> Frame {
        Frame { magic: 0x80, opcode, ..Frame::default() }
    }

    pub fn reply(&self, status: u16) -> Frame {
        Frame { magic: 0x81, opcode: self.opcode, status, opaque: self.opaque, ..Frame::default() }
    }

    pub fn extras(self, extras: impl AsRef<[u8]>) -> Frame {
        Frame { extras: extras.as_ref().to_vec(), ..self }
    }

    pub fn key(self, key: impl AsRef<[u8]>) -> Frame {
        Frame { key: key.as_ref().to_vec(), ..self }
    }

    pub fn value(self, value: impl AsRef<[u8]>) -> Frame {
        Frame { value: value.as_ref().to_vec(), ..self }
    }

    pub fn is_request(&self) -> bool {
        matches!(self.magic, 0x80 | 0x08 | 0x82)
    }

    /// Framing extras choose the magic that has them.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![self.magic, self.opcode];
        bytes.extend((self.key.len() as u16).to_be_bytes());
        if !self.framing.is_empty() {
            bytes[0] = if self.is_request() { 0x08 } else { 0x18 };
            bytes[2] = self.framing.len() as u8;
        }
        let body = [&self.framing[..], &self.extras, &self.key, &self.value].concat();
        bytes.extend([self.extras.len() as u8, self.datatype]);
        bytes.extend(if self.is_request() { self.vbucket } else { self.status }.to_be_bytes());
        bytes.extend((body.len() as u32).to_be_bytes());
        bytes.extend(self.opaque.to_be_bytes());
        bytes.extend(self.cas.to_be_bytes());
        bytes.extend(body);
        bytes
    }

    pub fn read(from: &mut impl Read) -> io::Result<Frame> {
        let mut header = [0; 24];
        from.read_exact(&mut header)?;
        let mut body = vec![0; number(&header[8..12]) as usize];
        from.read_exact(&mut body)?;
        let (framing, key): (usize, usize) = match header[0] {
            0x08 | 0x18 => (header[2].into(), header[3].into()),
            _ => (0, number(&header[2..4]) as usize),
        };
        let mut frame = Frame {
            magic: header[0],
            opcode: header[1],
            datatype: header[5],
            opaque: number(&header[12..16]) as u32,
            cas: number(&header[16..]),
            framing: body.drain(..framing).collect(),
            extras: body.drain(..usize::from(header[4])).collect(),
            key: body.drain(..key).collect(),
            value: body,
            ..Frame::default()
        };
        let place = if frame.is_request() { &mut frame.vbucket } else { &mut frame.status };
        *place = number(&header[6..8]) as u16;
        Ok(frame)
    }
}

/// Up to eight bytes in network order.
pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// A test's own client.
pub struct Socket(pub TcpStream);

impl Socket {
    pub fn connect(address: SocketAddr) -> Socket {
        let socket = TcpStream::connect(address).unwrap();
        socket.set_read_timeout(Some(TIMEOUT)).unwrap();
        socket.set_write_timeout(Some(TIMEOUT)).unwrap();
        socket.set_nodelay(true).unwrap();
        Socket(socket)
    }

    pub fn send(&mut self, frame: &Frame) {
        self.0.write_all(&frame.to_bytes()).unwrap();
    }

    pub fn receive(&mut self) -> Frame {
        Frame::read(&mut self.0).unwrap()
    }

    pub fn call(&mut self, request: &Frame) -> Frame {
        self.send(request);
        self.receive()
    }
}
