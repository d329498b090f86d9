//! Fixtures and small imitations of the tools that people paste from.

mod damage;
mod fields;
mod labels;
mod limits;
mod notations;
mod sources;
mod traces;

use std::io::BufRead;
use std::ops::ControlFlow;

use super::{Format, Link, Piece, read};

fn frame(magic: u8, opcode: u8, value: &[u8]) -> Vec<u8> {
    let length = u32::try_from(value.len()).unwrap().to_be_bytes();
    [&[magic, opcode, 0, 0, 0, 0, 0, 0][..], &length, &[0, 0, 0, 7], &[0; 8], value].concat()
}

/// A request whose value looks like hex in a text column.
fn request() -> Vec<u8> {
    frame(0x80, 1, b"cafe 00 |'\"ab 33 beef\xff 12ab cd")
}

fn reply() -> Vec<u8> {
    frame(0x81, 1, b"")
}

#[derive(Debug, PartialEq)]
enum Got {
    Bytes(u32, u8, Vec<u8>),
    Missing(u64),
    /// Of unknown length.
    Gap,
    Packet(Link, Option<i64>, Vec<u8>),
}

#[derive(Default)]
struct Outcome {
    pieces: Vec<Got>,
    notes: String,
    error: Option<String>,
}

fn read_as(input: impl BufRead, format: Format) -> Outcome {
    let mut outcome = Outcome::default();
    let result = read(input, format, &mut |piece| {
        match (piece, outcome.pieces.last_mut()) {
            (Piece::Bytes { connection, side, bytes }, Some(Got::Bytes(c, s, all)))
                if (connection, side as u8) == (*c, *s) =>
            {
                all.extend(bytes)
            }
            (Piece::Bytes { connection, side, bytes }, _) => {
                outcome.pieces.push(Got::Bytes(connection, side as u8, bytes.into()))
            }
            (Piece::Missing { count, .. }, _) => outcome.pieces.push(count.map_or(Got::Gap, Got::Missing)),
            (Piece::Packet { link, nanos, bytes }, _) => outcome.pieces.push(Got::Packet(link, nanos, bytes.into())),
            (Piece::Note(note), _) => outcome.notes.push_str(note),
        }
        ControlFlow::Continue(())
    });
    Outcome { error: result.err().map(|error| error.to_string()), ..outcome }
}

#[track_caller]
fn pieces(text: &str) -> Vec<Got> {
    let outcome = read_as(text.as_bytes(), Format::Auto);
    assert_eq!(outcome.error, None, "{text}");
    outcome.pieces
}

#[track_caller]
fn assert_reads(text: &str, bytes: &[u8]) {
    assert_eq!(pieces(text), [Got::Bytes(0, 0, bytes.into())], "{text}");
}

#[track_caller]
fn error(text: &str) -> String {
    read_as(text.as_bytes(), Format::Auto).error.unwrap_or_else(|| panic!("no error for {text}"))
}

fn join(bytes: &[u8], separator: &str, show: impl Fn(u8) -> String) -> String {
    bytes.iter().map(|&byte| show(byte)).collect::<Vec<_>>().join(separator)
}

fn spaced(bytes: &[u8]) -> String {
    join(bytes, " ", |byte| format!("{byte:02x}"))
}

fn printable(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| if matches!(byte, b' '..=b'~') { byte.into() } else { '.' }).collect()
}

fn rows(bytes: &[u8], width: usize, show: impl Fn(usize, &[u8]) -> String) -> String {
    bytes.chunks(width).enumerate().map(|(index, row)| show(index * width, row) + "\n").collect()
}

fn xxd(bytes: &[u8]) -> String {
    rows(bytes, 16, |at, row| {
        let groups: Vec<_> = row.chunks(2).map(hex::encode).collect();
        format!("{at:08x}: {:39}  {}", groups.join(" "), printable(row))
    })
}

fn canonical(bytes: &[u8]) -> String {
    rows(bytes, 16, |at, row| format!("{at:08x}  {:48}  |{}|", spaced(row), printable(row)))
}

fn word(pair: &[u8]) -> u16 {
    u16::from_le_bytes([pair[0], pair.get(1).copied().unwrap_or(0)])
}

fn hexdump(bytes: &[u8]) -> String {
    let words = |row: &[u8]| row.chunks(2).map(|pair| format!(" {:04x}", word(pair))).collect::<String>();
    rows(bytes, 16, |at, row| format!("{at:07x}{}", words(row))) + &format!("{:07x}\n", bytes.len())
}

fn grid(bytes: &[u8]) -> String {
    let cell = |byte: u8| {
        if byte.is_ascii_graphic() {
            format!(" {byte:#04x} ('{}') |", byte as char)
        } else {
            format!(" {byte:#04x}       |")
        }
    };
    let heading = "Byte/     0       |       1       |\n   |0 1 2 3 4 5 6 7|0 1 2 3 4 5 6 7|\n";
    heading.to_owned() + &rows(bytes, 4, |at, row| format!("{at:4}|{}\n    +-------+-------+", join(row, "", cell)))
}

/// The pieces, with connections and sides numbered in the order in which they first have bytes.
#[track_caller]
fn channels(text: &str) -> Vec<Got> {
    let mut connections: Vec<(u32, u8)> = Vec::new();
    let renumber = |piece| {
        let Got::Bytes(connection, side, bytes) = piece else { return piece };
        if connections.iter().all(|&(known, _)| known != connection) {
            connections.push((connection, side));
        }
        let index = connections.iter().position(|&(known, _)| known == connection).unwrap();
        Got::Bytes(index as u32, u8::from(side != connections[index].1), bytes)
    };
    pieces(text).into_iter().map(renumber).collect()
}

fn notes(text: &str) -> String {
    read_as(text.as_bytes(), Format::Auto).notes
}

fn base64(bytes: &[u8]) -> String {
    ::base64::Engine::encode(&::base64::engine::general_purpose::STANDARD, bytes)
}
