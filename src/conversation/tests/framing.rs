//! Where frames start and end, however a stream is cut, damaged or imitated.

use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{RngAlgorithm, RngSeed, TestRng};

use crate::conversation::{Conversations, Foreign, Settings, Totals};
use crate::frame::{Event, EventSink, Incident, Skip};
use crate::protocol::{DEFAULT_MAX_FRAME, Draft, HEADER_LENGTH, Opcode, Status};
use crate::stream::{Ending, FlowId, Gap, GapCause, Opening, Origin, Side, Stamp, StreamSink};

/// A frame's bytes, with `None` for each that is missing.
type Bytes = Vec<Option<u8>>;

#[derive(Debug, Default)]
struct Seen {
    frames: Vec<Bytes>,
    skipped: Vec<(u64, Skip)>,
    totals: Totals,
}

impl EventSink for Seen {
    fn event(&mut self, event: Event<'_>) {
        match event {
            Event::Frame(frame) => {
                let mut bytes = known(frame.message.bytes);
                for fragment in frame.message.fragments {
                    bytes.resize(fragment.offset, None);
                    bytes.extend(known(&fragment.bytes));
                }
                bytes.resize(frame.message.header.frame_length(), None);
                self.frames.push(bytes);
            }
            Event::Incident(_, &Incident::Skipped { bytes, why, .. }, _) => self.skipped.push((bytes, why)),
            _ => {}
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}

/// One direction of a connection to the data service's port.
struct Stream(Conversations<Seen>);

impl Stream {
    fn new(origin: Origin) -> Stream {
        let settings = Settings { max_frame: DEFAULT_MAX_FRAME, collections: None };
        let mut conversations = Conversations::new(settings, Seen::default());
        let ends = (origin != Origin::Pasted).then(|| [40_000, 11_210].map(|port| ([192, 0, 2, 1], port).into()));
        conversations.open(FlowId(0), Opening { ends, origin }, Stamp::default());
        Stream(conversations)
    }

    fn segment(mut self, bytes: &[u8]) -> Stream {
        self.0.data(FlowId(0), Side::First, bytes, Stamp::default());
        self
    }

    fn gap(mut self, bytes: Option<usize>) -> Stream {
        let gap = Gap { bytes: bytes.map(|bytes| bytes as u64), cause: GapCause::Lost };
        self.0.gap(FlowId(0), Side::First, gap, Stamp::default());
        self
    }

    /// In segments and gaps of these sizes, taken in turn.
    fn send(mut self, mut bytes: &[Option<u8>], sizes: &[usize]) -> Stream {
        for &size in sizes.iter().cycle() {
            let Some(first) = bytes.first() else { break };
            let length = bytes.iter().take(size).take_while(|byte| byte.is_some() == first.is_some()).count();
            self = match bytes.split_off(..length).unwrap().iter().copied().collect::<Option<Vec<u8>>>() {
                Some(segment) => self.segment(&segment),
                None => self.gap(Some(length)),
            };
        }
        self
    }

    fn end(mut self) -> Seen {
        self.0.close(FlowId(0), Ending::InputEnded, Stamp::default());
        let (seen, totals) = self.0.finish();
        Seen { totals, ..seen }
    }
}

fn known(bytes: &[u8]) -> Bytes {
    bytes.iter().copied().map(Some).collect()
}

fn get(key: &str) -> Vec<u8> {
    Draft { key: key.as_bytes(), ..Draft::request(Opcode::GET) }.to_vec()
}

fn set(value: &[u8]) -> Vec<u8> {
    Draft { extras: &[1; 8], key: b"key", value, ..Draft::request(Opcode::SET) }.to_vec()
}

/// Frames as working software sends them, with random values.
fn frames(count: Range<usize>) -> impl Strategy<Value = Vec<Bytes>> {
    let frame = (0..5, vec(any::<u8>(), 1..150)).prop_map(|(kind, value)| {
        let hit =
            Draft { status: Some(Status::SUCCESS), extras: &[1; 4], value: &value, ..Draft::request(Opcode::GET) };
        known(&match kind {
            0 => Draft::request(Opcode::NOOP).to_vec(),
            1 => get("key"),
            2 => set(&value),
            3 => hit.to_vec(),
            _ => Draft { framing: &[2, 1, 1], ..hit }.to_vec(),
        })
    });
    vec(frame, count)
}

fn sizes() -> impl Strategy<Value = Vec<usize>> {
    vec(prop_oneof![1..4_usize, 1..60_usize, 1..2000_usize], 1..8)
}

fn origins() -> impl Strategy<Value = Origin> {
    prop::sample::select(&[Origin::Handshake, Origin::Midstream, Origin::Pasted][..])
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 300, ..Default::default() })]

    #[test]
    fn any_segmentation_gives_the_same_frames(frames in frames(1..12), sizes in sizes(), origin in origins()) {
        let seen = Stream::new(origin).send(&frames.concat(), &sizes).end();
        prop_assert_eq!(seen.frames, frames);
        prop_assert!(!seen.totals.has_damage());
    }

    /// A frame whose header is whole is shown, with every byte that was captured. Each other byte is accounted for.
    #[test]
    fn a_hole_costs_only_the_frames_that_it_touches(
        frames in frames(2..12),
        sizes in sizes(),
        (start, length) in (any::<Index>(), 1..200_usize),
    ) {
        let mut stream = frames.concat();
        let start = HEADER_LENGTH + start.index(stream.len() - HEADER_LENGTH);
        stream.iter_mut().skip(start).take(length).for_each(|byte| *byte = None);
        let mut rest = &stream[..];
        let damaged = frames.iter().map(|frame| rest.split_off(..frame.len()).unwrap().to_vec());
        let (shown, lost): (Vec<_>, Vec<_>) = damaged.partition(|frame| !frame[..HEADER_LENGTH].contains(&None));

        let seen = Stream::new(Origin::Handshake).send(&stream, &sizes).end();
        prop_assert_eq!(seen.frames, shown);
        prop_assert_eq!(seen.totals.skipped_bytes, lost.iter().flatten().flatten().count() as u64);
        prop_assert_eq!(seen.totals.gap_bytes, stream.iter().filter(|byte| byte.is_none()).count() as u64);
    }

    #[test]
    fn a_late_start_costs_only_its_frame(frames in frames(2..8), sizes in sizes(), start in any::<Index>()) {
        let start = 1 + start.index(frames[0].len() - 1);
        let seen = Stream::new(Origin::Midstream).send(&frames.concat()[start..], &sizes).end();
        prop_assert_eq!(seen.frames, &frames[1..]);
        prop_assert_eq!(seen.skipped, [((frames[0].len() - start) as u64, Skip::LateStart)]);
    }

    #[test]
    fn frames_inside_a_value_stay_there(inner in frames(1..8), sizes in sizes(), origin in origins()) {
        let value: Vec<u8> = inner.into_iter().flatten().flatten().collect();
        let frames = [get("first"), set(&value), get("last")].map(|frame| known(&frame));
        prop_assert_eq!(Stream::new(origin).send(&frames.concat(), &sizes).end().frames, frames);
    }
}

