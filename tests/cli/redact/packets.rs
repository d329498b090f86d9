//! Whatever surrounds a segment keeps its size and holds nothing private, and every copy of it gets the same bytes.

use etherparse::{NetSlice, PacketBuilder, SlicedPacket, TransportSlice};

use super::*;
use crate::support::capture::{End, SERVER};
use crate::support::messages::set;

const ETHERNET_HEADER: usize = 14;
const IP_HEADER_END: usize = ETHERNET_HEADER + 20;
const CLIENT_IP: [u8; 4] = [192, 0, 2, 10];

fn word(bytes: &[u8], offset: usize) -> usize {
    u32::from_le_bytes(bytes[offset..][..4].try_into().unwrap()) as usize
}

/// A test's pcap file in which `change` has replaced each packet, and the lengths of the new packets.
fn changed(pcap: &[u8], mut change: impl FnMut(&[u8]) -> Vec<Vec<u8>>) -> (Vec<u8>, Vec<usize>) {
    let (mut file, mut rest, mut lengths) = (pcap[..24].to_vec(), &pcap[24..], Vec::new());
    while let Some(header) = rest.split_off(..16) {
        for packet in change(rest.split_off(..word(header, 8)).unwrap()) {
            let length = (packet.len() as u32).to_le_bytes();
            file.extend([&header[..8], &length, &length, &packet].concat());
            lengths.push(packet.len());
        }
    }
    (file, lengths)
}

fn packets_of(mut pcapng: &[u8]) -> Vec<&[u8]> {
    const ENHANCED_PACKET: usize = 6;
    let blocks = std::iter::from_fn(|| pcapng.split_off(..word(pcapng.get(..8)?, 4)));
    blocks.filter(|block| word(block, 0) == ENHANCED_PACKET).map(|block| &block[28..][..word(block, 20)]).collect()
}

/// The packet, with `payload` behind its IP header.
fn with_ip_payload(packet: &[u8], payload: &[u8]) -> Vec<u8> {
    let mut packet = [&packet[..IP_HEADER_END], payload].concat();
    packet[ETHERNET_HEADER + 2..][..2].copy_from_slice(&(20 + payload.len() as u16).to_be_bytes());
    packet
}

#[track_caller]
fn assert_checksums_are_right(packet: &[u8]) {
    let sliced = SlicedPacket::from_ethernet(packet).unwrap();
    let Some(NetSlice::Ipv4(ip)) = sliced.net else { panic!("the tests send IPv4") };
    let ip = ip.header().to_header();
    assert_eq!(ip.header_checksum, ip.calc_header_checksum());
    match sliced.transport {
        Some(TransportSlice::Tcp(tcp)) => {
            assert_eq!(Ok(tcp.checksum()), tcp.calc_checksum_ipv4(ip.source, ip.destination))
        }
        Some(TransportSlice::Udp(udp)) => {
            assert_eq!(Ok(udp.checksum()), udp.to_header().calc_checksum_ipv4(&ip, udp.payload()));
            assert_checksums_are_right(&udp.payload()[8..]);
        }
        _ => assert!(ip.is_fragmenting_payload()),
    }
}

/// Redacts a capture whose packets `change` has replaced, and returns the output.
#[track_caller]
fn assert_redacted(change: impl FnMut(&[u8]) -> Vec<Vec<u8>>) -> Vec<u8> {
    const STORY: [&str; 4] = ["time", "length", "request", "findings"];
    let (input, lengths) = changed(&reading(&[MARKER, "other"]), change);
    let output = redact(&input, &[]);
    assert_eq!(packets_of(&output).iter().map(|packet| packet.len()).collect::<Vec<_>>(), lengths);
    packets_of(&output).into_iter().for_each(assert_checksums_are_right);
    for private in [&MARKER.as_bytes()[..6], &CLIENT_IP, &SERVER.ip().octets(), &[2, 0, 0, 0, 0, 1]] {
        assert!(!holds(&output, private), "{private:?}");
    }
    let after = frames(&output);
    assert_eq!((after.len(), members(&after, &STORY)), (4, members(&frames(&input), &STORY)));
    output
}

#[test]
fn options_and_padding_are_blanked() {
    assert_redacted(|packet| {
        let (header, payload) = packet[IP_HEADER_END..].split_at(20);
        let mut segment = [header, &[254, 12], &MARKER.as_bytes()[..10], payload].concat();
        segment[12] += 3 << 4;
        vec![[&with_ip_payload(packet, &segment), MARKER.as_bytes()].concat()]
    });
}

