//! What a table shows as a field's value and as its meaning.

use super::indent;
use super::row::{Cell, Name, Offsets, Row};
use crate::frame::Collections;
use crate::frame::record::{Record, Secrets};
use crate::output::text::style::Tone;
use crate::output::text::{is_mostly_text, pieces, start_of};
use crate::output::{MAX_KEY_LENGTH, MAX_PIECE_LENGTH};
use crate::protocol::{As, Field, GroupId, Status};

const MAX_TEXT_LENGTH: usize = 200;
/// Of bytes in hex, and of each line of them with `--full`.
const MAX_HEX_LENGTH: usize = 32;

/// `words` is room to write it in.
#[inline(always)]
pub fn meaning<'a>(record: &Record, field: &Field, words: &'a mut String) -> (Cell<'a>, Tone) {
    let tone = match (field.kind, field.number) {
        (As::Number, Some(number)) => return (Cell::Decimal(number, ""), Tone::Meaning),
        (As::Hex | As::Text | As::Json, _) => return (Cell::Empty, Tone::Meaning),
        (As::Secret, _) if record.secrets == Secrets::Masked => {
            return (Cell::Words("masked; --show-secrets shows it"), Tone::Faint);
        }
        (As::Status, Some(number)) if Status(number as u16).is_error() => Tone::Error,
        (As::Missing, _) => Tone::Warning,
        _ => Tone::Meaning,
    };
    words.clear();
    record.decoded.write_meaning(field, record.names, words);
    let is_guess = field.group == GroupId::KEY && record.frame.collections == Collections::Guessed;
    if is_guess && matches!(field.kind, As::CollectionId) {
        words.push_str(" (a guess, as no HELLO was seen; --collections decides)");
    }
    match words.as_str() {
        "" => (Cell::Empty, tone),
        words if field.may_quote_the_wire() => (Cell::Text { indent: 0, text: words.as_bytes(), rest: 0 }, tone),
        words => (Cell::Words(words), tone),
    }
}

#[inline]
fn is_text(bytes: &[u8], field: &Field) -> bool {
    let is_key = field.group == GroupId::KEY;
    is_key || !matches!(field.kind, As::Binary | As::Snappy) && is_mostly_text(start_of(bytes, MAX_TEXT_LENGTH))
}

#[inline(always)]
pub fn start_of_value<'a>(bytes: &'a [u8], field: &Field) -> Cell<'a> {
    let rest = |shown: &[u8]| (bytes.len() - shown.len()) as u32;
    match field.kind {
        _ if bytes.is_empty() => Cell::Empty,
        As::SummedUp(_) => Cell::Decimal(bytes.len() as u64, " bytes of JSON"),
        As::Snappy => Cell::Decimal(bytes.len() as u64, " bytes"),
        _ if is_text(bytes, field) => {
            let text = start_of(bytes, if field.group == GroupId::KEY { MAX_KEY_LENGTH } else { MAX_TEXT_LENGTH });
            Cell::Text { indent: 0, text, rest: rest(text) }
        }
        _ => {
            let shown = &bytes[..bytes.len().min(MAX_HEX_LENGTH)];
            Cell::Bytes { is_first_line: true, bytes: shown, rest: rest(shown) }
        }
    }
}

/// Gives all of a value, in as many rows as it needs.
pub fn give_whole_value(bytes: &[u8], field: &Field, first: Row, give: &mut dyn FnMut(&Row)) {
    let mut first = Some(first);
    let mut line =
        |value: Cell| give(&Row { value, ..first.take().unwrap_or(Row::new(Name::default(), Offsets::default())) });
    if bytes.is_empty() {
        return line(Cell::Empty);
    }
    if !is_text(bytes, field) {
        for (index, bytes) in bytes.chunks(MAX_HEX_LENGTH).enumerate() {
            line(Cell::Bytes { is_first_line: index == 0, bytes, rest: 0 });
        }
        return;
    }
    let mut text_line = |depth: usize, text: &[u8]| {
        pieces(text, MAX_PIECE_LENGTH).for_each(|text| line(Cell::Text { indent: 2 * depth as u32, text, rest: 0 }));
    };
    if !(matches!(field.kind, As::Json | As::SummedUp(_)) && indent::lines(bytes, &mut text_line)) {
        text_line(0, bytes);
    }
}
