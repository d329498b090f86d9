//! Random conversations through random damage, against a model that writes each captured byte into an array.

use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Peers, Tap};
use crate::input::net::recorder::Piece;
use crate::input::net::{Lane, LinkType, Source};
use crate::stream::Side;

const HEADERS_LEN: usize = 40;

#[derive(Clone, Debug)]
struct Turn {
    is_server: bool,
    len: usize,
    /// For each copy in the capture: how many earlier bytes it repeats, and by how many places it is late.
    copies: Vec<(usize, usize)>,
}

fn turns(least_copies: usize) -> impl Strategy<Value = Vec<Turn>> {
    let copy = (prop_oneof![Just(0), 0..30_usize], prop_oneof![Just(0), 0..12_usize]);
    let turn = (any::<bool>(), 1..20_usize, vec(copy, least_copies..3));
    vec(turn.prop_map(|(is_server, len, copies)| Turn { is_server, len, copies }), 1..40)
}

fn initial_numbers() -> impl Strategy<Value = [u32; 2]> {
    prop::array::uniform2(prop_oneof![any::<u32>(), u32::MAX - 200..])
}

fn byte(side: Side, offset: usize) -> u8 {
    ((offset * 2 + side.index()) % 255 + 1) as u8
}

struct Capture {
    packets: Vec<Vec<u8>>,
    /// The model: `None` for a byte that no packet holds.
    streams: [Vec<Option<u8>>; 2],
    /// For each byte, how much of the peer's stream had been sent before it.
    causes: [Vec<usize>; 2],
}

fn capture(peers: &mut Peers, turns: &[Turn]) -> Capture {
    let (mut streams, mut causes): ([Vec<_>; 2], [Vec<_>; 2]) = Default::default();
    let mut packets = Vec::new();
    for (place, turn) in turns.iter().enumerate() {
        let side = Side::BOTH[usize::from(turn.is_server)];
        let start = streams[side.index()].len();
        let end = start + turn.len;
        streams[side.index()].resize(end, None);
        causes[side.index()].resize(end, streams[side.other().index()].len());
        for &(repeated, delay) in &turn.copies {
            let range = start.saturating_sub(repeated)..end;
            let mut sender = peers.clone();
            sender.next[side.index()] = sender.next[side.index()].wrapping_sub((start - range.start) as u32);
            packets.push((place + delay, sender.say(side, range.clone().map(|at| byte(side, at)).collect::<Vec<_>>())));
            range.for_each(|at| streams[side.index()][at] = Some(byte(side, at)));
        }
        peers.say(side, vec![0; turn.len]);
    }
    packets.sort_by_key(|(place, _)| *place);
    Capture { packets: packets.into_iter().map(|(_, packet)| packet).collect(), streams, causes }
}

/// The delivered streams by true side, and whether no byte came before its causes.
fn delivered(tap: &mut Tap, capture: &Capture) -> ([Vec<Option<u8>>; 2], bool) {
    tap.finish();
    assert!(tap.sink.connections.len() <= 1);
    let (mut streams, mut is_causal): ([Vec<_>; 2], _) = (Default::default(), true);
    for connection in &tap.sink.connections {
        let is_swapped = connection.opening.ends.unwrap()[0].port() == 11_210;
        for (side, piece, _) in &connection.pieces {
            let side = side.index() ^ usize::from(is_swapped);
            match piece {
                Piece::Bytes(bytes) => {
                    streams[side].extend(bytes.iter().copied().map(Some));
                    is_causal &= capture.causes[side][streams[side].len() - 1] <= streams[1 - side].len();
                }
                Piece::Gap(gap) => streams[side].extend(vec![None; gap.bytes.unwrap() as usize]),
            }
        }
    }
    (streams, is_causal)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 500, ..Default::default() })]

    #[test]
    fn every_captured_byte_is_delivered_and_every_other_is_a_gap(turns in turns(0), next in initial_numbers()) {
        let (mut tap, mut peers) = (Tap::default(), Peers { next, ..Peers::new(1) });
        tap.see_all(peers.handshake());
        let capture = capture(&mut peers, &turns);
        tap.see_all(&capture.packets);
        tap.see_all(peers.farewell());
        prop_assert_eq!(delivered(&mut tap, &capture).0, capture.streams);
    }

    #[test]
    fn no_byte_comes_before_those_that_it_answers(mut turns in turns(0), next in initial_numbers()) {
        // A segment that repeats earlier bytes has a later acknowledgement than they had.
        turns.iter_mut().flat_map(|turn| &mut turn.copies).for_each(|(repeated, _)| *repeated = 0);
        let (mut tap, mut peers) = (Tap::default(), Peers { next, ..Peers::new(1) });
        tap.see_all(peers.handshake());
        let capture = capture(&mut peers, &turns);
        tap.see_all(&capture.packets);
        tap.see_all(peers.farewell());
        prop_assert!(delivered(&mut tap, &capture).1);
    }

    #[test]
    fn a_late_start_loses_nothing_to_reordering(turns in turns(1), next in initial_numbers()) {
        let mut tap = Tap::default();
        let capture = capture(&mut Peers { next, ..Peers::new(1) }, &turns);
        tap.see_all(&capture.packets);
        prop_assert_eq!(delivered(&mut tap, &capture).0, capture.streams);
    }

    #[test]
    fn two_captures_give_every_byte_that_either_has(
        turns in turns(1),
        next in initial_numbers(),
        fates in vec((0..3_u8, 0..40_u64), 120),
    ) {
        let (mut tap, mut peers) = (Tap::default(), Peers { next, ..Peers::new(1) });
        tap.reassembler.expect_overlap(String::new());
        tap.see_all(peers.handshake());
        let capture = capture(&mut peers, &turns);
        for (packet, &(lacking, pause)) in capture.packets.iter().zip(&fates) {
            for lane in (0..2).filter(|&lane| lane != lacking) {
                tap.reassembler.set_source(Source { lane: Lane(lane), has_rival: true });
                tap.see(packet);
            }
            // Long enough for waits to end, and too short for a packet that is only late to become a gap.
            tap.idle(Duration::from_micros(pause * 150));
        }
        prop_assert_eq!(delivered(&mut tap, &capture).0, capture.streams);
    }

    #[test]
    fn a_snaplen_costs_bytes_but_never_their_places(turns in turns(1), kept in 0..20_usize) {
        let (mut tap, mut peers) = Tap::connected();
        let capture = capture(&mut peers, &turns);
        capture.packets.iter().for_each(|packet| tap.see_cut(LinkType::RAW, packet, HEADERS_LEN + kept));
        for (got, sent) in delivered(&mut tap, &capture).0.iter().zip(&capture.streams) {
            prop_assert_eq!(got.len(), sent.len());
            prop_assert!(got.iter().zip(sent).all(|(got, sent)| got.is_none() || got == sent));
        }
    }

    #[test]
    fn arbitrary_packets_keep_the_contract(steps in vec((any::<[u8; 2]>(), vec(60..90_u8, 0..12)), 0..60)) {
        let step = |(head, bytes): &([u8; 2], Vec<u8>)| [&head[..], &[bytes.len() as u8], bytes].concat();
        crate::input::net::fuzzing::fuzz(&steps.iter().flat_map(step).collect::<Vec<_>>());
    }
}
