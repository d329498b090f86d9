//! Puts fragmented IP datagrams together, in bounded memory.

use std::collections::BTreeMap;
use std::time::Duration;

use etherparse::IpNumber;
use foldhash::HashMap;

use super::clock::Moment;
use super::layers::{DatagramId, Fragment, Span};

pub const MAX_BYTES: usize = 8 << 20;
const LIFETIME: Duration = Duration::from_secs(30);
/// What the tables spend on a datagram and on a fragment, roughly.
const DATAGRAM_OVERHEAD: usize = 768;
const PART_OVERHEAD: usize = 96;

/// Bytes, and the length that they had before the snapshot length cut them.
#[derive(Clone, Default)]
pub struct Payload {
    bytes: Vec<u8>,
    wire_len: usize,
}

impl Payload {
    pub fn span(&self) -> Span<'_> {
        Span { bytes: &self.bytes, missing: self.wire_len - self.bytes.len() }
    }
}

#[derive(Default)]
struct Datagram {
    /// Its key in `Fragments::by_age`.
    serial: u64,
    /// As far as there is no hole.
    joined: Payload,
    beyond_hole: BTreeMap<usize, Payload>,
    total_len: Option<usize>,
    footprint: usize,
}

impl Datagram {
    fn is_whole(&self) -> bool {
        self.total_len.is_some_and(|len| self.joined.wire_len >= len)
    }

    fn has(&self, fragment: &Fragment<'_>) -> bool {
        self.joined.bytes.get(fragment.offset..).is_none_or(|rest| rest.starts_with(fragment.payload.bytes))
    }

    fn add(&mut self, &Fragment { offset, is_last, payload, .. }: &Fragment<'_>) {
        if is_last {
            self.total_len = Some(offset + payload.wire_len());
        }
        let part = self.beyond_hole.entry(offset).or_default();
        if payload.wire_len() > part.wire_len {
            *part = Payload { bytes: payload.bytes.to_vec(), wire_len: payload.wire_len() };
        }
        self.footprint += PART_OVERHEAD + payload.bytes.len();
        while let Some(first) = self.beyond_hole.first_entry().filter(|first| *first.key() <= self.joined.wire_len) {
            let (offset, part) = first.remove_entry();
            let new_bytes = self.joined.bytes.len().checked_sub(offset).and_then(|known| part.bytes.get(known..));
            self.joined.bytes.extend_from_slice(new_bytes.unwrap_or_default());
            self.joined.wire_len = self.joined.wire_len.max(offset + part.wire_len);
        }
    }
}

/// Datagrams of which some fragment never came.
#[derive(Clone, Copy, Default)]
pub struct GivenUp {
    pub datagrams: u64,
    pub any_tcp: bool,
}

/// A whole datagram stays until its time is up, so that copies of its fragments are known for what they are.
#[derive(Default)]
pub struct Fragments {
    datagrams: HashMap<DatagramId, Datagram>,
    by_age: BTreeMap<u64, (Moment, DatagramId)>,
    next_serial: u64,
    footprint: usize,
    given_up: GivenUp,
}

impl Fragments {
    /// Returns the datagram's payload if this fragment completes it.
    pub fn add(&mut self, fragment: &Fragment<'_>, now: Moment) -> Option<Payload> {
        while let Some((_, &(expiry, oldest))) = self.by_age.first_key_value()
            && (expiry <= now || self.footprint > MAX_BYTES)
        {
            self.remove(oldest);
        }
        let id = fragment.datagram;
        if let Some(whole) = self.datagrams.get(&id).filter(|datagram| datagram.is_whole()) {
            if whole.has(fragment) {
                return None;
            }
            self.remove(id);
        }
        let datagram = self.datagrams.entry(id).or_insert_with(|| {
            self.next_serial += 1;
            self.by_age.insert(self.next_serial, (now + LIFETIME, id));
            self.footprint += DATAGRAM_OVERHEAD;
            Datagram { serial: self.next_serial, footprint: DATAGRAM_OVERHEAD, ..Datagram::default() }
        });
        self.footprint -= datagram.footprint;
        datagram.add(fragment);
        self.footprint += datagram.footprint;
        datagram.is_whole().then(|| datagram.joined.clone())
    }

    pub fn finish(&mut self) {
        while let Some((_, &(_, oldest))) = self.by_age.first_key_value() {
            self.remove(oldest);
        }
    }

    pub fn given_up(&self) -> GivenUp {
        self.given_up
    }

    fn remove(&mut self, id: DatagramId) {
        let Some(datagram) = self.datagrams.remove(&id) else { return };
        self.by_age.remove(&datagram.serial);
        self.footprint -= datagram.footprint;
        if !datagram.is_whole() {
            self.given_up.datagrams += 1;
            self.given_up.any_tcp |= id.protocol == IpNumber::TCP;
        }
    }
}
