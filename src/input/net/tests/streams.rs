//! What happens to TCP in captures, one case at a time.

use std::time::Duration;

use super::{CLIENT, Peers, SERVER, Tap};
use crate::input::net::LinkType;
use crate::input::net::tcp::wait::{GRACE, HOLE_TIMEOUT, HOLE_TIMEOUT_WITHOUT_ACKS};
use crate::stream::{Ending, Origin};

#[test]
fn delivers_at_once_and_closes_after_both_fins() {
    let (mut tap, mut peers) = Tap::connected();
    assert!(tap.sink.connections.is_empty());
    tap.see_all([peers.say(CLIENT, "get"), peers.say(SERVER, "value")]);
    assert_eq!(tap.transcript(), ">get <value");
    tap.see_all(peers.farewell());
    let connection = &tap.sink.connections[0];
    assert_eq!((connection.opening.origin, connection.ending), (Origin::Handshake, Some(Ending::Closed)));
    assert_eq!(connection.opening.ends.unwrap().map(|end| end.to_string()), ["10.0.0.1:40001", "192.0.2.1:11210"]);
}

#[test]
fn a_reply_recorded_first_comes_after_its_request() {
    let (mut tap, mut peers) = Tap::connected();
    let (request, reply) = (peers.say(CLIENT, "get"), peers.say(SERVER, "value"));
    tap.see_all([reply, request]);
    assert_eq!((tap.transcript(), &tap.sink.packets[..]), (">get <value".into(), &[5, 4][..]));
}

#[test]
fn an_acknowledged_hole_is_a_gap_after_the_grace() {
    let (mut tap, mut peers) = Tap::connected();
    let [_, second] = ["lost", "get"].map(|text| peers.say(CLIENT, text));
    tap.see_all([second, peers.say(SERVER, "value")]);
    tap.idle(GRACE / 2);
    assert_eq!(tap.transcript(), "");
    tap.idle(GRACE / 2);
    assert_eq!(tap.transcript(), ">[4 Lost] >get <value");
}

#[test]
fn an_unacknowledged_hole_waits_for_the_retransmission() {
    let (mut tap, mut peers) = Tap::connected();
    let [first, second, _, fourth] = ["aa", "bb", "cc", "dd"].map(|text| peers.say(CLIENT, text));
    tap.see(second);
    tap.idle(HOLE_TIMEOUT / 2);
    tap.see_all([first, fourth]);
    assert_eq!(tap.transcript(), ">aa >bb");
    assert_eq!(tap.reassembler.counters().out_of_order, 1);
    tap.idle(HOLE_TIMEOUT);
    assert_eq!(tap.transcript(), ">aa >bb >[2 Lost] >dd");
}

#[test]
fn steady_loss_does_not_build_a_backlog() {
    let (mut tap, mut peers) = Tap::connected();
    for round in 0_usize..100 {
        peers.say(CLIENT, "lost");
        tap.see_all([peers.say(CLIENT, "get"), peers.say(SERVER, "value")]);
        tap.idle(GRACE / 10);
        assert!(tap.transcript().matches("value").count() >= round.saturating_sub(20));
    }
}

#[test]
fn one_direction_alone_waits_for_nothing_of_the_other() {
    let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
    tap.see(&peers.handshake()[1]);
    let [first, _, third] = ["aa", "bb", "cc"].map(|text| {
        peers.say(CLIENT, "get");
        peers.say(SERVER, text)
    });
    tap.see_all([first, third]);
    assert_eq!(tap.transcript(), "<aa");
    tap.idle(HOLE_TIMEOUT_WITHOUT_ACKS);
    assert_eq!(tap.transcript(), "<aa <[2 Lost] <cc");
}

#[test]
fn directions_captured_by_different_clocks_lose_no_bytes() {
    let (mut tap, mut peers) = Tap::connected();
    let [first, second] = ["1", "2"].map(|n| [peers.say(CLIENT, "get".to_owned() + n), peers.say(SERVER, n)]);
    tap.see(&first[1]);
    tap.idle(GRACE);
    tap.see_all([&first[0], &second[1]]);
    tap.idle(GRACE);
    tap.see(&second[0]);
    assert_eq!(tap.finish(), ">[4 Lost] <1 >[Lost] >get1 <2 >get2");
}

#[test]
fn acknowledgements_that_are_made_up_do_no_harm() {
    for ack in [0, 1, 9999, 0x9000_0000] {
        let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
        for (side, text) in [(CLIENT, "aa"), (SERVER, "bb"), (CLIENT, "cc"), (SERVER, "dd")] {
            tap.see(peers.segment(side, text.as_bytes(), |tcp| tcp.acknowledgment_number = ack));
        }
        let transcript = tap.finish();
        assert!(transcript.starts_with(">aa <bb >cc") && transcript.contains("<dd"), "{transcript}");
    }
}

#[test]
fn a_late_start_is_sorted_and_keeps_its_place_among_other_connections() {
    let (mut tap, mut known) = Tap::connected();
    let mut late = Peers::new(2);
    let [first, second] = ["aa", "bb"].map(|text| late.say(CLIENT, text));
    tap.see_all([late.say(SERVER, "cc"), second, first, known.say(CLIENT, "xx"), late.say(CLIENT, "dd")]);
    tap.idle(Duration::from_millis(100));
    assert_eq!(tap.transcript(), "<aa <bb >cc <dd | >xx");
    assert_eq!(tap.sink.packets, [6, 5, 4, 7, 8]);
    assert_eq!(tap.sink.connections[0].opening.origin, Origin::Midstream);
}

