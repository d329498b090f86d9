//! Cuts one direction's bytes into records, and finds the next record after a gap.

use std::borrow::Cow;

use super::record::{HEADER_LEN, Header, MAX_BODY_LEN, may_start_header};

pub enum Piece<'a> {
    /// A whole record, with its body.
    Record(Header, Cow<'a, [u8]>),
    /// A record of which the capture lacks a part.
    Torn(Header),
    /// This many bytes are missing, and record headers with them.
    Gap(u64),
    /// Something else stands where a record should start.
    Garbage,
    /// This many bytes were passed over on the way to the next record.
    Skipped(u64),
}

impl Piece<'_> {
    pub fn into_owned(self) -> Piece<'static> {
        match self {
            Self::Record(header, body) => Piece::Record(header, Cow::Owned(body.into_owned())),
            Self::Torn(header) => Piece::Torn(header),
            Self::Gap(bytes) => Piece::Gap(bytes),
            Self::Garbage => Piece::Garbage,
            Self::Skipped(bytes) => Piece::Skipped(bytes),
        }
    }
}

type Sink<'s> = &'s mut dyn FnMut(Piece<'_>);

#[derive(Default)]
enum Position {
    #[default]
    AtRecord,
    InTornRecord {
        left: usize,
    },
    Searching {
        skipped: u64,
    },
}

#[derive(Default)]
pub struct Framer {
    position: Position,
    /// The start of a record, or of what may be one, whose end has not come.
    partial: Vec<u8>,
}

impl Framer {
    pub fn push(&mut self, mut bytes: &[u8], sink: Sink) {
        while !self.partial.is_empty() && !bytes.is_empty() {
            let (wanted, rest) = bytes.split_at(self.wanted().min(bytes.len()));
            bytes = rest;
            self.partial.extend_from_slice(wanted);
            let used = self.position.cut(&self.partial, sink);
            self.partial.drain(..used);
        }
        let used = self.position.cut(bytes, sink);
        self.partial.extend_from_slice(&bytes[used..]);
    }

    pub fn gap(&mut self, missing: u64, sink: Sink) {
        self.drop_unfinished_candidates(sink);
        let (left_of_record, unframed) = match (&self.position, Header::parse(&self.partial)) {
            (Position::AtRecord, Some(header)) => {
                sink(Piece::Torn(header));
                (header.record_len() - self.partial.len(), 0)
            }
            (Position::AtRecord, None) => (0, self.partial.len() as u64),
            (&Position::InTornRecord { left }, _) => (left, 0),
            (&Position::Searching { skipped }, _) => (0, skipped + self.partial.len() as u64),
        };
        self.partial.clear();
        self.position = match (left_of_record as u64).checked_sub(missing) {
            Some(0) => Position::AtRecord,
            Some(left) => Position::InTornRecord { left: left as usize },
            None => {
                sink(Piece::Gap((missing - left_of_record as u64).saturating_add(unframed)));
                Position::Searching { skipped: 0 }
            }
        };
    }

    /// Ends the stream, and tells whether it ended inside a record.
    pub fn finish(&mut self, sink: Sink) -> bool {
        self.drop_unfinished_candidates(sink);
        let ended = std::mem::take(self);
        matches!(ended.position, Position::AtRecord) && !ended.partial.is_empty()
    }

    /// How much to copy before looking again; no more than the record needs, so that the next one is borrowed.
    fn wanted(&self) -> usize {
        match self.position {
            Position::AtRecord => {
                Header::parse(&self.partial).map_or(HEADER_LEN, Header::record_len) - self.partial.len()
            }
            _ => MAX_BODY_LEN,
        }
    }

    /// A false header that still waits for its end may hide whole records.
    fn drop_unfinished_candidates(&mut self, sink: Sink) {
        let mut used = 0;
        while let Position::Searching { skipped } = &mut self.position
            && used < self.partial.len()
        {
            *skipped += 1;
            used += 1;
            used += self.position.cut(&self.partial[used..], sink);
        }
        self.partial.drain(..used);
    }
}

impl Position {
    /// Hands on every whole record and returns how many bytes are done with.
    fn cut(&mut self, bytes: &[u8], sink: Sink) -> usize {
        let mut rest = bytes;
        while !rest.is_empty() {
            match self {
                Self::InTornRecord { left } => {
                    let passed = rest.len().min(*left);
                    rest = &rest[passed..];
                    *left -= passed;
                    if *left == 0 {
                        *self = Self::AtRecord;
                    }
                }
                _ if rest.len() < HEADER_LEN => break,
                Self::AtRecord => match Header::parse(rest) {
                    Some(header) => {
                        let Some((record, after)) = rest.split_at_checked(header.record_len()) else { break };
                        sink(Piece::Record(header, Cow::Borrowed(&record[HEADER_LEN..])));
                        rest = after;
                    }
                    None => {
                        sink(Piece::Garbage);
                        *self = Self::Searching { skipped: 0 };
                    }
                },
                Self::Searching { skipped } => {
                    let candidate = Header::parse(rest).filter(|header| header.is_typical());
                    match candidate.map(|header| rest.get(header.record_len()..)) {
                        Some(None) => break,
                        Some(Some(after)) if may_start_header(after) => {
                            sink(Piece::Skipped(*skipped));
                            *self = Self::AtRecord;
                        }
                        _ => {
                            *skipped += 1;
                            rest = &rest[1..];
                        }
                    }
                }
            }
        }
        bytes.len() - rest.len()
    }
}
