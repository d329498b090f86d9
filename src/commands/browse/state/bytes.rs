//! The bytes of the chosen frame as they may be shown, and where each stands in its pane.

use std::ops::Range;

use crate::frame::record::Record;
use crate::protocol::{As, Field, Place};

/// Bytes stand in groups of this many, as in the documents' grids.
const GROUP: usize = 4;

/// Those of a frame, or of a value in it that was inflated. Secrets are already masked.
pub struct Bytes {
    pub place: Place,
    pub bytes: Vec<u8>,
    /// What the capture lacks, in order.
    missing: Vec<Range<usize>>,
}

impl Bytes {
    /// The frame's own come first. They are put together from its fields, which tile them.
    pub fn all_of(record: &Record) -> Vec<Bytes> {
        let mut all: Vec<Bytes> = Vec::new();
        for field in record.decoded.fields() {
            let known = all.iter().rposition(|bytes| bytes.place == field.place);
            let index = known.unwrap_or_else(|| {
                all.push(Bytes { place: field.place, bytes: Vec::new(), missing: Vec::new() });
                all.len() - 1
            });
            all[index].add(field, &record.bytes(field));
        }
        all
    }

    fn add(&mut self, field: &Field, bytes: &[u8]) {
        let range = field.range();
        self.bytes.resize(self.bytes.len().max(range.end), 0);
        if matches!(field.kind, As::Missing) || bytes.len() != range.len() {
            self.missing.push(range);
        } else {
            self.bytes[range].copy_from_slice(bytes);
        }
    }

    /// `None` for a byte that the capture lacks.
    pub fn get(&self, offset: usize) -> Option<u8> {
        let next_hole = self.missing.get(self.missing.partition_point(|hole| hole.end <= offset));
        self.bytes.get(offset).copied().filter(|_| !next_hole.is_some_and(|hole| hole.contains(&offset)))
    }
}

/// A line of the pane has an offset, the bytes in hex, and the same as text.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub offset_width: usize,
    pub per_line: usize,
}

impl Grid {
    pub fn new(length: usize, width: usize) -> Grid {
        let offset_width = length.to_string().len().max(4);
        let grids = [16, 8].map(|per_line| Grid { offset_width, per_line });
        let fitting = grids.into_iter().find(|grid| grid.text_column(grid.per_line) <= width);
        fitting.unwrap_or(Grid { offset_width, per_line: GROUP })
    }

    /// Where the two digits of a line's byte start.
    pub fn hex_column(&self, index: usize) -> usize {
        self.offset_width + 2 + 3 * index + index / GROUP
    }

    pub fn text_column(&self, index: usize) -> usize {
        self.hex_column(self.per_line) + index
    }

    /// Which of a line's bytes stands in that column.
    pub fn index_at(&self, column: usize) -> Option<usize> {
        let is_there = |&index: &usize| {
            (self.hex_column(index)..self.hex_column(index + 1)).contains(&column) || self.text_column(index) == column
        };
        (0..self.per_line).find(is_there)
    }
}
