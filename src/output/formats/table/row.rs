//! One row of a frame's table. Its cells become text only as they are written.

use std::ops::Range;

use super::labels::put_label;
use crate::output::text::escape;
use crate::output::text::put::Put;
use crate::output::text::style::Tone;
use crate::output::text::units::put_rest;
use crate::protocol::{Field, Place};

/// A heading has only a name, and a further line of a value only that.
#[derive(Clone, Debug)]
pub struct Row<'a> {
    pub name: Name,
    pub offsets: Offsets,
    pub value: Cell<'a>,
    pub meaning: Cell<'a>,
    /// Of the meaning.
    pub tone: Tone,
}

impl<'a> Row<'a> {
    pub fn new(name: Name, offsets: Offsets) -> Self {
        Row { name, offsets, value: Cell::Empty, meaning: Cell::Empty, tone: Tone::Meaning }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Name {
    pub depth: usize,
    /// As the layout has it.
    pub name: &'static str,
    pub index: Option<u32>,
}

impl Name {
    /// Returns the columns that it takes, as the other cells do.
    pub fn put(&self, out: &mut Vec<u8>) -> usize {
        let start = out.len();
        put_label(self.name, out.spaces(2 * self.depth));
        if let Some(index) = self.index {
            out.put("[").number(index.into()).put("]");
        }
        out.len() - start
    }
}

#[derive(Clone, Debug, Default)]
pub struct Offsets {
    pub range: Range<usize>,
    /// They count in an inflated value, which brackets show.
    pub is_inflated: bool,
}

impl Offsets {
    pub fn of(field: &Field) -> Offsets {
        Offsets { range: field.range(), is_inflated: field.place != Place::Frame }
    }

    #[inline(always)]
    pub fn put(&self, out: &mut Vec<u8>) -> usize {
        let start = out.len();
        if self.is_inflated {
            out.put("(");
        }
        if !self.range.is_empty() {
            out.number(self.range.start as u64);
        }
        if self.range.len() > 1 {
            out.put("-").number(self.range.end as u64 - 1);
        }
        if self.is_inflated {
            out.put(")");
        }
        out.len() - start
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Cell<'a> {
    Empty,
    /// With its length in bytes.
    Hex(u64, u32),
    /// With the words that follow it.
    Decimal(u64, &'static str),
    /// Our own, which need no escaping.
    Words(&'a str),
    /// `rest` counts the bytes that are left out.
    Text {
        indent: u32,
        text: &'a [u8],
        rest: u32,
    },
    Bytes {
        is_first_line: bool,
        bytes: &'a [u8],
        rest: u32,
    },
}

impl Cell<'_> {
    pub fn is_empty(&self) -> bool {
        matches!(self, Cell::Empty)
    }

    #[inline(always)]
    pub fn put(&self, out: &mut Vec<u8>) -> usize {
        let start = out.len();
        match *self {
            Cell::Empty => 0,
            Cell::Hex(number, length) => out.hex_number(number, length as usize).len() - start,
            Cell::Decimal(number, "") => out.number(number).len() - start,
            Cell::Decimal(number, after) => out.number(number).put(after).len() - start,
            Cell::Words(words) => out.put(words).len() - start,
            Cell::Text { indent, text, rest } => {
                indent as usize + escape(text, out.spaces(indent as usize)) + put_rest(rest as usize, out)
            }
            Cell::Bytes { is_first_line, bytes, rest } => {
                put_rest(rest as usize, out.put(if is_first_line { "0x" } else { "  " }).hex(bytes));
                out.len() - start
            }
        }
    }
}
