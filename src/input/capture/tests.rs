//! What is written reads back. The formats that only others write are tested through the command line.

use std::fs;
use std::num::NonZeroU64;

use etherparse::{NetSlice, SlicedPacket, TransportSlice};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::input::net::recorder::{Piece, Recorder};
use crate::input::net::{Packet, Reassembler};
use crate::stream::{Ending, FlowId, Gap, GapCause, Opening, Origin, Side, Stamp, StreamSink, Timestamp};

const FLOW: FlowId = FlowId(0);
const AT: Stamp = Stamp { packet: None, time: Some(Timestamp(1_800_000_000_123_456_789)) };

fn written(tell: impl Fn(&mut SegmentWriter)) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = SegmentWriter::new(Writer::create(file.path(), &[]).unwrap());
    tell(&mut writer);
    writer.finish().unwrap();
    fs::read(file.path()).unwrap()
}

fn for_each_packet(file: &[u8], mut take: impl FnMut(&Packet<'_>)) {
    let mut reader = Reader::new(peeked(file));
    while let Some(Record::Packet(PacketRecord { time, link, data, wire_length })) = reader.next_record().unwrap() {
        take(&Packet { number: NonZeroU64::MIN, time, link, data: reader.bytes(data), wire_length });
    }
}

fn peeked(file: &[u8]) -> Buffer<'_> {
    let mut input = Buffer::new(file);
    assert!(is_capture(&mut input).unwrap());
    input
}

fn read_back(file: &[u8]) -> Recorder {
    let (mut reassembler, mut recorder) = (Reassembler::default(), Recorder::default());
    for_each_packet(file, |packet| reassembler.packet(packet, &mut recorder));
    reassembler.finish(&mut recorder);
    recorder
}

fn between(client: &str, server: &str) -> Opening {
    Opening { ends: Some([client.parse().unwrap(), server.parse().unwrap()]), origin: Origin::Handshake }
}

fn converse(sink: &mut impl StreamSink, opening: Opening, ending: Ending) {
    sink.open(FLOW, opening, AT);
    sink.data(FLOW, Side::First, b"get", AT);
    sink.gap(FLOW, Side::Second, Gap { bytes: Some(2), cause: GapCause::Lost }, AT);
    sink.data(FLOW, Side::Second, b"lue", AT);
    sink.close(FLOW, ending, AT);
}

#[test]
fn connections_on_the_same_ports_read_back_with_their_gaps_times_and_endings() {
    for opening in [between("192.0.2.9:4000", "192.0.2.1:11210"), between("[2001:db8::9]:4000", "[::1]:11210")] {
        let endings = [Ending::Closed, Ending::Reset, Ending::InputEnded];
        let file = written(|writer| endings.iter().for_each(|&ending| converse(writer, opening, ending)));
        let connections = read_back(&file).connections;
        assert_eq!(connections.iter().flat_map(|connection| connection.ending).collect::<Vec<_>>(), endings);
        for connection in connections {
            assert_eq!((connection.opening, connection.transcript().as_str()), (opening, ">get <[2 Lost] <lue"));
            assert!(connection.pieces.iter().all(|(.., at)| at.time == AT.time));
        }
    }
}

#[test]
fn bytes_without_addresses_get_some_and_are_cut_into_segments() {
    let bytes: Vec<u8> = (0..=255).cycle().take(200_000).collect();
    let file = written(|writer| {
        writer.open(FLOW, Opening { ends: None, origin: Origin::Pasted }, Stamp::default());
        writer.data(FLOW, Side::First, &bytes, Stamp::default());
        writer.gap(FLOW, Side::First, Gap { bytes: Some(7), cause: GapCause::Omitted }, Stamp::default());
    });
    let connection = &read_back(&file).connections[0];
    assert!(connection.bytes(Side::First) == bytes);
    assert!(matches!(connection.pieces.last(), Some((Side::First, Piece::Gap(Gap { bytes: Some(7), .. }), _))));
}

#[test]
fn checksums_are_right() {
    let file = written(|writer| converse(writer, between("192.0.2.9:4000", "192.0.2.1:11210"), Ending::Closed));
    let mut count = 0;
    for_each_packet(&file, |packet| {
        let layers = SlicedPacket::from_ip(packet.data).unwrap();
        let (Some(NetSlice::Ipv4(ip)), Some(TransportSlice::Tcp(tcp))) = (layers.net, layers.transport) else {
            panic!()
        };
        let ip = ip.header().to_header();
        assert_eq!(ip.header_checksum, ip.calc_header_checksum());
        assert_eq!(Ok(tcp.checksum()), tcp.calc_checksum_ipv4(ip.source, ip.destination));
        count += 1;
    });
    assert_eq!(count, 10);
}

#[cfg(unix)]
#[test]
fn an_input_is_not_written_over_through_any_link() {
    let folder = tempfile::tempdir().unwrap();
    let [input, soft, hard] = ["input", "soft", "hard"].map(|name| folder.path().join(name));
    fs::write(&input, "kept").unwrap();
    std::os::unix::fs::symlink(&input, &soft).unwrap();
    fs::hard_link(&input, &hard).unwrap();
    for path in [&input, &soft, &hard] {
        let error = Writer::create(path, std::slice::from_ref(&input)).err().unwrap();
        assert!(error.to_string().contains("is an input"));
    }
    assert_eq!(fs::read(&input).unwrap(), b"kept");
}

#[cfg(unix)]
#[test]
fn a_file_that_others_could_read_becomes_private() {
    use std::os::unix::fs::PermissionsExt;

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::set_permissions(file.path(), PermissionsExt::from_mode(0o644)).unwrap();
    Writer::create(file.path(), &[]).unwrap();
    assert_eq!(file.path().metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(11210), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_edit_causes_a_panic(edits in prop::collection::vec((any::<Index>(), any::<u8>()), 1..8), is_pcap: bool) {
        let mut file = written(|writer| converse(writer, between("192.0.2.9:1", "192.0.2.1:2"), Ending::Closed));
        if is_pcap {
            file = hex::decode("d4c3b2a10200040000000000000000000000040065000000").unwrap();
            file.extend([[1, 0, 20, 20, 0, 0, 0, 0, 0].map(u32::to_le_bytes).as_flattened(); 8].concat());
        }
        for (index, byte) in edits {
            *index.get_mut(&mut file) = byte;
        }
        fuzzing::fuzz(&file);
    }
}
