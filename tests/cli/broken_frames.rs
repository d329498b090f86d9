//! A frame whose lengths are wrong is believed and shown, with a note on the change that would make it whole.

use serde_json::Value;

use crate::support::capture::{Capture, End};
use crate::support::messages::{del_with_meta, get, set};
use crate::support::program::run_on;
use crate::support::running::Finished;
use crate::support::wire::{Frame, op};

const JSON: [&str; 2] = ["--format", "json"];

/// The frame's bytes, with other lengths of the extras and of the body in its header.
fn miscounted(frame: &Frame, extras: i32, body: i32) -> Vec<u8> {
    let mut bytes = frame.to_bytes();
    let body_length = bytes.len() as i32 - 24 + body;
    bytes[4] = (i32::from(bytes[4]) + extras) as u8;
    bytes[8..12].copy_from_slice(&body_length.to_be_bytes());
    bytes
}

fn little_endian(frame: &Frame) -> Vec<u8> {
    let mut bytes = frame.to_bytes();
    bytes[2..4].reverse();
    bytes[8..12].reverse();
    bytes
}

fn pasted(bytes: &[u8]) -> Finished {
    run_on(hex::encode(bytes), &JSON).with_code(0)
}

fn captured(segments: &[&[u8]]) -> Finished {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    for segment in segments {
        capture.send_bytes(&mut link, End::Client, segment);
    }
    run_on(capture.bytes, &JSON).with_code(0)
}

fn hints(frame: &Value) -> String {
    let findings = frame["findings"].as_array().into_iter().flatten();
    let hints = findings.filter(|finding| finding["code"] == "length-hint" && finding["severity"] == "note");
    hints.map(|hint| hint["message"].as_str().unwrap()).collect::<Vec<_>>().join("\n")
}

#[test]
fn each_usual_mistake_is_named_and_leads_to_the_key() {
    let deletion = Frame::request(op::DEL_WITH_META).extras([0; 30]).key("mykey");
    let (short, long) = (set("mykey", "{}", 1), set("mykey", [b'v'; 3000], 1));
    let cases = [
        (miscounted(&deletion, -4, -4), "30 bytes of extras instead of 26, and a body length of 35 instead of 31"),
        (miscounted(&deletion, -4, 0), "30 bytes of extras instead of 26"),
        (miscounted(&short, -4, -4), "8 bytes of extras instead of 4"),
        (miscounted(&short, 0, -8), "leave out the extras; with a body length of 15 instead of 7"),
        (miscounted(&long, 0, -8), "leave out the extras; with a body length of 3013 instead of 3005"),
        (miscounted(&long, 0, -13), "leave out the extras and the key"),
        (miscounted(&get("mykey", 1), 0, -5), "leave out the key"),
        (miscounted(&short, 0, 24), "include the header; with a body length of 15 instead of 39"),
        (little_endian(&short), "little-endian"),
        (little_endian(&long), "with a key length of 5 and a body length of 3013"),
    ];
    for (bytes, change) in cases {
        for frames in [pasted(&bytes).frames(), captured(&[&bytes]).frames()] {
            let believed = 24 + u64::from(u32::from_be_bytes(bytes[8..12].try_into().unwrap()));
            assert_eq!((frames.len(), frames[0]["length"].as_u64()), (1, Some(believed)), "{change}");
            let hints = hints(&frames[0]);
            assert!(hints.contains(change) && hints.ends_with("its key would be mykey"), "{change}: {hints}");
        }
    }
}

#[test]
fn a_client_that_miscounts_every_frame_has_them_all_shown() {
    let mistakes: [fn(&Frame) -> Vec<u8>; 2] = [|frame| miscounted(frame, 0, -8), little_endian];
    for mistake in mistakes {
        let frames = [1, 2, 3].map(|opaque| mistake(&set("key", "1", opaque)));
        for run in [captured(&frames.each_ref().map(Vec::as_slice)), captured(&[&frames.concat()])] {
            let shown = run.frames();
            assert_eq!(shown.iter().map(|frame| frame["opaque"].clone()).collect::<Vec<_>>(), [1, 2, 3]);
            assert!(shown.iter().all(|frame| hints(frame).contains("it would be whole")), "{}", run.stdout);
        }
    }
}

#[test]
fn a_malformed_first_frame_is_shown_whatever_follows_it() {
    let without_extras = Frame::request(op::SET).key("key").value("value").to_bytes();
    let bytes = [&without_extras[..], b"\0\0\0and the rest of the memory page"].concat();
    for frames in [pasted(&bytes).frames(), captured(&[&bytes]).frames()] {
        assert_eq!((frames.len(), &frames[0]["key"]), (1, &Value::from("key")));
        assert_eq!(frames[0]["findings"][0]["code"], "extras-length");
        assert_eq!(hints(&frames[0]), "");
    }
}

#[test]
fn a_good_frame_before_stray_bytes_has_no_note() {
    for stray in ["\r\n", "some", "stray bytes"] {
        let bytes = [&del_with_meta("mykey", 1, 2, 0).to_bytes(), stray.as_bytes()].concat();
        assert_eq!(hints(&pasted(&bytes).frames()[0]), "", "{stray:?}");
    }
}

#[test]
fn a_note_on_a_login_quotes_nothing() {
    let login = Frame::request(op::SASL_AUTH).key("PLAIN").value("\0user\0s3cret");
    let hints = hints(&pasted(&miscounted(&login, 0, 24)).frames()[0]);
    assert!(hints.ends_with("it would be whole"), "{hints}");
}
