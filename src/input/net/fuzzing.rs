//! Drives the reassembler from arbitrary bytes.

use std::num::NonZeroU64;
use std::time::Duration;

use etherparse::PacketBuilder;

use super::recorder::Recorder;
use super::{Lane, LinkType, Packet, Reassembler, Source};
use crate::stream::{StreamSink, Timestamp};

/// Checks that each connection is opened and closed once, and carries something.
pub fn fuzz(steps: &[u8]) {
    let mut sink = Recorder::default();
    feed(steps, &mut sink);
    sink.assert_all_closed();
    assert!(sink.connections.iter().all(|connection| !connection.pieces.is_empty()));
    assert!(sink.connections.iter().all(|connection| connection.opening.ends.is_some()));
}

/// Each step is an action, an argument, a length and that many bytes: a packet as it stands, a segment that is built
/// from them, or a silence.
pub fn feed(mut steps: &[u8], sink: &mut impl StreamSink) {
    let mut reassembler = Reassembler::default();
    let (mut number, mut time) = (NonZeroU64::MIN, 0_i64);
    while let &[action, argument, len, ref rest @ ..] = steps {
        let (bytes, after) = rest.split_at(rest.len().min(len.into()));
        steps = after;
        let built;
        let (link, data) = match action & 7 {
            0 => {
                reassembler.idle(Duration::from_millis(u64::from(argument) << (action >> 3)), sink);
                continue;
            }
            1 => {
                time = time.wrapping_add(i64::from(argument.cast_signed()) << (2 * (action >> 3)));
                continue;
            }
            2 => (LinkType(argument.into()), bytes),
            3 => (LinkType(256 + u16::from(argument)), bytes),
            _ => {
                built = segment(argument, action & 2 != 0, bytes);
                let lane = Lane(action & 1);
                reassembler.set_source(Source { lane, has_rival: lane != Lane(0) });
                (LinkType::RAW, &built[..built.len() - usize::from(action >> 6)])
            }
        };
        let wire_length = data.len() as u32 + u32::from(action >> 4 & 3).pow(9);
        let time = (action & 8 == 0).then_some(Timestamp(time));
        reassembler.packet(&Packet { number, time, link, data, wire_length }, sink);
        number = number.saturating_add(1);
    }
    reassembler.finish(sink);
    assert_eq!(reassembler.counters().packets, number.get() - 1);
}

/// One of two connections, before or after NAT, with numbers that mostly lie close together and around the wrap.
fn segment(flags: u8, is_translated: bool, bytes: &[u8]) -> Vec<u8> {
    let is = |bit: u8| flags >> bit & 1 == 1;
    let (&[seq, ack], payload) = bytes.split_first_chunk().unwrap_or((&[0, 0], &[]));
    let number = |small: u8, is_far| u32::from(small).wrapping_sub(64) << if is_far { 24 } else { 0 };
    let mut ports = [11210, 40_000 + u16::from(is(0))];
    ports.rotate_left(is(1).into());
    let mut hosts = [[127, 0, 0, 1 + u8::from(is_translated)], [127, 0, 0, 1]];
    hosts.rotate_left(is(1).into());
    let window = u16::from(ack % 8);
    let mut tcp = PacketBuilder::ipv4(hosts[0], hosts[1], 64).tcp(ports[0], ports[1], number(seq, is(2)), window);
    tcp = if is(3) { tcp } else { tcp.ack(number(ack, is(4))) };
    tcp = if is(5) { tcp.syn() } else { tcp };
    tcp = if is(6) { tcp.fin() } else { tcp };
    tcp = if is(7) { tcp.rst() } else { tcp };
    let mut packet = Vec::new();
    tcp.write(&mut packet, payload).expect("the payload is short");
    packet
}
