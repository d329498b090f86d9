//! Writes a packet's headers anew, over zeros.
//!
//! Only the fields that are named here are copied. So options, comments of the capturing system, the keys of tunnels,
//! padding and trailers all stay zero, and so do the original checksums, which would tell of the payload.

use std::net::{IpAddr, Ipv6Addr};

use etherparse::{EtherType, IpNumber};

use super::checksum::Sum;
use crate::commands::redact::stand_ins::StandIns;
use crate::input::net::LinkType;
use crate::input::net::layers::{Hosts, Layer, Peeled};

pub const TCP_CHECKSUM: usize = 16;
const MIN_TCP_HEADER: usize = 20;

/// `out` holds zeros and has the length of `packet`. `hosts` are those of the IP header before the first layer, if the
/// packet is a datagram that was put together from fragments. The checksums are right for a payload of zeros.
pub fn rewrite(layers: &[Peeled], mut hosts: Hosts, packet: &[u8], out: &mut [u8], stand_ins: &mut StandIns) {
    let Some((peeled, inner)) = layers.split_first() else { return };
    let (from, to) = (&packet[peeled.range.clone()], &mut out[peeled.range.clone()]);
    match peeled.layer {
        Layer::Link(link_type) => link(link_type, from, to, stand_ins),
        Layer::Ether(EtherType::IPV4 | EtherType::IPV6) | Layer::Ip => hosts = ip(from, to, stand_ins).unwrap_or(hosts),
        // Tags and labels.
        Layer::Ether(_) | Layer::Ppp => keep(0..8, from, to),
        Layer::InIp(IpNumber::TCP) => tcp(from, to),
        Layer::InIp(IpNumber::UDP) => {
            // The ports and the length, and the fixed part of the tunnel's header.
            keep(0..6, from, to);
            keep(8..16, from, to);
        }
        Layer::InIp(IpNumber::GRE) => gre(from, to),
        Layer::InIp(IpNumber::IPV6_FRAGMENTATION_HEADER) => keep(0..8, from, to),
        // The next header and the length. Zeros are padding in the rest.
        Layer::InIp(_) => keep(0..2, from, to),
    }
    rewrite(inner, hosts, packet, out, stand_ins);
    let holds_tcp = layers.last().is_some_and(|last| matches!(last.layer, Layer::InIp(IpNumber::TCP)));
    if let (Layer::InIp(protocol), true) = (peeled.layer, holds_tcp) {
        set_checksum(protocol, peeled, layers, hosts, packet, out);
    }
}

/// A tunnel's checksum stays right when the TCP payload is filled in, since TCP's own changes by just as much.
fn set_checksum(protocol: IpNumber, peeled: &Peeled, layers: &[Peeled], hosts: Hosts, packet: &[u8], out: &mut [u8]) {
    const UDP_CHECKSUM: usize = 6;
    const GRE_CHECKSUM: usize = 4;
    let header = &packet[peeled.range.clone()];
    let pseudo_header = || {
        // The prefix of a mapped IPv4 address adds nothing to such a sum.
        let addresses = Sum::default().add(&hosts.source.to_be_bytes()).add(&hosts.destination.to_be_bytes());
        addresses.add(&[0, protocol.0]).add(&(peeled.wire_length as u32).to_be_bytes())
    };
    let (offset, sum) = match protocol {
        IpNumber::TCP if header.len() >= MIN_TCP_HEADER => (TCP_CHECKSUM, pseudo_header()),
        IpNumber::UDP if header.get(UDP_CHECKSUM..UDP_CHECKSUM + 2).is_some_and(|old| old != [0, 0]) => {
            (UDP_CHECKSUM, pseudo_header())
        }
        IpNumber::GRE if header.len() >= GRE_CHECKSUM + 2 && header[0] & 0x80 != 0 => (GRE_CHECKSUM, Sum::default()),
        _ => return,
    };
    let end = layers.last().map_or(peeled.range.end, |last| last.range.end);
    let checksum = sum.add(&out[peeled.range.start..end]).checksum();
    out[peeled.range.start + offset..][..2].copy_from_slice(&checksum);
}

/// Copies as much of `range` as the header has.
fn keep(range: std::ops::Range<usize>, from: &[u8], to: &mut [u8]) {
    let range = range.start.min(from.len())..range.end.min(from.len());
    to[range.clone()].copy_from_slice(&from[range]);
}

