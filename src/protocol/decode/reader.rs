//! The recording cursor that every layout reads through.

use std::ops::Range;

use super::spec::{Encoding, Spec};
use crate::protocol::decode::field::Recording;
use crate::protocol::privacy::{Class, Privacy};
use crate::protocol::{
    As, Code, Context, Depth, Field, Group, GroupId, Message, Place, Severity, Status, fields, ids, snappy,
};

/// Keeps a frame of millions of one-byte entries from filling memory.
pub const MAX_FIELDS: usize = 500_000;

/// Why a layout ended early. The reader has recorded the reason; what is left becomes `undecoded`.
#[derive(Debug)]
pub struct Stopped;

pub type Read<T = ()> = Result<T, Stopped>;
pub type Layout = fn(&mut Reader) -> Read;

/// Reads one section. Each read records a field, so the fields tile the section whatever the layout does.
pub struct Reader<'r, 'a> {
    pub message: &'r Message<'r>,
    pub context: &'r Context,
    pub(super) out: &'r mut Recording,
    /// `None` inside an inflated value, which holds no other.
    pub(super) inflated: Option<&'r mut Vec<u8>>,
    /// May end before `end`, where the capture lacks the rest.
    pub(super) bytes: &'a [u8],
    pub(super) place: Place,
    pub(super) at: usize,
    pub(super) end: usize,
    pub(super) section: GroupId,
    pub(super) group: GroupId,
    /// What a server answers to a fault here.
    pub(super) refusal: Status,
    /// The field read last, which findings point at.
    pub(super) last: Range<usize>,
}