#[test]
fn a_handshake_in_any_order_names_the_client() {
    for order in [[1, 0, 2, 3, 4], [3, 2, 1, 0, 4], [4, 3, 2, 1, 0], [0, 2, 3, 1, 4], [4, 1, 0, 2, 3]] {
        let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
        let packets = [&peers.handshake()[..], &[peers.say(CLIENT, "get"), peers.say(SERVER, "value")]].concat();
        tap.see_all(order.map(|index| &packets[index]));
        assert_eq!(tap.finish(), ">get <value", "{order:?}");
        assert_eq!(tap.sink.connections[0].opening.origin, Origin::Handshake);
    }
}

#[test]
fn keep_alives_add_nothing() {
    for garbage in [&b""[..], b"\0"] {
        let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
        for text in ["aa", "bb"] {
            tap.see(peers.clone().segment(CLIENT, garbage, |tcp| tcp.sequence_number -= 1));
            tap.see(peers.say(CLIENT, text));
        }
        assert_eq!((tap.finish(), tap.reassembler.counters().retransmissions), (">aa >bb".into(), 0));
    }
}

#[test]
fn ports_are_used_again() {
    // With the same numbers, with others, and with the first connection's end or the second's start not captured.
    for (next, has_end, has_start) in
        [([1000, 5000], true, true), ([77, 88], false, true), ([77, 88], true, false), ([1 << 31; 2], false, false)]
    {
        let (mut tap, mut old) = Tap::connected();
        tap.see(old.say(CLIENT, "old"));
        tap.see_all(old.farewell().iter().filter(|_| has_end));
        let mut new = Peers { next, ..old };
        tap.see_all(new.handshake().iter().filter(|_| has_start));
        tap.see_all([new.say(CLIENT, "new"), new.say(SERVER, "reply")]);
        assert_eq!(tap.finish(), ">old | >new <reply");
    }
}

#[test]
fn a_second_interface_may_repeat_a_whole_connection() {
    let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
    let packets = [&peers.handshake()[..], &[peers.say(CLIENT, "get")], &peers.farewell()].concat();
    tap.see_all(&packets);
    tap.nanoseconds = 1;
    tap.see_all(&packets);
    assert_eq!((tap.finish(), tap.reassembler.counters().retransmissions), (">get".into(), 1));
}

#[test]
fn a_syn_may_carry_data() {
    let (mut tap, mut peers) = (Tap::default(), Peers::new(1));
    tap.see_all([peers.syn("get"), peers.segment(SERVER, b"", |tcp| tcp.syn = true), peers.say(SERVER, "value")]);
    assert_eq!(tap.transcript(), ">get <value");
}

#[test]
fn data_may_cross_a_reset() {
    let (mut tap, mut peers) = Tap::connected();
    tap.see_all([peers.say(CLIENT, "get"), peers.clone().segment(CLIENT, b"why", |tcp| tcp.rst = true)]);
    tap.see(peers.say(SERVER, "value"));
    tap.idle(GRACE);
    assert_eq!((tap.transcript(), tap.sink.connections[0].ending), (">get <value".into(), Some(Ending::Reset)));
    assert_eq!(tap.reassembler.counters().resets, 1);
}

#[test]
fn a_lost_fin_is_no_gap() {
    let (mut tap, mut peers) = Tap::connected();
    tap.see(peers.say(CLIENT, "quit"));
    peers.segment(CLIENT, b"", |tcp| tcp.fin = true);
    tap.see(peers.say(SERVER, "bye"));
    assert_eq!(tap.finish(), ">quit <bye");
}

#[test]
fn the_end_of_the_input_gives_up_every_hole() {
    let (mut tap, mut peers) = Tap::connected();
    let [_, second, _] = ["aa", "bb", "ccc"].map(|text| peers.say(SERVER, text));
    tap.see_all([second, peers.say(CLIENT, "")]);
    assert_eq!(tap.finish(), "<[2 Lost] <bb <[3 Lost]");
    assert_eq!(tap.sink.connections[0].ending, Some(Ending::InputEnded));
}

#[test]
fn a_short_snaplen_leaves_gaps_of_known_length() {
    let (mut tap, mut peers) = Tap::connected();
    tap.see_cut(LinkType::RAW, &peers.say(CLIENT, "get key"), 43);
    tap.see_cut(LinkType::RAW, &peers.say(SERVER, "value"), 34);
    assert_eq!(tap.transcript(), ">get >[4 Snaplen] <[5 Snaplen]");
    assert_eq!(tap.reassembler.counters().cut_packets, 2);
}

#[test]
fn a_clock_that_is_set_back_does_not_stop_the_waits() {
    let (mut tap, mut peers) = Tap::connected();
    tap.nanoseconds -= 3_600_000_000_000;
    peers.say(CLIENT, "lost");
    tap.see(peers.say(SERVER, "value"));
    tap.nanoseconds += 1_000_000_000;
    tap.see(Peers::new(2).syn(""));
    assert_eq!(tap.transcript(), ">[4 Lost] <value");
}