fn link(link_type: LinkType, from: &[u8], to: &mut [u8], stand_ins: &mut StandIns) {
    let mut mac = |offset: usize, to: &mut [u8]| {
        if let Some(&address) = from.get(offset..).and_then(<[u8]>::first_chunk) {
            to[offset..offset + 6].copy_from_slice(&stand_ins.mac(address));
        }
    };
    match link_type {
        LinkType::ETHERNET => {
            mac(0, to);
            mac(6, to);
            keep(12..14, from, to);
        }
        LinkType::LINUX_SLL => {
            keep(0..6, from, to);
            mac(6, to);
            keep(14..16, from, to);
        }
        LinkType::LINUX_SLL2 => {
            keep(0..12, from, to);
            mac(12, to);
        }
        LinkType::NFLOG => nflog(from, to),
        // The length and the link type behind it. The rest names the process and the interface.
        LinkType::PKTAP | LinkType::PKTAP_DARWIN => keep(0..12, from, to),
        LinkType::PPI => keep(0..8, from, to),
        // An address family or a protocol.
        _ => keep(0..4, from, to),
    }
}

/// Keeps the length and the type of each attribute.
fn nflog(from: &[u8], to: &mut [u8]) {
    keep(0..4, from, to);
    let is_big_endian = from.get(6) == Some(&0);
    let mut at = 4;
    while let Some(&length) = from.get(at..).and_then(<[u8]>::first_chunk) {
        keep(at..at + 4, from, to);
        let length = if is_big_endian { u16::from_be_bytes(length) } else { u16::from_le_bytes(length) };
        at += usize::from(length).max(4).next_multiple_of(4);
    }
}

/// Returns the stand-ins of its addresses.
fn ip(from: &[u8], to: &mut [u8], stand_ins: &mut StandIns) -> Option<Hosts> {
    let is_ipv6 = from.first()? >> 4 == 6;
    let (first_address, length) = if is_ipv6 { (8, 16) } else { (12, 4) };
    let mut replace = |offset: usize| {
        let rest = from.get(offset..)?;
        let address =
            if is_ipv6 { IpAddr::from(*rest.first_chunk::<16>()?) } else { (*rest.first_chunk::<4>()?).into() };
        let stand_in: Ipv6Addr = match stand_ins.ip(address) {
            IpAddr::V4(address) => address.to_ipv6_mapped(),
            IpAddr::V6(address) => address,
        };
        to[offset..offset + length].copy_from_slice(&stand_in.octets()[16 - length..]);
        Some(stand_in.to_bits())
    };
    let hosts = Hosts { source: replace(first_address)?, destination: replace(first_address + length)? };
    if is_ipv6 {
        // Without the flow label, which is a hash of the addresses.
        (to[0], to[1]) = (from[0], from[1] & 0xf0);
        keep(4..8, from, to);
    } else {
        keep(0..10, from, to);
        let checksum = Sum::default().add(to).checksum();
        to[10..12].copy_from_slice(&checksum);
    }
    Some(hosts)
}

/// Keeps the flags and the protocol, and what says how long an ERSPAN header is.
fn gre(from: &[u8], to: &mut [u8]) {
    const OPTIONAL_WORDS: u16 = 0xb080;
    let Some(&flags) = from.first_chunk() else { return };
    let erspan = 4 + 4 * (u16::from_be_bytes(flags) & OPTIONAL_WORDS).count_ones() as usize;
    for range in [0..4, erspan..erspan + 2, erspan + 10..erspan + 12] {
        keep(range, from, to);
    }
}

/// Keeps the options that tell how TCP behaved. Others may hold an address, a cookie or a signature.
fn tcp(from: &[u8], to: &mut [u8]) {
    const END: u8 = 0;
    const NO_OPERATION: u8 = 1;
    keep(0..TCP_CHECKSUM, from, to);
    keep(TCP_CHECKSUM + 2..MIN_TCP_HEADER, from, to);
    let mut at = MIN_TCP_HEADER;
    while let Some(rest) = from.get(at..) {
        let length = match *rest {
            [] | [END, ..] => return,
            [NO_OPERATION, ..] | [_] => 1,
            [_, length, ..] => usize::from(length).clamp(2, rest.len()),
        };
        // The segment size, the window scale, selective acknowledgements and timestamps.
        match (rest[0], length) {
            (2, 4) | (3, 3) | (4, 2) | (5, 10 | 18 | 26 | 34) | (8, 10) => keep(at..at + length, from, to),
            _ => to[at..at + length].fill(NO_OPERATION),
        }
        at += length;
    }
}
