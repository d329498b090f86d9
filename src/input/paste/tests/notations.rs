//! Every notation gives back the bytes that it was made from, whatever surrounds it.

use ::base64::Engine;
use ::base64::engine::general_purpose::URL_SAFE_NO_PAD;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::input::paste::is_text;

const PREFIXES: [&str; 9] = [
    "> ",
    "# ",
    " * ",
    "2026-03-04 08:18:12.345 DEBUG [main] c.c.Io - ",
    "Dec  8 08:18:00 db app[80]: ",
    "DEBUG:couchbase.io:",
    "app.log:98:",
    "app-1  | ",
    "1800000000 ",
];

pub fn config() -> Config {
    Config { cases: 48, rng_seed: RngSeed::Fixed(11210), failure_persistence: None, ..Config::default() }
}

pub fn dumps(bytes: &[u8]) -> Vec<String> {
    let octal = |row: &[u8]| row.chunks(2).map(|pair| format!(" {:06o}", word(pair))).collect::<String>();
    vec![
        hex::encode(bytes),
        rows(bytes, 30, |_, row| hex::encode(row)),
        rows(bytes, 8, |_, row| spaced(row)),
        spaced(bytes).replace(' ', ":"),
        xxd(bytes),
        canonical(bytes),
        hexdump(bytes),
        rows(bytes, 16, |at, row| format!("{at:07o}{}", octal(row))) + &format!("{:07o}", bytes.len()),
        rows(bytes, 8, |at, row| {
            format!("{:#x} <f(int, char)+{at}>:\t{}", 0x7fff_1230 + at, join(row, "\t", |byte| format!("{byte:#04x}")))
        }),
        rows(bytes, 16, |at, row| format!("|{at:08x}| {:47} |{:16}|", spaced(row), printable(row))),
    ]
}

/// Of OpenSSL, nc, strace and hexyl.
fn bordered_dumps(bytes: &[u8]) -> [String; 4] {
    let halves = |row: &[u8], between| row.chunks(8).map(spaced).collect::<Vec<_>>().join(between);
    [
        rows(bytes, 16, |at, row| format!("{at:04x} - {:47}   {}", halves(row, "-"), printable(row))),
        rows(bytes, 16, |at, row| format!("> {at:08x} {:47} # {}", spaced(row), printable(row))),
        rows(bytes, 16, |at, row| format!(" | {at:05x}  {:48}  {:16} |", halves(row, "  "), printable(row))),
        rows(bytes, 16, |at, row| format!("│{at:08x}│ {:49} │{:16}│", halves(row, " ┊ "), printable(row))),
    ]
}

