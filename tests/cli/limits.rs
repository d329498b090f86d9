//! Input past the limits, under a cap on memory.

use std::io::{Read, Seek, SeekFrom, Write};
use std::process::Command;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use regex::Regex;
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::support::capture::{Capture, End, Link, SERVER};
use crate::support::program::{output_to, output_within};
use crate::support::running::Finished;
use crate::support::wire::{Frame, op, status};

const MIB: usize = 1 << 20;
const JSON: u8 = 1;
const SNAPPY: u8 = 2;

/// Every format, the statistics, and the filters that hold a request until its reply.
const VIEWS: [&str; 8] = [
    "--format table",
    "--format line",
    "--format json",
    "--format csv",
    "--format hex",
    "stats",
    "--format line --errors",
    "--format line --unanswered",
];
/// For inputs of so many packets or frames that a debug build takes seconds over each view.
const FEW_VIEWS: [&str; 3] = ["--format line", "stats", "--format line --unanswered"];

struct Input(NamedTempFile);

impl Input {
    fn new(bytes: impl AsRef<[u8]>) -> Input {
        let mut file = NamedTempFile::new().unwrap();
        file.write_all(bytes.as_ref()).unwrap();
        Input(file)
    }

    /// Fails if the program asks for more than 256 MiB. Only the last 64 MiB of its output are kept.
    fn view(&self, options: &str) -> Finished {
        let mut stdout = tempfile::tempfile().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", "ulimit -d 262144 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_mcbp-dump")]);
        command.env_remove("SSLKEYLOGFILE").args(options.split(' ')).args(["--threads", "2"]).arg(self.0.path());
        let output = output_to(&mut command, stdout.try_clone().unwrap());
        let (code, stderr) = (output.status.code(), String::from_utf8(output.stderr).unwrap());
        assert!(matches!(code, Some(0..=2)), "with {options}, {}:\n{stderr}", output.status);
        assert!(stderr.lines().count() < 100, "with {options}, it floods standard error");
        let (start, mut tail) = (stdout.stream_position().unwrap().saturating_sub(64 << 20), Vec::new());
        stdout.seek(SeekFrom::Start(start)).and_then(|_| stdout.read_to_end(&mut tail)).unwrap();
        Finished { code, stdout: String::from_utf8_lossy(&tail).into(), stderr }
    }

    #[track_caller]
    fn says_in(&self, views: &[&str], words: &str) {
        for view in views {
            let Finished { stdout, stderr, .. } = self.view(view);
            assert!(stderr.contains(words) || stdout.contains(words), "with {view}, {words:?} is not in:\n{stderr}");
        }
    }

    /// `frames` is as the program writes the number.
    #[track_caller]
    fn counts_in(&self, views: &[&str], frames: &str) {
        for &view in views {
            let Finished { stdout, stderr, .. } = self.view(view);
            let (text, pattern) = match view {
                "stats" => (stdout, r"Frames\W+([\d,]+) on "),
                _ => (stderr, r"(?m)^(?:[\d,]+ of |.* among |stopped after )?([\d,]+) frames? "),
            };
            let counted = Regex::new(pattern).unwrap().captures_iter(&text).last().map(|found| found[1].to_owned());
            assert_eq!(counted.as_deref(), Some(frames), "with {view}:\n{text}");
        }
    }

    #[track_caller]
    fn always_says(&self, words: &str) {
        self.says_in(&VIEWS, words);
    }
}

fn get(key: &str) -> Frame {
    Frame::request(op::GET).key(key)
}

fn set(datatype: u8, value: impl AsRef<[u8]>) -> Frame {
    Frame { datatype, ..Frame::request(op::SET).extras([0; 8]).key("k").value(value) }
}

fn header_claiming(body_length: u32) -> Vec<u8> {
    let mut header = set(0, "").to_bytes();
    header[8..12].copy_from_slice(&body_length.to_be_bytes());
    header.truncate(24);
    header
}

/// A connection on which the client sends `bytes`, and then hangs up.
fn sent(bytes: &[u8]) -> Input {
    let mut capture = Capture::default();
    let mut link = capture.open(1);
    capture.send_bytes(&mut link, End::Client, bytes).close(&mut link);
    Input::new(capture.bytes)
}