#[test]
fn a_gap_of_unknown_length_ends_its_frame() {
    let (long, next) = (set(&[b'v'; 100]), get("next"));
    let seen =
        Stream::new(Origin::Handshake).segment(&long[..50]).gap(None).segment(&[&long[90..], &next].concat()).end();
    let mut partial = known(&long);
    partial[50..].fill(None);
    assert_eq!(seen.frames, [partial, known(&next)]);
    assert_eq!(seen.skipped, [(long.len() as u64 - 90, Skip::AfterGap)]);
}

#[test]
fn a_decoy_after_a_late_start_or_a_gap_is_no_frame_and_swallows_none() {
    let header_of = |value_length| set(&vec![0; value_length])[..HEADER_LENGTH].to_vec();
    // Frames in a row are found out only if what follows them has come.
    let decoys = [(get("decoy"), 11), (get("decoy").repeat(3), 110), (header_of(30), 11), (header_of(1 << 20), 11)];
    let frames = [get("one"), set(b"two"), get("three")];
    for (decoy, small) in decoys {
        let tail = [&b"a value with "[..], &decoy, b" in it, and more after that"].concat();
        let bytes = known(&[tail.clone(), frames.concat()].concat());
        for size in [bytes.len(), tail.len(), small] {
            let late = Stream::new(Origin::Midstream).send(&bytes, &[size]).end();
            assert_eq!(late.frames, frames.each_ref().map(|frame| known(frame)), "{decoy:?} in segments of {size}");
            let resumed =
                Stream::new(Origin::Handshake).segment(&get("zero")).gap(Some(40)).send(&bytes, &[size]).end();
            assert_eq!(resumed.frames[1..], late.frames, "{decoy:?} in segments of {size}");
        }
    }
}

