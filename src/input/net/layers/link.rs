//! Link headers, and the tags that stand between them and IP.

use etherparse::{EtherType, Ethernet2HeaderSlice, SingleVlanHeaderSlice};

use super::{ETHERNET, End, Layer, Next, Span, ether_type};
use crate::input::net::LinkType;

pub const MPLS: EtherType = EtherType(0x8847);
const MPLS_MULTICAST: EtherType = EtherType(0x8848);
const PPPOE_SESSION: EtherType = EtherType(0x8864);
const PPP: EtherType = EtherType(0x880b);
const BRIDGED_ETHERNET: EtherType = EtherType(0x6558);
const BACKBONE_BRIDGE: EtherType = EtherType(0x88e7);
const VN_TAG: EtherType = EtherType(0x8926);
/// Up to here the field is an 802.3 length.
const LARGEST_LENGTH: u16 = 1500;

#[inline]
pub fn link<'a>(link_type: LinkType, span: &mut Span<'a>) -> Next<'a> {
    if link_type != LinkType::ETHERNET {
        return other_link(link_type, span);
    }
    let header = Ethernet2HeaderSlice::from_slice(span.bytes).map_err(|_| End::Unreadable)?;
    span.skip(header.slice().len())?;
    Ok(Layer::Ether(header.ether_type()))
}

fn other_link<'a>(link_type: LinkType, span: &mut Span<'a>) -> Next<'a> {
    let (len, next) = match link_type {
        LinkType::RAW | LinkType::DLT_RAW | LinkType::DLT_RAW_OPENBSD | LinkType::IPV4 | LinkType::IPV6 => {
            (0, Layer::Ip)
        }
        LinkType::LINUX_SLL => span.header().map(|&[.., high, low]: &[u8; 16]| (16, ether_type(high, low)))?,
        LinkType::LINUX_SLL2 => span.header().map(|&[high, low]| (20, ether_type(high, low)))?,
        LinkType::NULL | LinkType::LOOP => match *span.header()? {
            // In either byte order. The BSDs and Linux each have their own number for IPv6.
            [family, 0, 0, 0] | [0, 0, 0, family] if matches!(family, 2 | 10 | 23 | 24 | 28 | 30) => (4, Layer::Ip),
            _ => return Err(End::Other),
        },
        LinkType::PPP | LinkType::PPP_HDLC | LinkType::C_HDLC => match *span.header()? {
            [0x0f | 0x8f, 0, high, low] => (4, ether_type(high, low)),
            _ => (0, Layer::Ppp),
        },
        LinkType::PPP_ETHER => (0, Layer::Ether(PPPOE_SESSION)),
        LinkType::NFLOG => return nflog(span),
        LinkType::PKTAP | LinkType::PKTAP_DARWIN => match *span.header()? {
            [low, high, 0, 0, 1, 0, 0, 0, link_low, link_high, 0, 0] => wrapper([low, high], [link_low, link_high])?,
            _ if link_type == LinkType::PKTAP => return Err(End::Other),
            _ => return Err(End::UnreadLink(link_type)),
        },
        LinkType::PPI => {
            let &[_, _, low, high, link_low, link_high] = span.header()?;
            wrapper([low, high], [link_low, link_high])?
        }
        _ => return Err(End::UnreadLink(link_type)),
    };
    span.skip(len)?;
    Ok(next)
}

/// A header that gives its own length and the link type behind it, both little-endian.
fn wrapper<'a>(len: [u8; 2], link_type: [u8; 2]) -> Result<(usize, Layer), End<'a>> {
    match u16::from_le_bytes(len) {
        0..8 => Err(End::Unreadable),
        len => Ok((usize::from(len), Layer::Link(LinkType(u16::from_le_bytes(link_type))))),
    }
}

/// A list of attributes in the byte order of the machine that captured, one of which is the IP packet.
fn nflog<'a>(span: &mut Span<'a>) -> Next<'a> {
    const PAYLOAD: u8 = 9;
    let &[2 | 7 | 10, _, _, _] = span.header()? else { return Err(End::Other) };
    span.skip(4)?;
    // Attribute types are small, so the first one shows the byte order.
    let is_big_endian = matches!(span.header()?, [_, _, 0, _]);
    while let Ok(&[a, b, c, d]) = span.header() {
        let (len, kind) = if is_big_endian { (u16::from_be_bytes([a, b]), d) } else { (u16::from_le_bytes([a, b]), c) };
        if kind == PAYLOAD {
            span.skip(4)?;
            span.set_wire_len(usize::from(len).saturating_sub(4));
            return Ok(Layer::Ip);
        }
        span.skip(usize::from(len).max(4).next_multiple_of(4))?;
    }
    Err(End::Other)
}

pub fn ether<'a>(kind: EtherType, span: &mut Span<'a>) -> Next<'a> {
    let (len, next) = match kind {
        EtherType::VLAN_TAGGED_FRAME | EtherType::PROVIDER_BRIDGING | EtherType::VLAN_DOUBLE_TAGGED_FRAME => {
            let tag = SingleVlanHeaderSlice::from_slice(span.bytes).map_err(|_| End::Unreadable)?;
            (tag.slice().len(), Layer::Ether(tag.ether_type()))
        }
        MPLS | MPLS_MULTICAST => match *span.header()? {
            [_, _, bottom, _, _] if bottom & 1 == 0 => (4, Layer::Ether(MPLS)),
            // Nothing names what the labels carry. A zero nibble starts a pseudowire's control word.
            [.., first] => match first >> 4 {
                4 | 6 => (4, Layer::Ip),
                0 => (8, ETHERNET),
                _ => (4, ETHERNET),
            },
        },
        PPPOE_SESSION => (6, Layer::Ppp),
        PPP => (0, Layer::Ppp),
        BRIDGED_ETHERNET => (0, ETHERNET),
        BACKBONE_BRIDGE => (4, ETHERNET),
        VN_TAG => span.header().map(|&[_, _, _, _, high, low]| (6, ether_type(high, low)))?,
        EtherType(..=LARGEST_LENGTH) => match span.header() {
            Ok(&[0xaa, 0xaa, 3, 0, 0, 0, high, low]) => (8, ether_type(high, low)),
            _ => return Err(End::Other),
        },
        _ => return Err(End::Other),
    };
    span.skip(len)?;
    Ok(next)
}

/// The address and control bytes may be left out, and so may the protocol's leading zero.
pub fn ppp<'a>(span: &mut Span<'a>) -> Next<'a> {
    let rest = span.bytes.strip_prefix(&[0xff, 3]).unwrap_or(span.bytes);
    let [0x21 | 0x57, packet @ ..] = rest.strip_prefix(&[0]).unwrap_or(rest) else { return Err(End::Other) };
    span.bytes = packet;
    Ok(Layer::Ip)
}