#[test]
fn a_document_of_20_mib_decodes_in_either_order() {
    let frame = set(JSON, format!("[{}0]", "\"a value of some length\",".repeat(20 * MIB / 25))).to_bytes();
    let mut capture = Capture::default();
    let mut link = capture.open(1);
    let start = link;
    for (index, segment) in frame.chunks(capture.segment_size).enumerate().rev() {
        link = start;
        link.lose(End::Client, index * capture.segment_size);
        capture.send_bytes(&mut link, End::Client, segment);
    }
    let (in_order, reversed) = (sent(&frame), Input::new(capture.bytes));
    reversed.counts_in(&VIEWS, "1");
    for input in [in_order, reversed] {
        assert!(input.view("--strict --format hex").with_code(0).stdout.trim_end() == hex::encode(&frame));
    }
}

#[test]
fn a_frame_may_have_very_many_holes() {
    let mut capture = Capture::default();
    let mut link = capture.open(1);
    capture.send(&mut link, End::Client, &get("a")).send_bytes(&mut link, End::Client, &header_claiming(200_000));
    for _ in 0..100_000 {
        link.lose(End::Client, 1);
        capture.send_bytes(&mut link, End::Client, b"v");
    }
    Input::new(capture.bytes).says_in(&["--format json", "--format line"], "100,000 gaps; 1 partial frame");
}

#[test]
fn max_frame_moves_the_limit_on_a_frame() {
    let input = Input::new([get("a"), set(0, vec![b'v'; 32 * MIB]), get("b")].map(|frame| frame.to_bytes()).concat());
    input.view("--format line").having_said("--max-frame").having_said("\n2 frames");
    assert!(input.view("--format line --max-frame 33MiB --strict").with_code(0).stderr.starts_with("3 frames"));
}

#[test]
fn a_header_that_claims_gigabytes_costs_only_itself() {
    let input = sent(&[get("a").to_bytes(), header_claiming(3 << 30), get("b").to_bytes()].concat());
    input.always_says("24 bytes skipped");
    let finished = input.view("--format json");
    assert_eq!(finished.frames().len(), 2);
    assert_eq!(finished.records("skipped")[0]["reason"], "over-limit");
}

#[test]
fn a_record_that_claims_gigabytes_is_reported() {
    let mut capture = Capture::default();
    let mut link = capture.open(1);
    capture.send(&mut link, End::Client, &get("a"));
    capture.bytes.extend([1_789_983_680, 0, 3 << 30, 3 << 30].map(u32::to_le_bytes).as_flattened());
    Input::new(capture.bytes).always_says("over the limit of 64 MiB");
}

#[test]
fn megabytes_of_false_headers_hide_no_frame() {
    let decoys = [header_claiming(30 << 20), header_claiming(3 << 30), vec![0x80; 25]].concat().repeat(2 * MIB / 73);
    let (mut capture, mut link) = (Capture::default(), Link::new(1, SERVER));
    capture.send_bytes(&mut link, End::Client, &decoys).send(&mut link, End::Client, &get("true"));
    let input = Input::new(capture.bytes);
    input.always_says("skipped");
    assert_eq!(input.view("--format hex").stdout.trim_end(), hex::encode(get("true").to_bytes()));
}

#[test]
fn half_open_connections_do_not_push_out_one_that_speaks() {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    capture.send(&mut link, End::Client, &get("a"));
    for client in 1..=200_000 {
        capture.half_open(client, SERVER);
    }
    capture.send(&mut link, End::Server, &get("a").reply(status::KEY_ENOENT));
    let input = Input::new(capture.bytes);
    input.says_in(&FEW_VIEWS[..2], "half-open");
    assert_eq!(input.view("--format json").frames()[1]["request"], 1);
}

#[test]
fn the_quietest_of_too_many_connections_are_closed() {
    let mut capture = Capture::default();
    for client in 0..70_000 {
        let mut link = capture.open(client);
        capture.send(&mut link, End::Client, &get("a")).send(&mut link, End::Server, &Frame::request(op::DCP_NOOP));
    }
    Input::new(capture.bytes).says_in(&FEW_VIEWS[..2], "over 65536 connections are open");
}

fn unanswered(requests: u32, key_length: usize) -> Input {
    let request = |opaque| Frame { opaque, ..get(&format!("{opaque:0key_length$}")) }.to_bytes();
    sent(&(0..requests).flat_map(request).collect::<Vec<_>>())
}

#[test]
fn three_hundred_thousand_requests_may_go_unanswered() {
    let input = unanswered(300_000, 8);
    input.counts_in(&FEW_VIEWS[..2], "300,000");
    // A request that was given up at the limit is not counted as unanswered, and is not shown as such.
    let report: Value = serde_json::from_str(&input.view("stats --format json").stdout).unwrap();
    assert_eq!(report["unanswered"], 300_000);
    let shown = input.view("--format hex --unanswered");
    assert_eq!(shown.stdout.lines().count(), 300_000, "{}", shown.stderr);
}

