//! Each opening is passed over exactly, however its segments are cut.

use super::Preamble;
use crate::input::net::recorder::Recorder;
use crate::stream::{FlowId, Opening, Origin, Side, Stamp, StreamSink};

const CLIENT: Side = Side::First;
const SERVER: Side = Side::Second;

/// What is left of each direction, and the codes of the notices.
fn read(turns: &[(Side, &[u8])], segment_size: usize) -> ([Vec<u8>; 2], Vec<&'static str>) {
    let (flow, at, opening) = (FlowId(0), Stamp::default(), Opening { ends: None, origin: Origin::Handshake });
    let mut sink = Recorder::default();
    sink.open(flow, opening, at);
    let first_segment = turns[0].1.chunks(segment_size).next().unwrap();
    let mut preamble = Preamble::starting(opening, CLIENT, first_segment).expect("it may be a preamble");
    let mut left = [Vec::new(), Vec::new()];
    for &(side, bytes) in turns {
        for segment in bytes.chunks(segment_size) {
            let rest = preamble.read(flow, side, segment, at, &mut sink);
            if !rest.is_empty() {
                left[side.index()].extend(preamble.release(side).map(|(held, _)| held).unwrap_or_default());
                left[side.index()].extend(rest);
            }
        }
    }
    assert!(preamble.is_over());
    (left, sink.connections.remove(0).notices)
}

fn assert_passed_over(opening: &[(Side, &[u8])], codes: &[&str]) {
    let turns = [opening, &[(CLIENT, b"\x80request"), (SERVER, b"\x81reply")]].concat();
    for segment_size in [1, 2, 7, 5000] {
        let (left, notices) = read(&turns, segment_size);
        assert_eq!(left, [b"\x80request".to_vec(), b"\x81reply".to_vec()], "in segments of {segment_size}");
        assert_eq!(notices, codes, "in segments of {segment_size}");
    }
}

#[test]
fn proxy_headers() {
    let version_2 = |rest: &[u8]| [b"\r\n\r\n\0\r\nQUIT\n", rest].concat();
    let with_long_options = version_2(&[&b"\x21\x21\x04\x24"[..], &[7; 36 + 1024]].concat());
    let headers = [
        b"PROXY TCP6 2001:db8::7 2001:db8::1 57367 11210\r\n".to_vec(),
        b"PROXY UNKNOWN\r\n".to_vec(),
        version_2(b"\x20\0\0\0"),
        with_long_options,
    ];
    for header in headers {
        assert_passed_over(&[(CLIENT, &header)], &["proxy-header"]);
    }
}

#[test]
fn socks_with_a_login() {
    let opening: [(Side, &[u8]); 6] = [
        (CLIENT, b"\x05\x02\x00\x02"),
        (SERVER, b"\x05\x02"),
        (CLIENT, b"\x01\x02me\x03pwd"),
        (SERVER, b"\x01\x00"),
        (CLIENT, b"\x05\x01\x00\x03\x03db1\x2b\xca"),
        (SERVER, b"\x05\x00\x00\x01\0\0\0\0\0\0"),
    ];
    assert_passed_over(&opening, &["socks-proxy"]);
}

#[test]
fn http_connect_that_is_refused_once() {
    let second_try = format!("CONNECT db1:11210 HTTP/1.1\r\nProxy-Authorization: {}\r\n\r\n", "t".repeat(2000));
    let opening: [(Side, &[u8]); 4] = [
        (CLIENT, b"CONNECT db1:11210 HTTP/1.1\r\nHost: db1\r\n\r\n"),
        (SERVER, b"HTTP/1.1 407 Login\r\nContent-Length: 2\r\n\r\nno"),
        (CLIENT, second_try.as_bytes()),
        (SERVER, b"HTTP/1.1 200 OK\r\n\r\n"),
    ];
    assert_passed_over(&opening, &["http-proxy", "proxy-refused", "http-proxy"]);
}

#[test]
fn bytes_that_only_start_like_an_opening_are_all_passed_on() {
    let (left, notices) = read(&[(CLIENT, b"PROPFIND / HTTP/1.1\r\n")], 1);
    assert_eq!((&left[0][..], notices.len()), (&b"PROPFIND / HTTP/1.1\r\n"[..], 0));
}