pub fn literals(bytes: &[u8]) -> Vec<String> {
    let signed = |byte: u8| byte.cast_signed().to_string();
    vec![
        format!("{bytes:?}"),
        format!("{bytes:x?}"),
        format!("[{}]", join(bytes, " ", |byte| byte.to_string())),
        format!("[]byte{{{}}}", join(bytes, ", ", |byte| format!("{byte:#x}"))),
        format!("byte[] f = {{{}}};", join(bytes, ", ", |byte| format!("(byte) {byte:#04x}"))),
        format!("byte[] frame = {{\n{}}};", rows(bytes, 10, |_, row| join(row, ", ", signed) + ",")),
        format!("let f: [u8; {}] = [{}];", bytes.len(), join(bytes, ", ", |byte| format!("{byte} as u8"))),
        format!("<Buffer {}>", spaced(bytes)),
        format!("b\"{}\"", bytes.escape_ascii()),
        rows(bytes, 16, |_, row| format!("\"{}\"", join(row, "", |byte| format!("\\{byte:03o}")))),
        rows(bytes, 57, |_, row| base64(row)),
        rows(bytes, 48, |_, row| base64(row)),
        format!(r#"{{"id":8,"payload":"{}"}}"#, URL_SAFE_NO_PAD.encode(bytes)),
    ]
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_value_comes_back(value in prop::collection::vec(prop_oneof![any::<u8>(), 0x30..0x39_u8, Just(b' ')], 0..90)) {
        let bytes = [frame(0x80, 1, &value), reply()].concat();
        for text in dumps(&bytes).into_iter().chain(literals(&bytes)).chain([grid(&bytes)]) {
            assert_reads(&text, &bytes);
        }
    }
}

#[test]
fn the_borders_of_a_text_column_are_not_part_of_it() {
    for text in bordered_dumps(&request()) {
        assert_reads(&text, &request());
        assert_eq!(read_as(text.as_bytes(), Format::Auto).notes, "", "{text}");
    }
}

#[test]
fn a_dump_is_read_inside_a_string() {
    let bytes = frame(0x80, 1, br#"{"a":"80\n00"} "quoted" \ tail"#);
    let dump = canonical(&bytes);
    let string = |text: &str| serde_json::to_string(text).unwrap();
    let each_line = |wrap: &dyn Fn(String) -> String| dump.split_inclusive('\n').map(string).map(wrap).collect();
    for text in [
        format!(r#"{{"sent":{}}}"#, string(&format!("b'{}'", bytes.escape_ascii()))),
        dump.clone(),
        format!(r#"{{"level":"TRACE","message":{}}}"#, string(&dump)),
        each_line(&|line| format!("{{\"log\":{line},\"stream\":\"stdout\"}}\n")),
        each_line(&|line| format!("    {line} +\n")),
        format!("Mar  4 10:11:12 db app[1]: sent#012{}", dump.replace('\n', "#012")),
    ] {
        assert_reads(&text, &bytes);
    }
}

#[test]
fn bytes_may_be_widened_with_their_sign() {
    for width in [1, 2] {
        assert_reads(&join(&request(), " ", |byte| format!("{:0width$x}", i32::from(byte.cast_signed()))), &request());
    }
}

#[test]
fn the_indexes_of_a_debugger_are_not_bytes() {
    let list = |show: fn(u8) -> String| rows(&request(), 1, |at, byte| format!("  [{at}] = {}", show(byte[0])));
    assert_reads(&list(|byte| format!("{byte:#04x}")), &request());
    assert_reads(&list(|byte| format!("'{}'", byte.escape_ascii())), &request());
}

#[test]
fn an_incomplete_sequence_ends_a_string() {
    let bytes = frame(0x80, 1, b"\xd9");
    assert_reads(&format!("$1 = \"{}\", <incomplete sequence \\331>", bytes[..24].escape_ascii()), &bytes);
}

#[test]
fn surroundings_are_ignored() {
    let bytes = request();
    for text in dumps(&bytes).into_iter().chain(literals(&bytes)) {
        assert_reads(&format!("Bug 1234: 2 frames from 10.0.0.1\n```\n{text}\n```\nThanks, Ed\n"), &bytes);
        assert_reads(&text.replace('\n', "\r"), &bytes);
        assert_reads(&format!("Date: Tue, 08 Dec 2026 18:08:01 +0000\n<pre>{}</pre>\n", text.trim_end()), &bytes);
        assert_reads(&format!("```{}```\n", text.trim_end()), &bytes);
        let numbered = text.lines().zip(8..).map(|(line, number)| format!("{number:6}\t{line}\n"));
        assert_reads(&numbered.collect::<String>(), &bytes);
        for prefix in PREFIXES {
            assert_reads(&text.lines().map(|line| format!("{prefix}{line}\r\n")).collect::<String>(), &bytes);
        }
    }
}

#[test]
fn case_and_spacing_do_not_matter() {
    let bytes = request();
    for text in dumps(&bytes) {
        assert_reads(&text.to_uppercase(), &bytes);
        assert_reads(&text.replace(' ', "\u{a0}"), &bytes);
        let squeezed: Vec<_> = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
        assert_reads(&squeezed.join("\n"), &bytes);
    }
}

#[test]
fn utf16_is_read_in_any_pieces() {
    let text = format!("Dump \u{1f41b} of the frame\r\n{}", xxd(&request()));
    for mark in ["", "\u{feff}"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let input: Vec<u8> = format!("{mark}{text}").encode_utf16().flat_map(order).collect();
            assert!(is_text(&input));
            let outcome = read_as(std::io::BufReader::with_capacity(1, &input[..]), Format::Auto);
            assert_eq!(outcome.pieces, [Got::Bytes(0, 0, request())]);
        }
    }
}

#[test]
fn frames_and_captures_are_not_text() {
    assert!(is_text(b"caf\xe9: 80 01") && is_text(b"8"));
    for binary in [&request()[..], &frame(0x18, 0, b""), b"\x80", b"\xd4\xc3\xb2\xa1\x02\x00", b"\x1f\x8b\x08\x00"] {
        assert!(!is_text(binary));
    }
}

#[test]
fn remarks_beside_hex_are_not_bytes() {
    let text = "80 01 00 00  magic, opcode\n00 00 00 00 # 10 bad\n00 00 00 00 /* be */ 00 00 00 07 // ad\n00 00 00 00 00 00 00 00 (24 bytes)";
    assert_reads(text, &frame(0x80, 1, b""));
}

#[test]
fn a_number_with_its_character_is_one_byte() {
    let cell = |byte: u8| format!("{} '{}'", byte.cast_signed(), byte.escape_ascii());
    assert_reads(&rows(&request(), 8, |at, row| format!("{:#x}:\t{}", 0x4020 + at, join(row, "\t", cell))), &request());
    assert_reads(&format!("$1 = {{{}}}", join(&request(), ", ", cell)), &request());
}

#[test]
fn repeats_are_expanded() {
    let bytes = frame(0x80, 1, &[0; 73]);
    assert_reads(&format!("{}*\n00000060  00  |.|\n00000061\n", canonical(&bytes[..32])), &bytes);
    let start = join(&bytes[..16], ", ", |byte| format!("{byte:#x}"));
    assert_reads(&format!("$1 = {{{start}, 0x0 <repeats 81 times>}}"), &bytes);
    assert_reads(&format!("$1 = \"{}\", '\\000' <repeats 81 times>", bytes[..16].escape_ascii()), &bytes);
}

#[test]
fn wide_characters_are_read_the_way_that_ends_the_frame() {
    for value in [&b"\xe9"[..], "é".as_bytes()] {
        let bytes = frame(0x80, 1, value);
        assert_reads(&format!("\"{}é\"", bytes[..24].escape_ascii()), &bytes);
    }
}

#[test]
fn an_ambiguous_byte_order_names_the_option() {
    let flush = [&[0x80, 0x08][..], &[0; 22]].concat();
    let outcome = read_as(hexdump(&flush).as_bytes(), Format::Auto);
    assert_eq!(outcome.pieces, [Got::Bytes(0, 0, flush.clone())]);
    assert!(outcome.notes.contains("--input-format dump"));
    let swapped = [&[0x08, 0x80][..], &[0; 22]].concat();
    assert_eq!(read_as(hexdump(&flush).as_bytes(), Format::Dump).pieces, [Got::Bytes(0, 0, swapped)]);
}
