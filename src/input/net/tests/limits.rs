//! What is held, and what is given up.

use super::layers::ipv4_fragment;
use super::{CLIENT, Peers, SERVER, Tap};
use crate::input::net::fragments;
use crate::input::net::tcp::table::{MAX_DORMANT, MAX_HELD_BYTES, MAX_OPEN};
use crate::stream::Ending;

#[test]
fn twenty_mebibytes_in_reverse_come_whole() {
    let document: Vec<u8> = (0..=250).collect::<Vec<u8>>().repeat((20 << 20) / 251 + 1);
    for has_handshake in [true, false] {
        let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
        tap.see_all(peers.handshake().iter().filter(|_| has_handshake));
        let mut packets: Vec<_> = document.chunks(1448).map(|chunk| peers.say(CLIENT, chunk)).collect();
        // The acknowledgement comes first, and the whole takes longer than the grace.
        packets.push(peers.say(SERVER, ""));
        tap.see_all(packets.iter().rev());
        tap.reassembler.finish(&mut tap.sink);
        assert!(tap.sink.connections[0].bytes(CLIENT) == document);
    }
}

#[test]
fn a_full_buffer_gives_up_the_oldest_wait() {
    let (mut tap, mut peers) = Tap::connected();
    peers.say(CLIENT, "lost");
    let chunk = [7; 60_000];
    (0..MAX_HELD_BYTES / chunk.len() + 1).for_each(|_| tap.see(peers.say(CLIENT, chunk)));
    let connection = &mut tap.sink.connections[0];
    assert_eq!(connection.pieces.drain(1..).count(), MAX_HELD_BYTES / chunk.len() + 1);
    assert_eq!(connection.transcript(), ">[4 Limit]");
    assert_eq!((&tap.sink.notices[..], tap.reassembler.counters().waits_given_up), (&["reassembly-limit"][..], 1));
}

#[test]
fn half_open_connections_do_not_push_out_one_in_use() {
    let (mut tap, mut peers) = Tap::connected();
    tap.see(peers.say(CLIENT, "get"));
    (0..3 * MAX_DORMANT as u32).for_each(|client| tap.see(Peers::new(client + 2).syn("")));
    tap.see(peers.say(SERVER, "value"));
    assert_eq!((tap.finish(), &tap.sink.notices[..]), (">get <value".into(), &["half-open-limit"][..]));
    assert!(tap.reassembler.counters().connections_evicted >= 2 * MAX_DORMANT as u64);
}

#[test]
fn the_quietest_open_connections_are_given_up() {
    let (mut tap, mut busy) = Tap::connected();
    for client in 0..MAX_OPEN as u32 {
        if client % 1000 == 0 {
            tap.see(busy.say(CLIENT, "get"));
        }
        tap.see(Peers::new(client + 2).syn("get"));
    }
    let endings: Vec<_> = tap.sink.connections.iter().map(|connection| connection.ending).collect();
    assert_eq!((endings[0], endings[1], endings[MAX_OPEN]), (None, Some(Ending::Evicted), None));
    assert_eq!(tap.sink.notices, ["connection-limit"]);
}

#[test]
fn fragments_that_never_complete_are_given_up() {
    let mut tap = Tap::default();
    (0..2 * fragments::MAX_BYTES / 8000).for_each(|id| tap.see(ipv4_fragment(id as u16, 8, false, &[0; 8000])));
    assert!(tap.reassembler.counters().fragments_given_up >= fragments::MAX_BYTES as u64 / 8000);
    tap.finish();
    assert_eq!(tap.reassembler.counters().fragments_given_up, tap.packets);
    assert_eq!(tap.sink.notices, ["ip-fragments"]);
}
