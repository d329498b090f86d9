//! A fault in the text is reported where it is, and never read past.

use super::notations::dumps;
use super::*;

#[test]
fn a_letter_for_any_digit_is_an_error_or_harmless() {
    let bytes = frame(0x80, 1, b"\xff\x01\x02\x03\x04");
    for text in dumps(&bytes) {
        for (index, _) in text.match_indices(|c: char| c.is_ascii_digit()) {
            let damaged = format!("{}O{}", &text[..index], &text[index + 1..]);
            let outcome = read_as(damaged.as_bytes(), Format::Auto);
            assert!(outcome.error.is_some() || outcome.pieces == [Got::Bytes(0, 0, bytes.clone())], "{damaged}");
        }
    }
}

#[test]
fn faults_have_a_line_and_a_column() {
    assert_eq!(error("80 01 00 00\n00 0O 00 00"), "line 2, column 5: `O` is not a hex digit");
    assert_eq!(error("80 01 00 00\n00 0 00 00"), "line 2, column 4: `0` has an odd number of hex digits (1)");
    assert_eq!(error("80 01 00 00\n00 as 00 00"), "line 2, column 5: `s` is not a hex digit");
    assert!(error(&xxd(&request()).replace("6361", "636")).starts_with("line 2, column 31:"));
    assert!(error(&grid(&request()).replace("0x07", "0x7")).starts_with("line 9, column"));
    assert!(error(r#"b"\x80\x01\x0\x00""#).starts_with("line 1, column 11:"));
    assert!(error("gQEAAAAAAAAAAAAAAAAABwAAAAAAAAAAAA=").contains("too few"));
    assert!(!error("80 01 00 00\n00 0\u{7} 00 00").contains('\u{7}'));
}

#[test]
fn a_mistyped_byte_before_a_frame_is_no_label() {
    let text = format!("{}\nl0 {}", spaced(&request()[..53]), spaced(&reply()));
    assert_eq!(error(&text), "line 2, column 1: `l` is not a hex digit");
    assert_eq!(error(&format!("80 01 00 ga {}", spaced(&reply()))), "line 1, column 10: `g` is not a hex digit");
}

#[test]
fn a_short_byte_among_padded_ones_is_noted() {
    let padded = join(&request(), ", ", |byte| format!("{byte:#04x}"));
    assert!(notes(&padded.replacen("0x01", "0x1", 1)).starts_with("line 1: the byte in column 7"));
    let widened = join(&request(), " ", |byte| format!("{:02x}", i32::from(byte.cast_signed())));
    assert!(notes(&widened.replacen("63", "6", 1)).contains("is a digit lost?"));
    assert_eq!(notes(&padded) + &notes(&padded.replace("0x0", "0x")), "");
}

#[test]
fn a_lost_or_repeated_row_is_an_error() {
    for (text, row) in [(xxd(&request()), 2), (hexdump(&request()), 2), (grid(&request()), 6)] {
        let mut lines: Vec<_> = text.lines().collect();
        let removed = lines.remove(row);
        assert!(error(&lines.join("\n")).contains("lost"));
        lines.splice(row..row, [removed, removed]);
        assert!(error(&lines.join("\n")).contains("repeated"));
    }
}

#[test]
fn what_precedes_a_fault_is_delivered() {
    let outcome = read_as(format!("{}\n80 01 0g 00 00 00", spaced(&reply())).as_bytes(), Format::Auto);
    assert_eq!(outcome.pieces, [Got::Bytes(0, 0, reply())]);
    assert!(outcome.error.unwrap().starts_with("line 2, column 8:"));
}

#[test]
fn a_short_line_does_not_swallow_the_next_frame() {
    let short = &request()[..53];
    let expected = [Got::Bytes(0, 0, short.into()), Got::Missing(1), Got::Bytes(0, 0, reply())];
    assert_eq!(pieces(&format!("{}\n{}", hex::encode(short), hex::encode(reply()))), expected);
}

#[test]
fn a_text_column_that_disagrees_is_noted() {
    assert!(
        read_as(canonical(&request()).replace("63 61", "64 61").as_bytes(), Format::Auto).notes.contains("disagrees")
    );
}

#[test]
fn a_text_column_that_is_too_long_is_an_error_unless_the_frame_is_whole() {
    let edited = |bytes: &[u8]| format!("{}ab|", canonical(bytes).trim_end().strip_suffix('|').unwrap());
    assert_reads(&edited(&request()), &request());
    assert!(read_as(edited(&request()).as_bytes(), Format::Auto).notes.contains("disagrees"));
    assert!(error(&edited(&request()[..52])).contains("some are lost"));
}

#[test]
fn a_string_wrapped_inside_an_escape_is_refused() {
    assert!(error("b'\\x80\\x01\\x00\\\nx00\\x00'").starts_with("line 2, column 1: the string is wrapped"));
}

#[test]
fn bytes_that_are_no_frame_are_delivered_and_prose_is_refused() {
    assert_reads("de ad be ef", b"\xde\xad\xbe\xef");
    assert_reads(&xxd(b"GET / HTTP/1.1\r\nHost: db"), b"GET / HTTP/1.1\r\nHost: db");
    assert!(error("It failed 80 times in 24 hours.\nAny idea?").contains("no bytes"));
    assert_eq!(pieces(" \n\n"), []);
}
