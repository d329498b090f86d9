//! A captured packet, before any of its layers is read.

use std::num::NonZeroU64;
use std::ops::Range;

use super::LinkType;
use super::layers::{self, End, Hosts, Layer, Span};
use crate::stream::Timestamp;

#[derive(Clone, Copy, Debug)]
pub struct Packet<'a> {
    /// Counted from 1 over all inputs.
    pub number: NonZeroU64,
    pub time: Option<Timestamp>,
    pub link: LinkType,
    pub data: &'a [u8],
    /// The length on the wire, which is more than `data` holds if the snapshot length cut it.
    pub wire_length: u32,
}

impl Packet<'_> {
    /// If it is a TCP segment: its source and destination ports, and where in `data` its payload lies.
    pub fn tcp_payload(&self) -> Option<([u16; 2], Range<usize>)> {
        let span = Span { bytes: self.data, missing: (self.wire_length as usize).saturating_sub(self.data.len()) };
        let End::Tcp(segment) = layers::peel(Layer::Link(self.link), Hosts::default(), span) else { return None };
        let start = self.data.element_offset(segment.payload.bytes.first()?)?;
        Some((segment.control.route.ports, start..start + segment.payload.bytes.len()))
    }
}