#[test]
fn the_oldest_requests_are_given_up() {
    let input = unanswered(1800, 60_000);
    input.says_in(&FEW_VIEWS[..2], "requests without a reply reached");
}

#[test]
fn a_filter_gives_up_the_oldest_of_too_many_large_requests() {
    let write = |opaque| Frame { opaque, ..set(0, [b'v'; 60_000]) }.to_bytes();
    let input = sent(&(0..1800).flat_map(write).collect::<Vec<_>>());
    input.says_in(&["--format line --errors", "--format line --unanswered"], "the filter holds");
}

#[test]
fn unfinished_frames_are_cut() {
    let mut capture = Capture::default();
    capture.segment_size = 60_000;
    let start = [header_claiming(30 << 20), vec![b'v'; 9 * MIB]].concat();
    for client in 0..20 {
        let mut link = capture.open(client);
        capture.send_bytes(&mut link, End::Client, &start);
    }
    Input::new(capture.bytes).view("--format line").having_said("unfinished frames reached").having_said("20 partial");
}

#[test]
fn the_names_of_all_buckets_share_one_limit() {
    const COLLECTIONS_SET_MANIFEST: u8 = 0xb9;
    let collections: Vec<_> = (8..20_000).map(|id| format!(r#"{{"name":"c","uid":"{id:x}"}}"#)).collect();
    let (scope, collections) = ("s".repeat(250), collections.join(","));
    let manifest = format!(r#"{{"uid":"1","scopes":[{{"name":"{scope}","uid":"8","collections":[{collections}]}}]}}"#);
    let bucket = |number: u8| {
        let select = Frame::request(op::SELECT_BUCKET).key(number.to_string());
        [select.to_bytes(), Frame::request(COLLECTIONS_SET_MANIFEST).value(&manifest).to_bytes()].concat()
    };
    sent(&(0..5).flat_map(bucket).collect::<Vec<_>>()).view("--format line").having_said("names of collections");
}

/// Snappy for one byte, and then `copies` times 64 more of it.
fn snappy_run(copies: usize) -> Vec<u8> {
    let length = 1 + 64 * copies;
    let varint = (0..5).map(|group| (length >> (7 * group)) as u8 & 0x7f | if group < 4 { 0x80 } else { 0 });
    varint.chain([0, b'a']).chain([0xfe, 1, 0].repeat(copies)).collect()
}

#[test]
fn a_snappy_bomb_is_not_inflated() {
    let bombs = [(snappy_run(5 * MIB), "over the limit"), (b"\xff\xff\xff\xff\x0f\0a".into(), "more than it can hold")];
    for (bomb, words) in bombs {
        let input = sent(&set(SNAPPY, bomb).to_bytes());
        input.counts_in(&VIEWS, "1");
        input.says_in(&["--format table", "--format json"], words);
    }
}

#[test]
fn a_gzip_bomb_is_given_up() {
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    };
    // Packets of 64 KiB of zeros, a gigabyte of them.
    let packet = [[0, 0, 1 << 16, 1 << 16].map(u32::to_le_bytes).as_flattened(), &[0; 1 << 16]].concat();
    let input = Input::new([gzip(&Capture::default().bytes), gzip(&packet.repeat(16)).repeat(1024)].concat());
    input.always_says("decompression bomb");
}

#[test]
fn a_million_nested_brackets_are_just_a_value() {
    let nested = ["[".repeat(1_000_000), "]".repeat(1_000_000)].concat();
    let as_value = |request: Frame, status| Frame { datatype: JSON, ..request.reply(status).value(&nested) };
    let frames = [
        set(JSON, &nested),
        as_value(Frame::request(op::GET_CLUSTER_CONFIG), status::SUCCESS),
        as_value(get("k"), status::KEY_ENOENT),
        Frame::request(op::DCP_STREAM_REQ).extras([0; 48]).value(&nested),
    ];
    let input = sent(&frames.each_ref().map(Frame::to_bytes).concat());
    input.counts_in(&VIEWS, "4");
    input.counts_in(&["--full"], "4");
    assert!(input.view("--format json").stdout.contains(&nested));
    Input::new(&nested).view("--format line").having_said("no bytes");
}

#[test]
fn a_program_that_hangs_does_not_stall_the_tests() {
    assert!(output_within(Command::new("sleep").arg("600"), Duration::from_millis(10)).is_none());
}
