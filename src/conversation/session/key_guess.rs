//! Guessing, where no HELLO was captured, whether a connection's keys start with a collection ID.

use crate::protocol::{CollectionId, Message, Opcode};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum KeyGuess {
    #[default]
    Undecided,
    WithIds,
    /// A key was seen that cannot start with an ID.
    WithoutIds,
}

impl KeyGuess {
    /// Only keys that are text after their ID, and not with it, decide. An ID from 32 to 126 reads as a letter, and one
    /// from 4096 as a letter of Latin-1 and the next.
    pub fn learn(&mut self, request: &Message) {
        if *self != KeyGuess::Undecided {
            return;
        }
        let opcode = request.header.opcode;
        if matches!(opcode, Opcode::DCP_SYSTEM_EVENT | Opcode::COLLECTIONS_GET_ID | Opcode::RANGE_SCAN_CREATE) {
            *self = KeyGuess::WithIds;
        }
        let key = request.key();
        if !request.command().names_document || key.is_empty() || key.len() < request.header.key_length.into() {
            return;
        }
        // 1 is the retired system collection, and 2 to 7 are reserved.
        match CollectionId::split(key) {
            None | Some((_, []) | (CollectionId(1..=7), _)) => *self = KeyGuess::WithoutIds,
            Some((CollectionId(32..=126 | 0x1000..), _)) => {}
            Some((_, rest)) if is_text(rest) && !is_text(key) => *self = KeyGuess::WithIds,
            Some(_) => {}
        }
    }
}

fn is_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| !text.chars().any(char::is_control))
}
