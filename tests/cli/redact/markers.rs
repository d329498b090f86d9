//! Markers are planted in every command and sent in every way that TCP allows. None may be found in the output.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use fastrand::Rng;

use super::*;
use crate::support::capture::{End, Link};
use crate::support::messages::pack;
use crate::support::wire::{Frame, op, status};

const JSON: u8 = 1;
const SNAPPY: u8 = 2;
const XATTR: u8 = 4;

/// Values that are, or start with, what the protocol itself defines: features, IDs, seqnos, a failover log, the server's
/// version or its mechanisms. A marker there would rightly stay.
const PUBLIC_REQUESTS: &[u8] = &[op::HELLO, op::DCP_SYSTEM_EVENT, 0x66, 0xa6, 0xac, 0xb0];
const PUBLIC_REPLIES: &[u8] = &[0x0b, op::HELLO, op::SASL_LIST_MECHS, 0x48, 0x53, 0x54, 0x91, 0x96, 0xaa, 0xda, 0xdb];

fn counted(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_be_bytes(), bytes].concat()
}

/// A value in one of the forms that a document can have.
fn with_document(frame: Frame, random: &mut Rng) -> Frame {
    let json = format!(r#"{{"{MARKER}":["{}",1]}}"#, MARKER.repeat(random.usize(1..20)));
    let (mut datatype, mut value) =
        if random.bool() { (JSON, json.into_bytes()) } else { (0, MARKER.repeat(3).into()) };
    if random.u8(..4) == 0 {
        datatype |= XATTR;
        value = [counted(&counted(format!("_{MARKER}\0\"{MARKER}\"\0").as_bytes())), value].concat();
    }
    if random.u8(..3) == 0 {
        datatype |= SNAPPY;
        value = snap::raw::Encoder::new().compress_vec(&value).unwrap();
    }
    Frame { datatype, ..frame.value(value) }
}

/// Every opcode, known or not, with a marker as its key and in its value, whether it takes those or not.
fn every_command(random: &mut Rng) -> Vec<(Frame, Frame)> {
    const EXTRAS_LENGTHS: [usize; 9] = [0, 0, 3, 4, 8, 16, 20, 24, 31];
    let mut calls = Vec::new();
    for (magic, opcode) in (0..=u8::MAX).map(|opcode| (0x80, opcode)).chain((0..6).map(|opcode| (0x82, opcode))) {
        let extras = vec![0; random.choice(EXTRAS_LENGTHS).unwrap()];
        let request = Frame { magic, opaque: opcode.into(), ..Frame::request(opcode) }.extras(extras).key(MARKER);
        let outcome =
            random.choice([status::SUCCESS, status::SUCCESS, status::NOT_MY_VBUCKET, status::EACCESS]).unwrap();
        let reply = Frame { magic: magic + 1, ..request.reply(outcome) }.key(MARKER);
        let mut fill =
            |frame, exempt: &[u8]| if exempt.contains(&opcode) { frame } else { with_document(frame, random) };
        calls.push((fill(request, PUBLIC_REQUESTS), fill(reply, PUBLIC_REPLIES)));
    }
    calls
}

/// The commands whose keys and values have a structure, well formed, with a marker in each private part.
fn structured_commands() -> Vec<(Frame, Frame)> {
    let (marker, length, base64) = (MARKER.as_bytes(), MARKER.len() as u64, BASE64_STANDARD.encode(MARKER));
    let behind = |numbers: &[(u64, usize)], text: &str| [&pack(numbers), text.as_bytes()].concat();
    let quoted = format!("\"{MARKER}\"");
    let short = [&[length as u8], marker].concat();
    let map = format!(
        r#"{{"rev":1,"name":"{MARKER}","saslPassword":"{MARKER}","nodesExt":[{{"hostname":"{MARKER}.test"}}],"vBucketServerMap":{{"serverList":["{MARKER}:11210"]}}}}"#
    );
    let manifest = format!(
        r#"{{"uid":"1","scopes":[{{"name":"{MARKER}","uid":"8","collections":[{{"name":"{MARKER}","uid":"9"}}]}}]}}"#
    );
    let keyed = |opcode| Frame::request(opcode).key(MARKER);
    let impersonation = Frame { framing: [&[0x40 | length as u8], marker].concat(), ..keyed(op::GET) };
    let calls: [(Frame, &[u8], Vec<u8>); 18] = [
        (impersonation, &[0; 4], marker.into()),
        (Frame::request(op::HELLO).key(format!(r#"{{"a":"{MARKER}","i":"{MARKER}"}}"#)), &[], vec![]),
        (Frame::request(op::SASL_AUTH).key("PLAIN").value(format!("{MARKER}\0{MARKER}\0{MARKER}")), &[], vec![]),
        (
            Frame::request(op::SASL_AUTH).key("SCRAM-SHA256").value(format!("n,,n={MARKER},r={MARKER}")),
            &[],
            format!("r={MARKER},s={base64},i=4096").into(),
        ),
        (Frame::request(op::SASL_STEP).key("SCRAM-SHA256").value(format!("c=biws,r=x,p={base64}")), &[], vec![]),
        (keyed(op::SELECT_BUCKET), &[], vec![]),
        (Frame::request(op::STAT).key(format!("key {MARKER} 0")), &[], marker.into()),
        (Frame::request(op::GET_CLUSTER_CONFIG), &[], map.into()),
        (Frame::request(0xba), &[], manifest.into()),
        (
            Frame::request(0x92).value(behind(&[(0, 2), (length, 2)], MARKER)),
            &[],
            behind(&[(0, 2), (length, 2)], MARKER),
        ),
        (keyed(0xb8), &[], behind(&[(length, 2)], MARKER)),
        (keyed(0xc8).extras(pack(&[(length, 2), (0, 1)])).value(format!("{MARKER}{quoted}")), &[], vec![]),
        (
            keyed(0xd0).value(behind(&[(0xc5, 1), (4, 1), (length, 2)], MARKER)),
            &[],
            behind(&[(0, 2), (length + 2, 4)], &quoted),
        ),
        (
            keyed(0xd1).value(behind(&[(0xc8, 1), (0, 1), (length, 2), (length + 2, 4)], &format!("{MARKER}{quoted}"))),
            &[],
            vec![],
        ),
        (
            Frame { datatype: JSON, ..Frame::request(op::RANGE_SCAN_CREATE) }
                .value(format!(r#"{{"range":{{"start":"{base64}","excl_end":"{base64}"}}}}"#)),
            &[],
            vec![0; 16],
        ),
        (Frame::request(op::RANGE_SCAN_CONTINUE).extras([0; 28]), &[0; 4], short.clone()),
        (
            Frame::request(op::RANGE_SCAN_CONTINUE).extras([0; 28]),
            &[0, 0, 0, 1],
            [&[0; 25][..], &short, &short].concat(),
        ),
        (keyed(op::TAP_MUTATION).extras([0; 16]).value(MARKER), &[], vec![]),
    ];
    calls
        .map(|(request, extras, value)| (request.clone(), request.reply(status::SUCCESS).extras(extras).value(value)))
        .into()
}

/// Sends `bytes` in pieces, of which some are repeated, overlapped, sent late, or lost.
fn send_badly(capture: &mut Capture, link: &mut Link, from: End, mut bytes: &[u8], random: &mut Rng) {
    while let Some(piece) = bytes.split_off(..bytes.len().min(random.usize(20..150))).filter(|piece| !piece.is_empty())
    {
        let (mut before, half) = (*link, piece.len() / 2);
        match random.u8(..20) {
            0 => link.lose(from, piece.len()),
            1 | 2 => {
                capture.send_bytes(link, from, piece).send_bytes(&mut before, from, piece);
            }
            3 | 4 => {
                capture.send_bytes(&mut before, from, &piece[..half]).send_bytes(link, from, piece);
            }
            5 | 6 => {
                link.lose(from, half);
                capture.send_bytes(link, from, &piece[half..]).send_bytes(&mut before, from, &piece[..half]);
            }
            _ => {
                capture.send_bytes(link, from, piece);
            }
        }
    }
}

fn assert_no_marker(redacted: &[u8], decoded: &[Value]) {
    // In base64, the marker may start at any of three places in a group.
    let in_base64 = (0..3).map(|shift| BASE64_STANDARD.encode(&MARKER[shift..][..9]));
    let forms: Vec<String> = [MARKER.into(), hex::encode(MARKER)].into_iter().chain(in_base64).collect();
    // These show it also where it is inflated, or split over segments.
    let lines = run_on(redacted, &["--format", "hex", "--show-secrets"]).stdout;
    let shown: Vec<String> = decoded.iter().map(Value::to_string).chain(lines.lines().map(Into::into)).collect();
    for form in forms {
        assert_eq!(shown.iter().find(|frame| frame.contains(&form)), None);
        assert!(!holds(redacted, &form), "{form} is outside any frame");
    }
}

#[test]
fn no_marker_survives_and_every_frame_does() {
    const STORY: [&str; 7] = ["time", "opcode", "status", "opaque", "length", "missing", "request"];
    for seed in 0..3 {
        let (random, mut capture) = (&mut Rng::with_seed(seed), Capture::default());
        let calls = [every_command(random), structured_commands()].concat();
        for (client, calls) in (0..).zip(calls.chunks(10)) {
            let mut link = capture.open(client);
            for (request, reply) in calls {
                for (from, frame) in [(End::Client, request), (End::Server, reply)] {
                    match seed {
                        0 => drop(capture.send(&mut link, from, frame)),
                        _ => send_badly(&mut capture, &mut link, from, &frame.to_bytes(), random),
                    }
                    capture.wait(50);
                }
            }
            capture.close(&mut link);
        }
        let redacted = redact(&capture.bytes, &["--level", "full"]);
        let (before, after) = (frames(&capture.bytes), frames(&redacted));
        assert!(before.len() > calls.len(), "seed {seed} has only {} frames", before.len());
        assert_no_marker(&redacted, &after);
        assert!(members(&after, &STORY) == members(&before, &STORY), "seed {seed}");
    }
}

#[test]
fn the_partial_level_keeps_only_names() {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    capture.greet(&mut link, "some-sdk/1.0", &[], "some-bucket");
    capture.call(&mut link, &get(MARKER, 1), 100, &hit(&get(MARKER, 1), MARKER));
    let [partial, full] = ["partial", "full"].map(|level| redact(&capture.bytes, &["--level", level]));
    for name in ["some-sdk/1.0", "some-bucket"] {
        assert!(holds(&partial, name) && !holds(&full, name), "{name}");
    }
    assert_no_marker(&partial, &frames(&partial));
}

#[test]
fn what_a_miscounted_header_takes_for_extras_is_zeroed() {
    // Twenty-four bytes of extras are claimed, and none were sent.
    let mut bytes = Frame::request(op::DEL_WITH_META).key(MARKER.repeat(2)).to_bytes();
    bytes[4] = 24;
    assert!(!holds(&redact(bytes, &[]), &MARKER[..4]));
}
