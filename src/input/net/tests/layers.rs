//! The same segment under each link layer, tunnel and kind of IP.

use etherparse::{IpNumber, Ipv6Header};

use super::{CLIENT, Peers, Tap, ipv4};
use crate::input::net::{Counters, LinkType};

const TUNNEL_ENDS: [[u8; 4]; 2] = [[198, 51, 100, 1], [198, 51, 100, 2]];
const MACS: &str = "020000000001 020000000002";

fn packet() -> Vec<u8> {
    Peers::new(1).say(CLIENT, "hello, world")
}

fn tcp() -> Vec<u8> {
    packet().split_off(20)
}

fn behind(header: &str, payload: &[u8]) -> Vec<u8> {
    [&hex::decode(header.replace(' ', "")).unwrap(), payload].concat()
}

fn ipv6(next_header: IpNumber, payload: &[u8]) -> Vec<u8> {
    let [source, destination] = [1, 2].map(|last| std::net::Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, last).octets());
    let payload_length = payload.len() as u16;
    let header = Ipv6Header { payload_length, next_header, source, destination, ..Default::default() };
    [&header.to_bytes()[..], payload].concat()
}

fn read(link: u16, packets: &[Vec<u8>]) -> (String, Counters) {
    let mut tap = Tap::default();
    packets.iter().for_each(|packet| tap.see_cut(LinkType(link), packet, usize::MAX));
    (tap.finish(), tap.reassembler.counters().clone())
}

/// Also cuts the packet at every length, which may cost bytes but must not invent any.
#[track_caller]
fn assert_carries_segment(link: u16, packet: &[u8]) {
    let (transcript, counters) = read(link, &[packet.to_vec()]);
    let what = format!("link {link}: {}", hex::encode(packet));
    assert_eq!((&*transcript, counters.tcp_packets, counters.udp_packets), (">hello, world", 1, 0), "{what}");
    for snaplen in 0..packet.len() {
        let mut tap = Tap::default();
        tap.see_cut(LinkType(link), packet, snaplen);
        tap.finish();
        assert!(tap.sink.connections.iter().all(|connection| b"hello, world".starts_with(&connection.bytes(CLIENT))));
        assert_eq!(tap.reassembler.counters().malformed_packets, 0, "{what} cut at {snaplen}");
    }
}

#[test]
fn reads_each_link_layer() {
    let pktap = format!("6c000000 01000000 01000000 {} {MACS} 0800", "00".repeat(96));
    let links = [
        (0, "02000000"),
        (0, "00000002"),
        (108, "00000002"),
        (9, "ff03 0021"),
        (9, "21"),
        (50, "ff03 0021"),
        (51, "1100 0001 0036 0021"),
        (104, "0f00 0800"),
        (113, "0000 0304 0006 0000000000000000 0800"),
        (113, "0000 0001 0006 0000000000000000 8100 0064 0800"),
        (276, "0800 0000 00000001 0304 00 06 0000000000000000"),
        (239, "02000001 0500 0a00 00000000 3800 0900"),
        (239, "02000001 0005 000a 00000000 0038 0009"),
        (192, "0000 0800 65000000"),
        (149, &pktap),
        (258, &pktap),
    ];
    for (link, header) in links.into_iter().chain([12, 14, 101, 228].map(|link| (link, ""))) {
        assert_carries_segment(link, &behind(header, &packet()));
    }
    for (link, header) in [(229, ""), (0, "1e000000"), (108, "00000018"), (9, "0057")] {
        assert_carries_segment(link, &behind(header, &ipv6(IpNumber::TCP, &tcp())));
    }
}

#[test]
fn reads_tags_and_ignores_padding() {
    for tags in [
        "0800",
        "8100 0064 0800",
        "88a8 0001 9100 0002 8100 0003 8100 0004 0800",
        "8847 00001040 00002140",
        &format!("8847 00002140 00000000 {MACS} 0800"),
        "8864 1100 0001 0036 0021",
        "8926 00000000 0800",
        &format!("88e7 00000001 {MACS} 0800"),
        "003c aaaa03 000000 0800",
    ] {
        assert_carries_segment(1, &behind(&format!("{MACS} {tags}"), &[packet(), vec![0xee; 9]].concat()));
    }
}

#[test]
fn reads_each_tunnel() {
    let ethernet = format!("{MACS} 0800");
    let udp = |port: u16, header: &str| (17, format!("c000 {port:04x} 0000 0000 {header}"));
    for (protocol, header) in [
        (4, String::new()),
        (97, format!("3000 {ethernet}")),
        (137, "00002140".into()),
        (47, "0000 0800".into()),
        (47, format!("b000 6558 00000000 00000001 00000002 {ethernet}")),
        (47, "3081 880b 00000000 00000001 00000002 ff03 0021".into()),
        (47, format!("0000 88be {ethernet}")),
        (47, format!("1000 88be 00000001 1000000100000000 {ethernet}")),
        (47, format!("1000 22eb 00000001 200000010000000000000000 {ethernet}")),
        (47, format!("1000 22eb 00000001 200000010000000000000001 0000000000000000 {ethernet}")),
        udp(4789, &format!("08000000 00000100 {ethernet}")),
        udp(8472, &format!("08000000 00000100 {ethernet}")),
        udp(4790, "0c000001 00000100"),
        udp(6081, &format!("0200 6558 00000100 0102800100000000 {ethernet}")),
        udp(6635, "00002140"),
    ] {
        let inner = behind(&header, &packet());
        assert_carries_segment(101, &ipv4(TUNNEL_ENDS, IpNumber(protocol), &inner));
        assert_carries_segment(101, &ipv6(IpNumber(protocol), &inner));
    }
}

