//! Long, endless and hostile input.

use std::io::{self, BufReader, Read};

use proptest::prelude::*;

use super::notations::{config, dumps, literals};
use super::*;
use crate::input::paste::fuzzing;

#[test]
fn a_frame_is_delivered_before_more_is_read() {
    struct Stalled;
    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            panic!("waited for more input");
        }
    }
    for line in [hex::encode(reply()) + "\n", spaced(&reply()) + "\r"] {
        let input = BufReader::new(line.as_bytes().chain(Stalled));
        read(input, Format::Auto, &mut |_| ControlFlow::Break(())).unwrap();
    }
}

#[test]
fn a_long_line_is_read_in_parts() {
    let bytes = frame(0x80, 1, &(0..=255).cycle().take(250_001).collect::<Vec<u8>>());
    for text in [
        format!(" {}", hex::encode(&bytes)),
        format!("{bytes:?}"),
        format!("b\"{}\"", bytes.escape_ascii()),
        base64(&bytes),
    ] {
        let outcome = read_as(text.as_bytes(), Format::Auto);
        assert_eq!(outcome.error, None);
        assert!(outcome.pieces == [Got::Bytes(0, 0, bytes.clone())], "{}", &text[..20]);
    }
}

#[test]
fn a_repeat_of_gigabytes_is_refused() {
    assert!(error(&format!("{}*\nf0000000\n", canonical(&frame(0x80, 1, &[0; 8])))).contains("limit"));
}

#[test]
fn nested_brackets_are_only_punctuation() {
    for brackets in ["[{", "[[", "(("] {
        assert!(error(&brackets.repeat(200_000)).contains("no bytes"));
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn no_edit_causes_a_panic(edits in prop::collection::vec((any::<prop::sample::Index>(), "[ -~\né“…]{0,2}|\\.\\.\\.|\n\\*\n"), 1..6)) {
        for mut text in dumps(&request()).into_iter().chain(literals(&request())).chain([grid(&request())]) {
            for (index, replacement) in &edits {
                let start = text.floor_char_boundary(index.index(text.len()));
                text.replace_range(start..text.ceil_char_boundary(start + 1), replacement);
            }
            fuzzing::fuzz(text.as_bytes());
        }
    }
}
