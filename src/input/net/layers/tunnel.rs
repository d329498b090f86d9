//! Headers that carry another packet: VXLAN, Geneve, GRE and ERSPAN.

use etherparse::EtherType;

use super::{ETHERNET, End, Layer, Next, Span, ether_type, link};

const VXLAN: u16 = 4789;
const VXLAN_GPE: u16 = 4790;
/// The Linux kernel's default, and so that of Flannel and Cilium.
const VXLAN_LINUX: u16 = 8472;
const GENEVE: u16 = 6081;
const MPLS_IN_UDP: u16 = 6635;

const ERSPAN: EtherType = EtherType(0x88be);
const ERSPAN_III: EtherType = EtherType(0x22eb);

/// The length of the tunnel header at the start of a UDP payload, and what follows it.
pub fn in_udp(port: u16, payload: &[u8]) -> Option<(usize, Layer)> {
    const HAS_NETWORK_ID: u8 = 0x08;
    const HAS_NEXT_PROTOCOL: u8 = 0x04;
    match (port, *payload.first_chunk()?) {
        (VXLAN | VXLAN_GPE, [flags, _, _, 1 | 2]) if flags & HAS_NEXT_PROTOCOL != 0 => Some((8, Layer::Ip)),
        (VXLAN | VXLAN_GPE | VXLAN_LINUX, [flags, ..]) if flags & HAS_NETWORK_ID != 0 => Some((8, ETHERNET)),
        (GENEVE, [option_words @ 0..64, _, high, low]) => {
            Some((8 + 4 * usize::from(option_words), ether_type(high, low)))
        }
        (MPLS_IN_UDP, _) => Some((0, Layer::Ether(link::MPLS))),
        _ => None,
    }
}

pub fn gre<'a>(span: &mut Span<'a>) -> Next<'a> {
    const CHECKSUM: u16 = 0x8000;
    const ROUTING: u16 = 0x4000;
    const KEY: u16 = 0x2000;
    const SEQUENCE: u16 = 0x1000;
    const ACKNOWLEDGMENT: u16 = 0x0080;
    let &[a, b, c, d] = span.header()?;
    let (flags, protocol) = (u16::from_be_bytes([a, b]), EtherType(u16::from_be_bytes([c, d])));
    if flags & ROUTING != 0 {
        return Err(End::Other);
    }
    let optional_words = (flags & (CHECKSUM | KEY | SEQUENCE | ACKNOWLEDGMENT)).count_ones();
    span.skip(4 + 4 * optional_words as usize)?;
    let (len, next) = match protocol {
        // Type I has neither a sequence number nor a header.
        ERSPAN if flags & SEQUENCE == 0 => (0, ETHERNET),
        ERSPAN => (8, ETHERNET),
        ERSPAN_III => {
            let &[.., frame_type, has_subheader] = span.header::<12>()?;
            (12 + 8 * usize::from(has_subheader & 1), if frame_type >> 2 & 0x1f == 2 { Layer::Ip } else { ETHERNET })
        }
        _ => (0, Layer::Ether(protocol)),
    };
    span.skip(len)?;
    Ok(next)
}