#[test]
fn walks_ipv6_extension_headers() {
    let hop_route_whole_fragment_auth = "2b00000000000000 2c00000000000000 3300000000000001 060100000000000000000000";
    assert_carries_segment(101, &ipv6(IpNumber(0), &behind(hop_route_whole_fragment_auth, &tcp())));
}

#[test]
fn a_zero_length_means_the_whole_frame() {
    let mut offloaded = packet();
    offloaded[2..4].fill(0);
    let mut jumbo = ipv6(IpNumber(0), &behind("0600 c204 00011170", &tcp()));
    jumbo[4..6].fill(0);
    for mut packet in [offloaded, jumbo] {
        assert_carries_segment(101, &packet);
        let (mut tap, snaplen) = (Tap::default(), packet.len());
        packet.extend([b'!'; 70_000]);
        tap.see_cut(LinkType::RAW, &packet, snaplen);
        assert_eq!(tap.finish(), ">hello, world >[70000 Snaplen]");
    }
}

pub fn ipv4_fragment(id: u16, offset: usize, is_last: bool, payload: &[u8]) -> Vec<u8> {
    let mut packet = ipv4(TUNNEL_ENDS, IpNumber::TCP, payload);
    packet[4..6].copy_from_slice(&id.to_be_bytes());
    packet[6..8].copy_from_slice(&((offset / 8) as u16 | u16::from(!is_last) << 13).to_be_bytes());
    packet
}

fn ipv6_fragment(id: u16, offset: usize, is_last: bool, payload: &[u8]) -> Vec<u8> {
    let header = format!("0600 {:04x} {id:08x}", offset | usize::from(!is_last));
    ipv6(IpNumber::IPV6_FRAGMENTATION_HEADER, &behind(&header, payload))
}

#[test]
fn joins_fragments_in_any_order_and_counts_them_once() {
    let tcp = tcp();
    for fragment in [ipv4_fragment, ipv6_fragment] {
        let parts = [0..8, 8..24, 24..32, 0..16].map(|part| fragment(7, part.start, part.end == 32, &tcp[part]));
        for order in [&[0, 1, 2][..], &[2, 1, 0], &[0, 0, 1, 1, 2, 2], &[2, 3, 1]] {
            let (transcript, counters) = read(101, &order.iter().map(|&part| parts[part].clone()).collect::<Vec<_>>());
            assert_eq!((&*transcript, counters.tcp_packets, counters.fragments_given_up), (">hello, world", 1, 0));
        }
        let (transcript, counters) = read(101, &parts[1..3]);
        assert_eq!((&*transcript, counters.tcp_packets, counters.fragments_given_up), ("", 0, 1));
    }
}

#[test]
fn fragments_may_be_cut_and_their_number_used_again() {
    let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
    for (text, snaplen) in [("hello, world", 42), ("and goodbye!", 99)] {
        let tcp = peers.say(CLIENT, text).split_off(20);
        tap.see_cut(LinkType::RAW, &ipv4_fragment(7, 0, false, &tcp[..24]), snaplen);
        tap.see(ipv4_fragment(7, 24, true, &tcp[24..]));
    }
    assert_eq!(tap.finish(), ">he >[10 Snaplen] >and goodbye!");
}

#[test]
fn counts_what_is_not_tcp() {
    let udp = |port: u16| ipv4(TUNNEL_ENDS, IpNumber::UDP, &behind(&format!("c000 {port:04x} 000c 0000"), &[0; 4]));
    let icmp_that_quotes_tcp = ipv4(TUNNEL_ENDS, IpNumber::ICMP, &behind("0301 0000 00000000", &packet()));
    let (transcript, counters) = read(101, &[udp(53), udp(4789), udp(11211), icmp_that_quotes_tcp, vec![0x41; 40]]);
    assert_eq!((&*transcript, counters.udp_packets, counters.memcached_udp_packets), ("", 3, 0));
    assert_eq!((counters.other_packets, counters.malformed_packets, counters.tcp_packets), (1, 1, 0));
    let unread = read(105, &[packet()]).1.unread_links;
    assert_eq!(unread.iter().map(|(link, n)| format!("{n} {link}")).collect::<Vec<_>>(), ["1 IEEE802_11 (105)"]);
}

#[test]
fn udp_is_memcached_only_on_its_port_and_if_it_looks_like_it() {
    let cases = [
        (11211, "0007 0000 0001 0000 800a0000", 1),
        (11211, "0007 0000 0001 0000 73746174730d0a", 1),
        (11211, "0007 0002 0003 0000 ffff", 1),
        (11212, "0007 0000 0001 0000 800a0000", 0),
        (11211, "8008 0001 0000 00a0 12345678", 0),
        (11211, "0000 0000 0000 0000 00000000", 0),
    ];
    for (port, payload, expected) in cases {
        let datagram = ipv4(TUNNEL_ENDS, IpNumber::UDP, &behind(&format!("c000 {port:04x} 0014 0000 {payload}"), &[]));
        assert_eq!(read(101, &[datagram]).1.memcached_udp_packets, expected, "{payload} to port {port}");
    }
}
