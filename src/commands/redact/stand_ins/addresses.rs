//! Stand-ins for IP and MAC addresses.
//!
//! An IP address also stands in cluster maps, as text that must keep its length. So each part of it moves to another
//! number with as many digits. How far it moves depends on the parts before it, so hosts of one network stay in one
//! network, and no two addresses meet.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::RangeInclusive;

use super::salt::{Purpose, Salt};

type Classes = &'static [RangeInclusive<u16>];

/// Multicast addresses stay among themselves.
const FIRST_OCTET: Classes = &[1..=9, 10..=99, 100..=223, 224..=255];
const LATER_OCTET: Classes = &[0..=9, 10..=99, 100..=255];
/// Zero stays, since the text leaves it out.
const IPV6_GROUP: Classes = &[1..=0xf, 0x10..=0xff, 0x100..=0xfff, 0x1000..=0xfeff, 0xff00..=0xffff];

pub fn ip(salt: &Salt, address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V4(address) => ipv4(salt, address).into(),
        IpAddr::V6(address) => match address.to_ipv4_mapped() {
            Some(inner) => ipv4(salt, inner).to_ipv6_mapped().into(),
            None => ipv6(salt, address).into(),
        },
    }
}

fn ipv4(salt: &Salt, address: Ipv4Addr) -> Ipv4Addr {
    let octets = address.octets();
    let stand_in = |index: usize| {
        let classes = if index == 0 { FIRST_OCTET } else { LATER_OCTET };
        rotate(salt, &octets[..index], octets[index].into(), classes) as u8
    };
    Ipv4Addr::from(std::array::from_fn::<u8, 4, _>(stand_in))
}

fn ipv6(salt: &Salt, address: Ipv6Addr) -> Ipv6Addr {
    let (octets, groups) = (address.octets(), address.segments());
    let stand_in = |index: usize| rotate(salt, &octets[..2 * index], groups[index], IPV6_GROUP);
    Ipv6Addr::from(std::array::from_fn::<u16, 8, _>(stand_in))
}

/// Moves `part` within its class, and never onto itself.
fn rotate(salt: &Salt, prefix: &[u8], part: u16, classes: Classes) -> u16 {
    let Some(class) = classes.iter().find(|class| class.contains(&part)) else { return part };
    let (first, count) = (u64::from(*class.start()), class.len() as u64);
    let distance = 1 + salt.hash(Purpose::Address, &[prefix, &class.end().to_be_bytes()].concat()) % (count - 1);
    (first + (u64::from(part) - first + distance) % count) as u16
}

/// The zeros of loopback and the broadcast address name no machine, and stay.
pub fn mac(salt: &Salt, address: [u8; 6]) -> [u8; 6] {
    const LOCALLY_ADMINISTERED: u8 = 2;
    const GROUP: u8 = 1;
    if address == [0; 6] || address == [0xff; 6] {
        return address;
    }
    let [first, b, c, d, e, f, ..] = salt.wide_hash(Purpose::Address, &address)[0].to_be_bytes();
    [first & !GROUP | LOCALLY_ADMINISTERED | address[0] & GROUP, b, c, d, e, f]
}
