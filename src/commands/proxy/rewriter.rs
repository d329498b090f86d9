//! Finding the cluster maps in a server's bytes, without delaying anything else.

use crate::protocol::{
    DEFAULT_MAX_FRAME, Datatype, Draft, HEADER_LENGTH, Header, Message, Opcode, Piece, Splitter, Status,
};

/// Where a header's body length starts. The bytes before it show whether the frame carries a map, and never change.
const BODY_LENGTH_OFFSET: usize = 8;

/// Gives the map to send instead, if there is one.
pub type Rewrite<'a> = &'a (dyn Fn(&[u8]) -> Option<Vec<u8>> + Sync);

pub struct Rewriter<'a> {
    rewrite: Rewrite<'a>,
    /// `None` after bytes that are no frame. All that follows those is passed on as it is.
    splitter: Option<Splitter>,
    /// The current header until it is complete, and the whole frame if it may carry a map.
    frame: Vec<u8>,
    /// How much of `frame` has been passed on.
    passed: usize,
    out: Vec<u8>,
}

impl<'a> Rewriter<'a> {
    pub fn new(rewrite: Rewrite<'a>) -> Rewriter<'a> {
        Rewriter { rewrite, splitter: Some(Splitter::default()), frame: Vec::new(), passed: 0, out: Vec::new() }
    }

    /// The bytes to send on in place of `input`.
    pub fn pass(&mut self, mut input: &[u8]) -> &[u8] {
        self.out.clear();
        while let Some((piece, bytes)) = self.splitter.as_mut().and_then(|splitter| splitter.take(&mut input)) {
            match piece {
                Piece::HeaderStart => self.take_header_start(bytes),
                Piece::HeaderEnd(header) => self.take_header_end(&header, bytes),
                Piece::Body if self.frame.is_empty() => self.out.extend_from_slice(bytes),
                Piece::Body => self.take_map_body(bytes),
                Piece::NoFrame => {
                    self.out.extend_from_slice(bytes);
                    self.splitter = None;
                }
            }
        }
        self.out.extend_from_slice(input);
        &self.out
    }

    /// The start of a map whose end has not come.
    pub fn unsent(&self) -> &[u8] {
        &self.frame[self.passed..]
    }

    fn take_header_start(&mut self, bytes: &[u8]) {
        self.frame.extend_from_slice(bytes);
        let length = self.frame.len();
        let mut padded = [0; HEADER_LENGTH];
        padded[..length].copy_from_slice(&self.frame);
        let may_change = Header::parse(&padded).is_some_and(|header| carries_map(&header));
        self.pass_up_to(if may_change { length.min(BODY_LENGTH_OFFSET) } else { length });
    }

    fn take_header_end(&mut self, header: &Header, bytes: &[u8]) {
        self.frame.extend_from_slice(bytes);
        if !header.is_consistent() {
            self.splitter = None;
        }
        let has_usable_body = header.is_consistent() && header.body_length > 0;
        let may_change = carries_map(header) && has_usable_body && header.frame_length() <= DEFAULT_MAX_FRAME;
        if !may_change {
            self.pass_frame();
        }
    }

    fn take_map_body(&mut self, bytes: &[u8]) {
        self.frame.extend_from_slice(bytes);
        let Some(message) = Message::parse(&self.frame) else { return };
        if let Some(frame) = self.rewritten(&message) {
            self.frame = frame;
        }
        self.pass_frame();
    }

    fn pass_up_to(&mut self, end: usize) {
        self.out.extend_from_slice(&self.frame[self.passed..end]);
        self.passed = end;
    }

    fn pass_frame(&mut self) {
        self.pass_up_to(self.frame.len());
        self.frame.clear();
        self.passed = 0;
    }

    fn rewritten(&self, message: &Message) -> Option<Vec<u8>> {
        let mut value = (self.rewrite)(&message.plain_value(DEFAULT_MAX_FRAME)?)?;
        if message.header.datatype.has(Datatype::SNAPPY) {
            value = snap::raw::Encoder::new().compress_vec(&value).ok()?;
        }
        let mut frame = Draft { value: &value, ..Draft::from_message(message) }.to_vec();
        frame[..BODY_LENGTH_OFFSET].copy_from_slice(&self.frame[..BODY_LENGTH_OFFSET]);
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
            assert_eq!([&passed, rewriter.unsent()].concat(), frame[..length]);
        }
    }
}
