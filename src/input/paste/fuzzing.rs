//! Reads arbitrary text in every format.

use std::ops::ControlFlow;

use super::Format::{Auto, Base64, Dump, Hex, Literal, Packets, Words};
use super::{Piece, is_text, read};

/// Panics on an empty piece, and on a message that could steer a terminal.
pub fn fuzz(text: &[u8]) {
    const ENOUGH_BYTES: usize = 4 << 20;
    let assert_plain = |message: &str| assert!(!message.contains(char::is_control), "{message:?}");
    is_text(text);
    for format in [Auto, Hex, Dump, Words, Literal, Base64, Packets] {
        let mut total = 0;
        let outcome = read(text, format, &mut |piece| {
            match piece {
                Piece::Bytes { bytes, .. } => {
                    assert!(!bytes.is_empty());
                    total += bytes.len();
                }
                Piece::Missing { count, .. } => assert_ne!(count, Some(0)),
                Piece::Note(note) => assert_plain(note),
                Piece::Packet { .. } => {}
            }
            if total < ENOUGH_BYTES { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        if let Err(error) = outcome {
            assert_plain(&error.to_string());
        }
    }
}