impl<'a> Reader<'_, 'a> {
    #[inline]
    pub fn remaining(&self) -> usize {
        self.end - self.at
    }

    /// What is left and was captured, without reading it.
    #[inline]
    pub fn peek(&self) -> &'a [u8] {
        self.bytes.get(self.at..self.end.min(self.bytes.len())).unwrap_or_default()
    }

    /// Whether the capture lacks some of what is left.
    #[inline]
    pub fn is_cut(&self) -> bool {
        self.end > self.bytes.len()
    }

    /// The kind of bytes that no layout explains.
    pub fn unexplained(&self) -> Spec {
        let kind = if self.message.command().holds_secrets { As::Secret } else { As::Binary };
        kind.class(Class::Undecoded)
    }

    #[inline]
    pub fn u8(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<u8> {
        self.number(name, spec.into(), Encoding::BigEndian, u8::from_be_bytes)
    }

    #[inline]
    pub fn u16(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<u16> {
        self.number(name, spec.into(), Encoding::BigEndian, u16::from_be_bytes)
    }

    #[inline]
    pub fn u32(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<u32> {
        self.number(name, spec.into(), Encoding::BigEndian, u32::from_be_bytes)
    }

    #[inline]
    pub fn u64(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<u64> {
        self.number(name, spec.into(), Encoding::BigEndian, u64::from_be_bytes)
    }

    pub fn u32_little_endian(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<u32> {
        self.number(name, spec.into(), Encoding::LittleEndian, u32::from_le_bytes)
    }

    pub fn u64_little_endian(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<u64> {
        self.number(name, spec.into(), Encoding::LittleEndian, u64::from_le_bytes)
    }

    #[inline(always)]
    fn number<const N: usize, T: Copy + Into<u64>>(
        &mut self,
        name: &'static str,
        spec: Spec,
        encoding: Encoding,
        convert: impl Fn([u8; N]) -> T,
    ) -> Read<T> {
        let Some(&bytes) = self.peek().first_chunk() else { return Err(self.fall_short(name, N)) };
        let number = convert(bytes);
        self.record(name, N, spec, encoding, Some(number.into()));
        Ok(number)
    }

    #[inline]
    pub fn leb128(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<u32> {
        match ids::leb128(self.peek()) {
            Some((number, length)) => {
                self.record(name, length, spec.into(), Encoding::Leb128, Some(number.into()));
                Ok(number)
            }
            None if self.peek().len() < 5 => Err(self.fall_short(name, self.peek().len() + 1)),
            None => Err(self.stop(format!("{} is no LEB128 number of 32 bits", self.path(name)))),
        }
    }

    /// Records nothing for a length of zero. Of a field that the capture cuts, the start is recorded.
    #[inline]
    pub fn bytes(&mut self, name: &'static str, length: usize, spec: impl Into<Spec>) -> Read<&'a [u8]> {
        self.take(name, length, spec.into(), Encoding::Bytes)
    }

    /// Bytes of which the field always has `length`.
    pub fn fixed(&mut self, name: &'static str, length: usize, spec: impl Into<Spec>) -> Read<&'a [u8]> {
        self.take(name, length, spec.into(), Encoding::FixedBytes)
    }

    #[inline(always)]
    fn take(&mut self, name: &'static str, length: usize, spec: Spec, encoding: Encoding) -> Read<&'a [u8]> {
        if length > self.remaining() {
            return Err(self.fall_short(name, length));
        }
        let bytes = self.peek().get(..length).unwrap_or(self.peek());
        if !bytes.is_empty() {
            self.record(name, bytes.len(), spec, encoding, None);
        }
        if bytes.len() == length { Ok(bytes) } else { Err(Stopped) }
    }

    #[inline]
    pub fn rest(&mut self, name: &'static str, spec: impl Into<Spec>) -> Read<&'a [u8]> {
        self.bytes(name, self.remaining(), spec)
    }

    /// Reads bytes up to a zero byte, and that as `end_name`.
    pub fn terminated(&mut self, name: &'static str, spec: impl Into<Spec>, end_name: &'static str) -> Read<&'a [u8]> {
        let Some(length) = memchr::memchr(0, self.peek()) else {
            return Err(self.stop_unless_cut(&format!("{} does not end with a zero byte", self.path(name))));
        };
        let bytes = self.bytes(name, length, spec)?;
        self.u8(end_name, As::Hex).map(|_| bytes)
    }

    /// Reads the rest as several fields, after which findings point at all of them.
    pub fn rest_in_pieces(&mut self, name: &'static str, layout: impl FnMut(&mut Self) -> Read) -> Read<&'a [u8]> {
        let (whole, bytes) = (self.at..self.end, self.peek());
        self.list(name, layout)?;
        self.last = whole;
        Ok(bytes)
    }

    /// Reads fields under a name of their own.
    #[inline]
    pub fn group<T>(&mut self, name: &'static str, layout: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        self.nested(name, None, layout)
    }

    /// Reads `name[index]`.
    pub fn entry<T>(&mut self, name: &'static str, index: u32, layout: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        if self.out.size() >= MAX_FIELDS {
            self.point_at_rest();
            let message = format!("a frame is decoded up to {MAX_FIELDS} fields, and this one has more");
            if self.out.findings.iter().all(|finding| finding.message != message) {
                self.find(Code::LimitReached, Severity::Note, message);
            }
            return Err(Stopped);
        }
        self.nested(name, Some(index), layout)
    }

    /// Reads `name[0]`, `name[1]` and so on to the end, and counts them.
    pub fn list(&mut self, name: &'static str, mut layout: impl FnMut(&mut Self) -> Read) -> Read<u32> {
        let mut count = 0;
        while self.remaining() > 0 {
            self.entry(name, count, &mut layout)?;
            count += 1;
        }
        Ok(count)
    }

    /// Gives `layout` the next `length` bytes and no more. What it leaves of them is `undecoded`, and reading goes on
    /// after them even if it stopped.
    #[inline]
    pub fn within(&mut self, length: usize, layout: impl FnOnce(&mut Self) -> Read) -> Read {
        if length > self.remaining() {
            return Err(self.fall_short("", length));
        }
        let outer_end = std::mem::replace(&mut self.end, self.at + length);
        self.read_all(layout);
        let is_cut = self.remaining() > 0;
        self.end = outer_end;
        if is_cut { Err(Stopped) } else { Ok(()) }
    }

    /// Reads the rest as Snappy, and what it holds with `layout`.
    pub fn snappy(&mut self, layout: impl FnOnce(&mut Reader) -> Read) -> Read {
        let compressed = self.rest("", As::Snappy.class(Class::Snappy))?;
        let whole = self.last.clone();
        let Some(buffer) = self.inflated.as_deref_mut().filter(|_| !compressed.is_empty()) else { return Ok(()) };
        let start = buffer.len();
        let limit = self.context.max_inflated.saturating_sub(start);
        let outcome = match self.context.depth {
            Depth::Inflated => snappy::inflate(compressed, limit, buffer).map(|()| true),
            Depth::Findings | Depth::Fields => snappy::inflated_length(compressed, limit).map(|_| false),
        };
        match outcome {
            Ok(false) => {}
            Ok(true) => {
                let bytes = buffer.get(start..).unwrap_or_default();
                let mut inner = Reader {
                    message: self.message,
                    context: self.context,
                    out: self.out,
                    inflated: None,
                    bytes,
                    place: Place::Inflated(start as u32),
                    at: 0,
                    end: bytes.len(),
                    section: self.section,
                    group: self.group,
                    refusal: self.refusal,
                    last: 0..0,
                };
                let earlier = inner.out.findings.len();
                inner.read_all(layout);
                // A finding's place counts in the frame.
                self.out.findings.iter_mut().skip(earlier).for_each(|finding| finding.place = Some(whole.clone()));
            }
            Err(fault @ snappy::Fault::OverLimit { .. }) => {
                self.find(Code::LimitReached, Severity::Note, format!("the value is not inflated: {fault}"));
            }
            Err(fault) => self.refuse(Code::ValueLayout, format!("the value is not valid Snappy: {fault}")),
        }
        Ok(())
    }

    #[inline]
    pub(super) fn enter(&mut self, section: GroupId, range: Range<usize>) {
        (self.section, self.group, self.at, self.end) = (section, section, range.start, range.end);
    }

    /// Runs `layout`, and records what it leaves.
    #[inline]
    pub(super) fn read_all(&mut self, layout: impl FnOnce(&mut Self) -> Read) {
        let outcome = layout(self);
        if self.remaining() > 0 {
            self.leave_undecoded(outcome);
        }
    }

    #[cold]
    fn leave_undecoded(&mut self, outcome: Read) {
        if outcome.is_ok() {
            self.stop(format!("{} has {} bytes after its last field", self.path(""), self.remaining()));
        }
        let _ = self.rest(fields::UNDECODED, self.unexplained());
    }

    #[inline]
    fn nested<T>(&mut self, name: &'static str, index: Option<u32>, layout: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.group;
        self.group = self.out.add_group(Group { parent: Some(outer), name, index });
        let outcome = layout(self);
        self.group = outer;
        outcome
    }

    #[inline(always)]
    fn record(&mut self, name: &'static str, length: usize, spec: Spec, encoding: Encoding, number: Option<u64>) {
        if self.context.depth != Depth::Findings {
            let (offset, length) = (self.at as u32, length as u32);
            let (group, place, kind) = (self.group, self.place, spec.kind);
            let privacy =
                spec.privacy.unwrap_or(Privacy::Whole(if number.is_some() { Class::Public } else { Class::Private }));
            if let Some(measure) = spec.measure
                && let Some(measures) = &mut self.out.measures
            {
                measures.push((self.out.fields.len(), measure));
            }
            self.out.fields.push(Field { name, group, place, offset, length, kind, number, privacy, encoding });
        }
        self.last = self.at..self.at + length;
        self.at += length;
    }

    #[cold]
    fn fall_short(&mut self, name: &str, needed: usize) -> Stopped {
        if needed <= self.remaining() {
            return Stopped;
        }
        self.stop(format!("{} needs {needed} bytes, and {} are left", self.path(name), self.remaining()))
    }

    pub(super) fn path(&self, name: &str) -> String {
        let mut path = String::new();
        self.out.write_path(self.group, name, &mut path);
        path
    }
}
