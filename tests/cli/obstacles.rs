//! What stands between the user and the frames is read past, or named.

use std::io::{self, Write};
use std::net::SocketAddrV4;

use crate::support::capture::{Capture, End, SERVER};
use crate::support::messages::{get, hit};
use crate::support::program::{program, run_on};
use crate::support::running::Running;
use crate::support::scratch::Scratch;
use crate::support::wire::{Frame, op};

const JSON: [&str; 2] = ["--format", "json"];
const STRICT_JSON: [&str; 3] = ["--format", "json", "--strict"];
const BANNER: &str = "Authorised users only\ntcpdump: listening on eth0, link-type EN10MB (Ethernet)\n";

/// Who sends, and what.
type Turn<'a> = (End, &'a [u8]);

/// A connection to `port` that starts with `turns`, and goes on with a call if `has_call`.
fn starting_with(port: u16, turns: &[Turn], has_call: bool) -> Vec<u8> {
    let mut capture = Capture::default();
    let mut link = capture.open_to(0, SocketAddrV4::new(*SERVER.ip(), port));
    for &(from, bytes) in turns {
        capture.send_bytes(&mut link, from, bytes);
    }
    if has_call {
        capture.call(&mut link, &get("key", 1), 100, &hit(&get("key", 1), "one\nline\nafter\nanother\n"));
    }
    capture.bytes
}

fn one_call() -> Vec<u8> {
    starting_with(11210, &[], true)
}

fn through_terminal(bytes: &[u8]) -> Vec<u8> {
    bytes.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}

#[test]
fn the_openings_of_proxies_are_read_past_and_name_the_real_end() {
    let version_2 =
        [&b"\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c"[..], &[203, 0, 113, 7, 192, 0, 2, 1, 0, 99, 43, 202]].concat();
    let socks: [Turn; 4] = [
        (End::Client, b"\x05\x01\0"),
        (End::Server, b"\x05\0"),
        (End::Client, b"\x05\x01\0\x03\x03db1\x2b\xca"),
        (End::Server, b"\x05\0\0\x01\0\0\0\0\0\0"),
    ];
    let connect: [Turn; 2] =
        [(End::Client, b"CONNECT db1:11210 HTTP/1.1\r\n\r\n"), (End::Server, b"HTTP/1.1 200 OK\r\n\r\n")];
    let cases: [(_, &[Turn], _); 4] = [
        (11210, &[(End::Client, b"PROXY TCP4 203.0.113.7 192.0.2.1 99 11210\r\n")], "real client is 203.0.113.7:99"),
        (11210, &[(End::Client, &version_2)], "real client is 203.0.113.7:99"),
        (1080, &socks, "real server is db1:11210"),
        (3128, &connect, "real server is db1:11210"),
    ];
    for (port, opening, real_end) in cases {
        let read = run_on(starting_with(port, opening, true), &STRICT_JSON).with_code(0);
        assert_eq!(read.having_said(real_end).keys(), ["key", "key"]);
    }
}

#[test]
fn a_proxy_header_is_read_past_in_raw_bytes() {
    let bytes = [&b"PROXY TCP4 203.0.113.7 192.0.2.1 99 11210\r\n"[..], &get("key", 1).to_bytes()].concat();
    assert_eq!(run_on(bytes, &STRICT_JSON).with_code(0).having_said("203.0.113.7:99").keys(), ["key"]);
}

#[test]
fn tls_is_recognised_behind_a_proxy_header() {
    let hello = [&b"\x16\x03\x01\0\x2d\x01\0\0\x29\x03\x03"[..], &[7; 32], b"\0\0\x02\x13\x01\x01\0"].concat();
    let first = [&b"PROXY TCP4 203.0.113.7 192.0.2.1 99 11207\r\n"[..], &hello].concat();
    let read = run_on(starting_with(11207, &[(End::Client, &first)], false), &JSON).with_code(1);
    read.having_said("203.0.113.7:99").having_said("encrypted with TLS");
}

#[test]
fn an_answer_in_text_is_quoted_and_explained() {
    let request = get("key", 1).to_bytes();
    let full: &[u8] = b"ERROR Too many open connections\r\n";
    let cases: [(_, [Turn; 2], _); 4] = [
        (11211, [(End::Client, &request), (End::Server, b"ERROR\r\n")], "\"ERROR\": it speaks memcached's text"),
        (8091, [(End::Client, &request), (End::Server, b"HTTP/1.1 400 Bad Request\r\n\r\n")], "this port speaks HTTP"),
        (9000, [(End::Server, full), (End::Client, &request)], "its limit on connections"),
        (9000, [(End::Client, &request), (End::Server, b"who is there?\n")], "\"who is there?\": another service"),
    ];
    for (port, turns, meaning) in cases {
        let read = run_on(starting_with(port, &turns, false), &JSON).with_code(0);
        assert_eq!(read.having_said("answered in text").having_said(meaning).keys(), ["key"]);
    }
}

