//! Finding the cluster maps in a server's bytes, without delaying anything else.

use crate::protocol::{DEFAULT_MAX_FRAME, Datatype, Draft, HEADER_LENGTH, Header, Message, Opcode, Status};

/// Where a header's body length starts. What lies before tells a map's frame from others, and is never changed.
const TELLING_LENGTH: usize = 8;

/// Gives the map to send instead, if there is one.
pub type Rewrite<'a> = &'a (dyn Fn(&[u8]) -> Option<Vec<u8>> + Sync);

pub struct Rewriter<'a> {
    rewrite: Rewrite<'a>,
    /// The current header so far, and the body too if it may be a map.
    frame: Vec<u8>,
    /// How much of `frame` has been passed on.
    passed: usize,
    /// Bytes to pass on unseen: the rest of a body, or all that follows something that is no frame.
    unseen: u64,
    out: Vec<u8>,
}

impl<'a> Rewriter<'a> {
    pub fn new(rewrite: Rewrite<'a>) -> Rewriter<'a> {
        Rewriter { rewrite, frame: Vec::new(), passed: 0, unseen: 0, out: Vec::new() }
    }

    /// The bytes to send on in place of `input`.
    pub fn pass(&mut self, mut input: &[u8]) -> &[u8] {
        self.out.clear();
        while !input.is_empty() {
            let (taken, rest) = input.split_at(self.wanted().min(input.len()));
            input = rest;
            if self.unseen > 0 {
                self.unseen -= taken.len() as u64;
                self.out.extend_from_slice(taken);
            } else {
                self.frame.extend_from_slice(taken);
                self.advance();
            }
        }
        &self.out
    }

    /// The start of a map whose end has not come.
    pub fn held(&self) -> &[u8] {
        &self.frame[self.passed..]
    }

    fn wanted(&self) -> usize {
        match Header::parse(&self.frame) {
            _ if self.unseen > 0 => self.unseen.try_into().unwrap_or(usize::MAX),
            Some(header) => header.frame_length() - self.frame.len(),
            None => HEADER_LENGTH - self.frame.len(),
        }
    }

    fn advance(&mut self) {
        if self.frame.len() < HEADER_LENGTH {
            let mut padded = [0; HEADER_LENGTH];
            padded[..self.frame.len()].copy_from_slice(&self.frame);
            let is_map = Header::parse(&padded).is_some_and(|header| carries_map(&header));
            return self.pass_up_to(if is_map { TELLING_LENGTH.min(self.frame.len()) } else { self.frame.len() });
        }
        match Header::parse(&self.frame).filter(Header::is_consistent) {
            None => self.unseen = u64::MAX,
            Some(header) if !carries_map(&header) || header.frame_length() > DEFAULT_MAX_FRAME => {
                self.unseen = header.body_length.into();
            }
            Some(header) if self.frame.len() < header.frame_length() => return,
            Some(_) => {
                if let Some(frame) = self.rewritten() {
                    self.frame = frame;
                }
            }
        }
        self.pass_up_to(self.frame.len());
        self.frame.clear();
        self.passed = 0;
    }

    fn pass_up_to(&mut self, end: usize) {
        self.out.extend_from_slice(&self.frame[self.passed..end]);
        self.passed = end;
    }

    fn rewritten(&self) -> Option<Vec<u8>> {
        let message = Message::parse(&self.frame)?;
        let mut value = (self.rewrite)(&message.plain_value(DEFAULT_MAX_FRAME)?)?;
        if message.header.datatype.has(Datatype::SNAPPY) {
            value = snap::raw::Encoder::new().compress_vec(&value).ok()?;
        }
        let mut frame = Draft { value: &value, ..Draft::from_message(&message) }.to_vec();
        frame[..TELLING_LENGTH].copy_from_slice(&self.frame[..TELLING_LENGTH]);
        Some(frame)
    }
}

fn carries_map(header: &Header) -> bool {
    match header.status() {
        None => header.opcode == Opcode::CLUSTERMAP_CHANGE_NOTIFICATION,
        Some(Status::SUCCESS) => header.opcode == Opcode::GET_CLUSTER_CONFIG,
        Some(status) => status == Status::NOT_MY_VBUCKET,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengthen(map: &[u8]) -> Option<Vec<u8>> {
        (map == b"old").then(|| b"a new map".to_vec())
    }

    fn reply(opcode: Opcode, status: Status, value: &[u8]) -> Draft<'_> {
        Draft { status: Some(status), value, ..Draft::request(opcode) }
    }

    fn traffic(map: &[u8]) -> Vec<u8> {
        let compressed = snap::raw::Encoder::new().compress_vec(map).unwrap();
        let pushed = Draft::request(Opcode::CLUSTERMAP_CHANGE_NOTIFICATION);
        let map_as_document = reply(Opcode::GET_CLUSTER_CONFIG, Status::SUCCESS, b"old").to_vec();
        let frames = [
            reply(Opcode::GET, Status::SUCCESS, b"old"),
            reply(Opcode::GET_CLUSTER_CONFIG, Status::SUCCESS, map),
            reply(Opcode::GET, Status::SUCCESS, &map_as_document),
            reply(Opcode::SET, Status::NOT_MY_VBUCKET, b""),
            Draft { framing: &[2, 0, 9], ..reply(Opcode::SET, Status::NOT_MY_VBUCKET, map) },
            reply(Opcode::GET_CLUSTER_CONFIG, Status::SUCCESS, b"no map"),
            Draft { datatype: Datatype::SNAPPY, ..reply(Opcode::GET, Status::NOT_MY_VBUCKET, b"\xffcorrupt") },
            Draft { datatype: Datatype::SNAPPY, extras: &[0; 16], key: b"travel", value: &compressed, ..pushed },
        ];
        frames.map(Draft::to_vec).concat()
    }

    #[test]
    fn only_maps_change_however_the_bytes_are_cut() {
        let input = traffic(b"old");
        for size in 1..=input.len() {
            let mut rewriter = Rewriter::new(&lengthen);
            let output: Vec<u8> = input.chunks(size).flat_map(|chunk| rewriter.pass(chunk).to_vec()).collect();
            assert_eq!(output, traffic(b"a new map"), "in pieces of {size}");
        }
    }

    #[test]
    fn what_is_no_map_is_never_held_back() {
        let frame = reply(Opcode::GET, Status::SUCCESS, b"value").to_vec();
        let mut rewriter = Rewriter::new(&lengthen);
        for byte in [&frame, &b"VALUE key 0 5\r\nhello\r\nEND\r\n"[..], &traffic(b"old")].concat() {
            assert_eq!(rewriter.pass(&[byte]), [byte]);
        }
    }

    #[test]
    fn a_map_that_is_cut_off_loses_no_byte() {
        let frame = reply(Opcode::GET_CLUSTER_CONFIG, Status::SUCCESS, b"old").to_vec();
        for length in 0..frame.len() {
            let mut rewriter = Rewriter::new(&lengthen);
            let passed = rewriter.pass(&frame[..length]).to_vec();
            assert_eq!([&passed, rewriter.held()].concat(), frame[..length]);
        }
    }
}
