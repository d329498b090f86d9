//! Recognises a whole packet, and its link layer, by its first bytes.

use crate::input::paste::Link;

#[derive(Clone, Copy)]
pub struct Packet {
    pub link: Link,
    /// Unknown where segmentation offload left a zero.
    pub length: Option<usize>,
}

pub fn recognise(bytes: &[u8]) -> Option<Packet> {
    let word = |at: usize| bytes.get(at..)?.first_chunk().copied().map(u16::from_be_bytes);
    let mut ethernet_type = 12;
    while ethernet_type < 24 && matches!(word(ethernet_type), Some(0x8100 | 0x88a8 | 0x9100)) {
        ethernet_type += 4;
    }
    let by_type = |at: usize| match word(at)? {
        0x0800 => Some(4),
        0x86dd => Some(6),
        _ => None,
    };
    let by_family = match bytes {
        [2, 0, 0, 0, ..] | [0, 0, 0, 2, ..] => Some(4),
        [10 | 23 | 24 | 28 | 30, 0, 0, 0, ..] | [0, 0, 0, 10 | 23 | 24 | 28 | 30, ..] => Some(6),
        _ => None,
    };
    let layers = [
        (Link::Sll2, 20, by_type(0).filter(|_| word(2) == Some(0) && word(4) == Some(0) && word(6) != Some(0))),
        (Link::Ethernet, ethernet_type + 2, by_type(ethernet_type)),
        (Link::Sll, 16, by_type(14).filter(|_| word(0).is_some_and(|direction| direction < 8))),
        (Link::Null, 4, by_family),
        (Link::Ip, 0, bytes.first().map(|first| first >> 4).filter(|_| matches!(bytes[0], 0x45..=0x46 | 0x60..=0x6f))),
    ];
    layers.into_iter().find_map(|(link, start, version)| {
        // Without a link header to vouch for it, more of the IP header has to be there.
        let ip = bytes.get(start..).filter(|ip| ip.len() >= if link == Link::Ip { 20 } else { 4 })?;
        let version = version.filter(|&version| version == ip[0] >> 4)?;
        let (protocol, length) = match version {
            4 if ip[0] & 0x0f >= 5 => (ip.get(9), word(start + 2).filter(|&n| n == 0 || n >= 20)?.into()),
            6 => (ip.get(6), word(start + 4).map_or(0, |n| if n == 0 { 0 } else { usize::from(n) + 40 })),
            _ => return None,
        };
        let known = |protocol: &u8| match protocol {
            1 | 2 | 4 | 6 | 17 | 58 => true,
            41 | 47 | 44 => link != Link::Ip || version == 4,
            0 | 43 | 60 => link != Link::Ip && version == 6,
            _ => false,
        };
        protocol.is_none_or(known).then_some(Packet { link, length: (length > 0).then_some(start + length) })
    })
}