#[test]
fn a_tls_alert_in_place_of_a_reply_is_named() {
    let turns: [Turn; 2] = [(End::Client, &get("key", 1).to_bytes()), (End::Server, b"\x15\x03\x03\0\x02\x02\x46")];
    assert!(run_on(starting_with(11207, &turns, false), &[]).with_code(0).stdout.contains("a TLS record"));
}

#[test]
fn text_around_a_capture_is_passed_over() {
    let before = [BANNER.as_bytes(), &one_call()].concat();
    let read = run_on(&before, &STRICT_JSON).with_code(0).having_said("78 bytes of text before the capture");
    assert_eq!(read.keys(), ["key", "key"]);
    let after = [&before, &b"5 packets captured\n5 packets received by filter\n"[..]].concat();
    assert_eq!(run_on(after, &JSON).with_code(0).having_said("they are text").keys(), ["key", "key"]);
}

#[test]
fn a_capture_may_follow_text_in_a_pipe_at_any_time() {
    let (reader, mut writer) = io::pipe().unwrap();
    let mut running = Running::start_on(reader, program().args(JSON).arg("--debug"));
    writer.write_all(BANNER.as_bytes()).unwrap();
    running.says("is read as text");
    writer.write_all(&one_call()).unwrap();
    drop(writer);
    assert_eq!(running.finish().with_code(0).keys(), ["key", "key"]);
}

#[test]
fn a_capture_that_went_through_a_terminal_is_named() {
    let files = Scratch::default();
    run_on(one_call(), &["-w", &files.path("written")]).with_code(0);
    let pcapng = std::fs::read(files.path("written")).unwrap();
    for capture in [one_call(), pcapng] {
        for input in [[BANNER.as_bytes(), &capture].concat(), capture] {
            let read = run_on(through_terminal(&input), &JSON).with_code(2).having_said("through a terminal");
            assert_eq!(read.stdout, "");
        }
    }
    let only_banner = [through_terminal(BANNER.as_bytes()), one_call()].concat();
    assert_eq!(run_on(only_banner, &JSON).with_code(0).keys(), ["key", "key"]);
}

#[test]
fn a_capture_that_went_through_powershell_is_named() {
    let text: String = one_call().iter().map(|&byte| if byte < 0x80 { char::from(byte) } else { '╘' }).collect();
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for input in [utf16, text.into_bytes()] {
        run_on(input, &[]).with_code(2).having_said("PowerShell's >");
    }
}

#[test]
fn a_windows_event_trace_is_named() {
    let mut trace = vec![0; 1024];
    trace[..4].copy_from_slice(&65_536_u32.to_le_bytes());
    trace[0x48..0x4c].copy_from_slice(&[2, 0, 2, 0xc0]);
    run_on(trace, &[]).with_code(2).having_said("(ETL)").having_said("etl2pcapng");
}

#[test]
fn debug_says_why_and_prints_no_secret() {
    let login = Frame::request(op::SASL_AUTH).key("PLAIN").value("\0user\0s3cret").to_bytes();
    let opening: [Turn; 6] = [
        (End::Client, b"\x05\x01\x02"),
        (End::Server, b"\x05\x02"),
        (End::Client, b"\x01\x04user\x06s3cret\x05\x01\0\x03\x03db1\x2b\xca"),
        (End::Server, b"\x01\0\x05\0\0\x01\0\0\0\0\0\0"),
        (End::Client, &login),
        (End::Client, b"password s3cret\r\n"),
    ];
    let read = run_on(starting_with(1080, &opening, true), &["--debug", "--format", "json"]).with_code(0);
    let read = read.having_said("standard input is read as a capture: it starts with the magic number");
    let read = read.having_said("a SASL_AUTH header is trusted: it starts the stream");
    let read = read.having_said("a GET header is trusted: another header or the end of a segment");
    let all = read.stdout + &read.stderr;
    assert!(!all.contains("s3cret") && !all.contains(&hex::encode("s3cret")), "{all}");
}
