//! The stage as a whole: which connections it takes, and how they wait for keys.

use std::io::Write;
use std::num::NonZeroU64;
use std::time::Instant;

use super::peers::{CLIENT, Setup, Talk};
use super::{tls12, tls13};
use crate::input::net::recorder::{Recorded, Recorder};
use crate::input::tls::decrypting::{LIVE_WAIT, MAX_WAITING_BYTES};
use crate::input::tls::fuzzing::{hellos, record};
use crate::input::tls::record::APPLICATION_DATA;
use crate::input::tls::{Counters, Decrypting, KeyLog};
use crate::stream::{Ending, FlowId, Gap, GapCause, Opening, Origin, Side, Stamp, StreamSink};

const FLOW: FlowId = FlowId(0);

type Stage = Decrypting<Recorder>;

fn stage(log: &str) -> Stage {
    let mut stage = Stage::new(Recorder::default(), KeyLog::default());
    stage.add_secrets(log.as_bytes());
    stage
}

fn open(stage: &mut Stage, origin: Origin) {
    stage.open(FLOW, Opening { ends: None, origin }, Stamp::default());
}

/// Each segment's packet number is its index and one.
fn send(stage: &mut Stage, segments: &[(usize, Vec<u8>)]) {
    for (number, (side, bytes)) in (1..).zip(segments) {
        stage.data(FLOW, Side::BOTH[*side], bytes, Stamp { packet: NonZeroU64::new(number), time: None });
    }
}

fn connect(stage: &mut Stage, origin: Origin, segments: &[(usize, Vec<u8>)]) {
    open(stage, origin);
    send(stage, segments);
    stage.close(FLOW, Ending::Closed, Stamp::default());
}

fn finish(stage: Stage) -> (Recorder, Counters) {
    let (sink, counters) = stage.finish();
    sink.assert_all_closed();
    (sink, counters)
}

#[track_caller]
fn assert_all_of(connection: &Recorded, talk: &Talk) {
    assert_eq!(connection.notices, [""; 0]);
    assert!(Side::BOTH.map(|side| connection.bytes(side)) == talk.said);
}

#[test]
fn plain_connections_pass_untouched() {
    let plain: [&[&[u8]]; 4] = [
        &[b"\x80\0\0\0\0\0", b"\x17\x03\x03\0\x01!"],
        &[b"\x16", b"\x03", b"no"],
        &[b"\x16\x03"],
        &[b"\x18\x03\x03\0\x01!"],
    ];
    for segments in plain {
        let mut stage = stage("");
        connect(&mut stage, Origin::Handshake, &segments.iter().map(|bytes| (0, bytes.to_vec())).collect::<Vec<_>>());
        let (sink, counters) = finish(stage);
        assert_eq!((sink.connections[0].bytes(Side::First), counters), (segments.concat(), Counters::default()));
        assert_eq!(sink.packets, (1..=segments.len() as u64).collect::<Vec<_>>());
    }
}

#[test]
fn decrypts_however_the_records_are_cut() {
    let talk = Setup::new(tls12()).connect().chat();
    for len in [1, 3, 1448] {
        let cut = talk.records.iter().flat_map(|(side, bytes)| bytes.chunks(len).map(|chunk| (*side, chunk.to_vec())));
        let mut stage = stage(&talk.log());
        connect(&mut stage, Origin::Handshake, &cut.collect::<Vec<_>>());
        let (sink, counters) = finish(stage);
        assert_all_of(&sink.connections[0], &talk);
        assert_eq!(counters, Counters { connections: 1, undecrypted: 0 });
    }
}

#[test]
fn a_connection_that_cannot_be_read_gives_a_reason_and_nothing_else() {
    let talk = Setup::new(tls13()).connect().chat();
    let last_records = &talk.records[talk.records.len() - 4..];
    for (origin, segments, code) in
        [(Origin::Handshake, &talk.records[..], "tls-no-key"), (Origin::Midstream, last_records, "tls-no-handshake")]
    {
        let mut stage = stage("");
        connect(&mut stage, origin, segments);
        let (sink, counters) = finish(stage);
        assert_eq!((sink.connections[0].transcript(), &sink.connections[0].notices[..]), (String::new(), &[code][..]));
        assert_eq!(counters, Counters { connections: 1, undecrypted: 1 });
    }
}