#[test]
fn a_tunnel_stays_with_other_addresses() {
    let output = assert_redacted(|packet| {
        let builder = PacketBuilder::ethernet2([2, 0, 0, 0, 0, 1], [2; 6]).ipv4(CLIENT_IP, [198, 51, 100, 77], 64);
        let mut outer = Vec::new();
        builder.udp(50_000, 4789).write(&mut outer, &[&[8, 0, 0, 0, 0, 0, 1, 0], packet].concat()).unwrap();
        vec![outer]
    });
    assert!(!holds(&output, [198, 51, 100, 77]));
}

#[test]
fn fragments_stay_fragments_in_any_order() {
    let mut id = 0;
    let output = assert_redacted(|packet| {
        id += 1;
        let parts: Vec<_> = packet[IP_HEADER_END..].chunks(32).collect();
        let fragment = |(index, part): (usize, &&[u8])| {
            let more = if index + 1 < parts.len() { 0x20 } else { 0 };
            let mut fragment = with_ip_payload(packet, part);
            fragment[ETHERNET_HEADER + 4..][..4].copy_from_slice(&[0, id, more, 4 * index as u8]);
            fragment
        };
        parts.iter().enumerate().rev().map(fragment).collect()
    });
    assert!(frames(output)[1].to_string().contains("xxxxxxxx"));
}

#[test]
fn repeats_and_copies_behind_nat_get_the_same_bytes() {
    let output = assert_redacted(|packet| {
        let mut translated = packet.to_vec();
        let server = memchr::memmem::find(packet, &SERVER.ip().octets()).unwrap();
        translated[server..][..4].copy_from_slice(&[10, 1, 2, 3]);
        vec![packet.to_vec(), translated, packet.to_vec()]
    });
    for copies in packets_of(&output).chunks(3) {
        let payloads: Vec<_> = copies.iter().map(|packet| &packet[IP_HEADER_END + 20..]).collect();
        assert_eq!(payloads, [payloads[0]; 3]);
    }
}

#[test]
fn other_traffic_is_left_out_and_counted() {
    let (files, mut capture) = (Scratch::default(), Capture::default());
    let (mut ours, mut web) = (capture.open(0), capture.open_to(1, "192.0.2.1:80".parse().unwrap()));
    capture.send_bytes(&mut web, End::Client, format!("GET /{MARKER} HTTP/1.1\r\n\r\n").as_bytes());
    capture.send(&mut ours, End::Client, &get("key", 1)).half_open(2, SERVER);
    let output = files.path("safe");
    run_on(capture.bytes, &["redact", "-w", &output]).with_code(0).having_said("dropped: 4 packets");
    // The handshake, the request, and the attempt to connect.
    assert_eq!(packets_of(&fs::read(output).unwrap()).len(), 5);
}

#[test]
fn a_frame_is_completed_long_after_its_start_was_written() {
    let (mut capture, slow) = (Capture::default(), set(MARKER, MARKER, 1).to_bytes());
    let (mut stalled, mut busy) = (capture.open(0), capture.open(1));
    capture.segment_size = 60_000;
    capture.send_bytes(&mut stalled, End::Client, &slow[..41]);
    for opaque in 0..18 {
        capture.send(&mut busy, End::Client, &set("large", vec![1; 1 << 20], opaque));
    }
    capture.send_bytes(&mut stalled, End::Client, &slow[41..]);
    let output = redact(&capture.bytes, &[]);
    assert_checksums_are_right(packets_of(&output)[6]);
    let last = run_on(&output, &["--format", "json", "--conn", "2"]).frames();
    assert_eq!((&last[0]["length"], last[0].get("findings")), (&slow.len().into(), None));
    assert!(!holds(&output, &MARKER[..6]));
}

#[test]
fn the_opening_of_a_proxy_is_blanked_and_its_frames_stay() {
    let connect = format!("CONNECT {MARKER}:11210 HTTP/1.1\r\n\r\n");
    let cases = [("PROXY TCP4 203.0.113.7 192.0.2.1 99 3128\r\n", ""), (&connect, "HTTP/1.1 200 OK\r\n\r\n")];
    for (opening, answer) in cases {
        let mut capture = Capture::default();
        let mut link = capture.open_to(0, "192.0.2.1:3128".parse().unwrap());
        capture.send_bytes(&mut link, End::Client, opening.as_bytes()).send_bytes(
            &mut link,
            End::Server,
            answer.as_bytes(),
        );
        capture.call(&mut link, &get("key", 1), 100, &hit(&get("key", 1), "value"));
        let output = redact(capture.bytes, &[]);
        assert!(!holds(&output, MARKER) && !holds(&output, "203.0.113.7"));
        assert_eq!(members(&frames(output), &["request"]), [[Value::Null], [1.into()]]);
    }
}
