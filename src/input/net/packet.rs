//! A captured packet, before any of its layers is read.

use std::num::NonZeroU64;

use super::LinkType;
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