#[test]
fn a_magic_just_before_a_header_does_not_shift_it() {
    let hit = Draft { status: Some(Status::SUCCESS), extras: &[0; 4], value: b"v", ..Draft::request(Opcode::GET) };
    let bytes = known(&[vec![0x81], hit.to_vec()].concat());
    assert_eq!(Stream::new(Origin::Midstream).send(&bytes, &[HEADER_LENGTH]).end().frames, [&bytes[1..]]);
}

#[test]
fn bytes_between_frames_are_skipped_with_the_reason() {
    let mut huge = set(b"");
    huge[8..12].copy_from_slice(&(1_u32 << 30).to_be_bytes());
    let cases = [
        (&b"\x01stray"[..], Skip::NoMagic(1)),
        (b"stray text", Skip::Text),
        (&[0x80; 30], Skip::BadHeader),
        (&huge, Skip::OverLimit((1 << 30) + HEADER_LENGTH)),
    ];
    for (stray, why) in cases {
        let seen = Stream::new(Origin::Handshake).segment(&[&get("a"), stray, &get("b")].concat()).end();
        assert_eq!(seen.frames, [known(&get("a")), known(&get("b"))]);
        assert_eq!(seen.skipped, [(stray.len() as u64, why)]);
    }
}

#[test]
fn random_bytes_hold_no_frames() {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[1; 32]);
    let mut noise = vec![0; 1 << 19];
    random.fill_bytes(&mut noise);
    let magics: Vec<u8> = noise.iter().map(|&byte| if byte & 3 == 0 { 0x80 | byte >> 7 } else { byte }).collect();
    for bytes in [noise, magics] {
        for origin in [Origin::Handshake, Origin::Midstream, Origin::Pasted] {
            let seen = bytes.chunks(1448).fold(Stream::new(origin), Stream::segment).end();
            assert_eq!((seen.totals.frames, seen.totals.foreign_bytes), (0, bytes.len() as u64), "{origin:?}");
        }
    }
}

#[test]
fn other_protocols_hold_no_frames() {
    let counters: Vec<u8> = (0..4096_u32).flat_map(u32::to_be_bytes).collect();
    let thrift = b"\x80\x01\x00\x01\x00\x00\x00\x04ping\x00\x00\x00\x01\x0b\x00\x01\x00\x00\x00\x02hi\x00".repeat(20);
    let cases = [
        (b"get key\r\n".repeat(20), Foreign::TextProtocol),
        ([&b"POST / HTTP/1.1\r\n\r\n"[..], &counters].concat(), Foreign::Http),
        (thrift, Foreign::Unknown),
        (b"\x81\x05hello".repeat(50), Foreign::Unknown),
    ];
    for (bytes, looks) in cases {
        for origin in [Origin::Handshake, Origin::Midstream] {
            let seen = bytes.chunks(1448).fold(Stream::new(origin), Stream::segment).end();
            assert_eq!(seen.frames.len(), 0, "{looks:?} from {origin:?}");
            assert_eq!(seen.totals.foreign, [(looks, 1)].into());
        }
    }
}

#[test]
fn a_request_that_carries_frames_over_http_is_passed_over() {
    let seen = Stream::new(Origin::Handshake).segment(b"POST / HTTP/1.1\r\n\r\n").segment(&get("key").repeat(9)).end();
    assert_eq!(seen.totals.frames, 0);
}