#[test]
fn a_start_inside_a_record_is_recognised_at_the_next_whole_one() {
    let mut stage = stage("");
    let whole = record(APPLICATION_DATA, &[9; 40]);
    connect(&mut stage, Origin::Midstream, &[(0, b"tail".to_vec()), (1, whole.clone()), (0, whole)]);
    let connection = &finish(stage).0.connections[0];
    assert_eq!((connection.transcript(), &connection.notices[..]), (">tail".into(), &["tls-no-handshake"][..]));
}

#[test]
fn a_gap_costs_its_record() {
    let mut talk = Setup::new(tls12()).connect();
    let [_, torn, _] = ["one", "two", "three"].map(|text| talk.say(CLIENT, text.as_bytes()));
    let mut stage = stage(&talk.log());
    open(&mut stage, Origin::Handshake);
    let missing = talk.records[torn].1.drain(10..).count() as u64;
    send(&mut stage, &talk.records[..=torn]);
    stage.gap(FLOW, Side::First, Gap { bytes: Some(missing), cause: GapCause::Lost }, Stamp::default());
    send(&mut stage, &talk.records[torn + 1..]);
    let connection = &stage.inner_mut().connections[0];
    assert_eq!((&*connection.transcript(), &connection.notices[..]), (">one >[3 Encrypted] >three", &["tls-gap"][..]));
}

#[test]
fn secrets_may_follow_the_connection_and_its_bytes_keep_their_packets() {
    let talk = Setup::new(tls13()).connect().chat();
    let mut early = stage(&talk.log());
    connect(&mut early, Origin::Handshake, &talk.records);
    let mut late = stage("");
    connect(&mut late, Origin::Handshake, &talk.records);
    connect(&mut late, Origin::Handshake, &[(0, b"plain, under the same ID".to_vec())]);
    late.add_secrets(talk.log().as_bytes());
    let (early, late) = (finish(early).0, finish(late).0);
    assert_all_of(&late.connections[0], &talk);
    assert!(late.connections[0].pieces == early.connections[0].pieces);
    assert_eq!(late.connections[1].transcript(), ">plain, under the same ID");
}

#[test]
fn a_live_connection_waits_for_the_log_but_not_for_ever() {
    let talk = Setup::new(tls13()).connect().chat();
    for is_logged in [true, false] {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let mut keys = KeyLog::default();
        keys.follow(file.path()).unwrap();
        let mut stage = Stage::new(Recorder::default(), keys);
        open(&mut stage, Origin::Handshake);
        send(&mut stage, &talk.records);
        assert_eq!(stage.inner_mut().connections[0].notices, [""; 0]);
        stage.set_live(true);
        if is_logged {
            file.write_all(talk.log().as_bytes()).unwrap();
            stage.idle();
            assert_all_of(&stage.inner_mut().connections[0], &talk);
        } else {
            stage.poll(Instant::now() + LIVE_WAIT);
            assert_eq!(stage.inner_mut().connections[0].notices, ["tls-no-key"]);
        }
    }
}

#[test]
fn the_oldest_wait_is_given_up_when_too_much_is_held() {
    let [client_hello, server_hello] = hellos(0x0304, 0x1301);
    let mut segments = vec![(0, client_hello), (1, server_hello)];
    segments.resize(2 + 64, (1, record(APPLICATION_DATA, &[9; 1 << 14])));
    let mut stage = stage("");
    (0..MAX_WAITING_BYTES >> 20).for_each(|_| connect(&mut stage, Origin::Handshake, &segments));
    let connections = &stage.inner_mut().connections;
    assert_eq!((&connections[0].notices[..], connections[0].ending), (&["tls-no-key"][..], Some(Ending::Closed)));
    assert!(connections[1..].iter().all(|connection| connection.ending.is_none()));
}
