//! Frame infos: the entries of the framing extras.

use std::sync::LazyLock;
use std::time::Duration;

use crate::protocol::StreamId;
use crate::protocol::decode::field::{Names, name_in};

/// In either half of a tag: the rest of the number follows in a byte of its own.
pub const ESCAPE: u8 = 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InfoKind {
    Barrier,
    Durability,
    StreamId,
    TracingContext,
    Impersonate,
    PreserveTtl,
    ExtraPrivilege,
    TokenId,
    ServerDuration,
    ReadUnits,
    WriteUnits,
    ThrottleDuration,
    Unknown(u16),
}

#[derive(Clone, Copy, Debug)]
pub struct FrameInfo<'a> {
    pub kind: InfoKind,
    pub data: &'a [u8],
}

/// Ends early at an entry that overruns the section.
#[derive(Clone, Debug)]
pub struct FrameInfos<'a> {
    rest: &'a [u8],
    in_request: bool,
}

impl<'a> FrameInfos<'a> {
    pub fn new(framing: &'a [u8], in_request: bool) -> Self {
        FrameInfos { rest: framing, in_request }
    }

    #[inline]
    fn number(mut self, kind: InfoKind) -> Option<u16> {
        Some(u16::from_be_bytes(self.find(|info| info.kind == kind)?.data.try_into().ok()?))
    }

    #[inline]
    pub fn server_duration(self) -> Option<EncodedDuration> {
        self.number(InfoKind::ServerDuration).map(EncodedDuration)
    }

    pub fn stream_id(self) -> Option<StreamId> {
        self.number(InfoKind::StreamId).map(StreamId)
    }

    pub fn durability(mut self) -> Option<Durability> {
        self.find(|info| info.kind == InfoKind::Durability)?.data.first().copied().map(Durability)
    }

    fn kind(&self, id: u16) -> InfoKind {
        use InfoKind::*;
        let kinds: &[InfoKind] = match self.in_request {
            true => &[Barrier, Durability, StreamId, TracingContext, Impersonate, PreserveTtl, ExtraPrivilege, TokenId],
            false => &[ServerDuration, ReadUnits, WriteUnits, ThrottleDuration],
        };
        kinds.get(usize::from(id)).copied().unwrap_or(Unknown(id))
    }
}

impl<'a> Iterator for FrameInfos<'a> {
    type Item = FrameInfo<'a>;

    #[inline]
    fn next(&mut self) -> Option<FrameInfo<'a>> {
        let mut bytes = self.rest.iter();
        let first = *bytes.next()?;
        let mut extended = |nibble: u8| {
            Some(if nibble == ESCAPE { u16::from(ESCAPE) + u16::from(*bytes.next()?) } else { nibble.into() })
        };
        let (id, length) = (extended(first >> 4)?, extended(first & 15)?);
        let (data, rest) = bytes.as_slice().split_at_checked(length.into())?;
        self.rest = rest;
        Some(FrameInfo { kind: self.kind(id), data })
    }
}

/// A duration of up to two minutes, squeezed into 16 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct EncodedDuration(pub u16);

impl EncodedDuration {
    /// To the nearest microsecond.
    pub fn get(self) -> Duration {
        fn micros(encoded: usize) -> u32 {
            ((encoded as f64).powf(1.74) / 2.0).round() as u32
        }
        /// Those up to 86 ms, which are nearly all.
        static COMMON: LazyLock<[u32; 1024]> = LazyLock::new(|| std::array::from_fn(micros));
        let encoded = usize::from(self.0);
        Duration::from_micros(COMMON.get(encoded).copied().unwrap_or_else(|| micros(encoded)).into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Durability(pub u8);

impl Durability {
    pub const NAMES: Names = &[(1, "majority"), (2, "majority and persist to active"), (3, "persist to majority")];

    pub fn name(self) -> Option<&'static str> {
        name_in(Self::NAMES, self.0.into())
    }
}
