//! A seeded capture like that of a busy node.

use fastrand::Rng;

use crate::support::capture::{Capture, End, Link};
use crate::support::wire::{Frame, op, status};

pub const SDK_CONNECTIONS: u32 = 64;
const DCP_STREAMS: u32 = 2;
const KEYS: u32 = 200_000;
const HOT_KEYS: u32 = 5;
const SNAPSHOT_LENGTH: u64 = 10;
/// Xattr, XERROR, select bucket, JSON, mutation seqno, out of order, tracing, framed requests, collections.
const FEATURES: [u16; 9] = [0x06, 0x07, 0x08, 0x0b, 0x04, 0x0e, 0x0f, 0x10, 0x12];
const JSON: u8 = 1;
const WORDS: [&str; 8] = ["harbour", "inn", "room with a view", "north", "breakfast", "quiet street", "pool", "1984"];

struct Node {
    capture: Capture,
    random: Rng,
    clients: Vec<Link>,
    /// With the last seqno.
    streams: Vec<(Link, u64)>,
    frames: usize,
    clock: u64,
}

pub fn capture(frames: usize) -> Vec<u8> {
    let mut node = Node::new();
    while node.frames < frames {
        match (frames - node.frames, node.random.u32(..100)) {
            (1, _) => node.acknowledge_buffer(),
            (..32, _) => node.serve(1),
            (_, ..2) => node.send_snapshot(),
            (_, ..12) => node.serve(4),
            _ => node.serve(1),
        }
    }
    node.capture.bytes
}

impl Node {
    fn new() -> Node {
        let (clients, streams) = Default::default();
        let clock = 1_789_983_680_000_000_000;
        let mut node =
            Node { capture: Capture::default(), random: Rng::with_seed(11210), clients, streams, frames: 0, clock };
        for number in 0..SDK_CONNECTIONS + DCP_STREAMS {
            let mut link = node.capture.open(number);
            let features = FEATURES.map(u16::to_be_bytes).concat();
            let name = format!(r#"{{"a":"shop-sdk/3.{}","i":"{number:016x}/{number:016x}"}}"#, number % 3);
            node.greet(&mut link, Frame::request(op::HELLO).key(name).value(&features), &features);
            node.greet(&mut link, Frame::request(op::SELECT_BUCKET).key("travel"), &[]);
            if number < SDK_CONNECTIONS {
                node.clients.push(link);
                continue;
            }
            let open = Frame::request(op::DCP_OPEN).extras(1u64.to_be_bytes()).key(format!("index-{number}"));
            node.greet(&mut link, open, &[]);
            let request =
                Frame::request(op::DCP_STREAM_REQ).extras([0, 0, u64::MAX, 0, 0, 0].map(u64::to_be_bytes).concat());
            node.greet(&mut link, request, &[0xfeed_u64, 0].map(u64::to_be_bytes).concat());
            node.streams.push((link, 0));
        }
        node
    }

    fn greet(&mut self, link: &mut Link, request: Frame, value: &[u8]) {
        self.capture.call(link, &request, 50, &request.reply(status::SUCCESS).value(value));
        self.frames += 2;
    }

    /// Requests that go in one write, and their replies.
    fn serve(&mut self, pipelined: usize) {
        let client = self.random.usize(..self.clients.len());
        let (requests, replies): (Vec<_>, Vec<_>) = (0..pipelined).map(|_| self.exchange()).unzip();
        let link = &mut self.clients[client];
        self.capture.wait(self.random.u64(..20)).send_bytes(link, End::Client, &requests.concat());
        self.capture.wait(self.random.u64(20..200)).send_bytes(link, End::Server, &replies.concat());
        self.frames += 2 * pipelined;
    }

    fn exchange(&mut self) -> (Vec<u8>, Vec<u8>) {
        let (key, roll) = (self.key(), self.random.u32(..100));
        let vbucket = (crc32fast::hash(&key[1..]) >> 16) as u16 % 1024;
        let bare = Frame {
            vbucket,
            opaque: self.random.u32(..),
            ..Frame::request(if roll < 80 { op::GET } else { op::SET }).key(key)
        };
        let duration = [&[0x02][..], &self.random.u16(5..40).to_be_bytes()].concat();
        let reply = Frame { framing: duration, cas: self.cas(), ..bare.reply(status::SUCCESS) };
        let (request, reply) = match roll {
            ..3 => (bare, Frame { status: status::KEY_ENOENT, cas: 0, ..reply }),
            3..80 => (bare, Frame { datatype: JSON, ..reply.extras([2, 0, 0, 0]).value(document(&mut self.random)) }),
            _ => {
                let token = [0xfeed, self.frames as u64].map(u64::to_be_bytes).concat();
                (
                    Frame { datatype: JSON, ..bare.extras([2, 0, 0, 0, 0, 0, 0, 0]).value(document(&mut self.random)) },
                    reply.extras(token),
                )
            }
        };
        (request.to_bytes(), reply.to_bytes())
    }

    fn send_snapshot(&mut self) {
        let stream = self.random.usize(..self.streams.len());
        let seqnos = self.streams[stream].1 + 1..=self.streams[stream].1 + SNAPSHOT_LENGTH;
        let extras = [&seqnos.start().to_be_bytes()[..], &seqnos.end().to_be_bytes(), &1u32.to_be_bytes()].concat();
        let mut bytes = Frame::request(op::DCP_SNAPSHOT_MARKER).extras(extras).to_bytes();
        for seqno in seqnos {
            let extras = [&seqno.to_be_bytes()[..], &1u64.to_be_bytes(), &[2], &[0; 14]].concat();
            let mutation =
                Frame::request(op::DCP_MUTATION).extras(extras).key(self.key()).value(document(&mut self.random));
            bytes.extend(Frame { datatype: JSON, cas: self.cas(), ..mutation }.to_bytes());
        }
        let (link, seqno) = &mut self.streams[stream];
        *seqno += SNAPSHOT_LENGTH;
        self.capture.wait(5).send_bytes(link, End::Server, &bytes).wait(20).acknowledge(link, End::Client);
        self.frames += 1 + SNAPSHOT_LENGTH as usize;
    }

    fn acknowledge_buffer(&mut self) {
        let acknowledgement = Frame::request(op::DCP_BUFFER_ACKNOWLEDGEMENT).extras(4096u32.to_be_bytes());
        self.capture.send(&mut self.streams[0].0, End::Client, &acknowledgement);
        self.frames += 1;
    }

    /// With its collection ID.
    fn key(&mut self) -> Vec<u8> {
        let number = key_number(&mut self.random);
        [&[8 + (number % 4) as u8], format!("hotel::{number:06}").as_bytes()].concat()
    }

    fn cas(&mut self) -> u64 {
        self.clock += 1 << 16;
        self.clock
    }
}

pub fn key_number(random: &mut Rng) -> u32 {
    let keys = if random.u32(..10) == 0 { HOT_KEYS } else { KEYS };
    random.u32(..keys)
}

/// From 100 bytes to 4 kB, and most of them small.
pub fn document(random: &mut Rng) -> String {
    let length = (100.0 * 40f64.powf(random.f64().powf(1.9))) as usize;
    let mut json = format!(r#"{{"id":{},"type":"hotel""#, random.u32(..));
    while json.len() < length {
        let [name, one, other] = [(); 3].map(|()| WORDS[random.usize(..WORDS.len())]);
        json += &format!(r#","{name}{}":"{one} {other}""#, json.len());
    }
    json + "}"
}
