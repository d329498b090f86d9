//! A frame's fields as the rows of its table, for either way of drawing it.

use std::ops::Range;

use super::cells;
use super::row::{Cell, Name, Offsets, Row};
use crate::frame::record::Record;
use crate::output::text::style::Tone;
use crate::protocol::{As, Decoded, Field, GroupId, Place};

/// Enough for every feature in a HELLO.
const MAX_LIST_LENGTH: u32 = 48;
/// Of a list whose entries have several fields: enough for every path in a sub-document request.
const MAX_LIST_OF_GROUPS: u32 = 16;

/// The entries at the end of a long list.
struct Rest {
    depth: usize,
    parent: Option<GroupId>,
    name: &'static str,
    indexes: Range<u32>,
    offsets: Offsets,
}

#[derive(Default)]
pub struct Rows {
    is_full: bool,
    /// The groups whose headings stand above the next row, outermost first.
    open: Vec<GroupId>,
    path: Vec<GroupId>,
    words: String,
}

impl Rows {
    pub fn new(is_full: bool) -> Self {
        Rows { is_full, ..Rows::default() }
    }

    #[inline]
    pub fn each(&mut self, record: &Record, fields: &[Field], mut give: impl FnMut(&Row)) {
        let decoded = &record.decoded;
        let mut rest: Option<Rest> = None;
        self.open.clear();
        let mut compressed = None;
        for field in fields {
            if field.group == GroupId::HEADER {
                self.field(record, field, (0, field.name, None), &mut give);
                continue;
            }
            self.find_path(decoded, field);
            let may_be_in_list = self.path.len() > 1 || rest.is_some();
            if may_be_in_list && !self.is_full && self.leaves_out(decoded, field, &mut rest, &mut give) {
                continue;
            }
            // A field without a name is its group. What is compressed stands under the row of the compressed bytes.
            let is_inflated = compressed == Some(field.group) && field.place != Place::Frame;
            let name = match decoded.group(field.group) {
                _ if !field.name.is_empty() => (field.name, None),
                _ if is_inflated => ("inflated", None),
                group if self.open.contains(&field.group) => (group.name, None),
                group => self.path.pop().map_or(("", None), |_| (group.name, group.index)),
            };
            self.open_headings(decoded, &mut give);
            self.field(record, field, (self.path.len(), name.0, name.1), &mut give);
            if matches!(field.kind, As::Snappy) {
                compressed = Some(field.group);
            }
            // Its row serves as the heading of what follows in its group.
            if self.path.last() != Some(&field.group) {
                self.open.push(field.group);
            }
        }
        if let Some(rest) = rest {
            self.give_rest(rest, &mut give);
        }
    }

    #[inline]
    fn find_path(&mut self, decoded: &Decoded, field: &Field) {
        self.path.clear();
        let mut next = Some(field.group);
        while let Some(id) = next {
            self.path.push(id);
            next = decoded.group(id).parent;
        }
        self.path.reverse();
    }

    #[inline(always)]
    fn open_headings(&mut self, decoded: &Decoded, give: &mut impl FnMut(&Row)) {
        let shared = self.open.iter().zip(&self.path).take_while(|(open, wanted)| open == wanted).count();
        self.open.truncate(shared);
        for (depth, &id) in self.path.iter().enumerate().skip(shared) {
            let group = decoded.group(id);
            give(&Row::new(Name { depth, name: group.name, index: group.index }, Offsets::default()));
            self.open.push(id);
        }
    }

    #[inline]
    fn leaves_out(
        &mut self,
        decoded: &Decoded,
        field: &Field,
        rest: &mut Option<Rest>,
        give: &mut impl FnMut(&Row),
    ) -> bool {
        let late = self.path.iter().enumerate().skip(1).find_map(|(depth, &id)| {
            let group = decoded.group(id);
            let is_simple = id == field.group && field.name.is_empty() && field.number.is_some();
            let index = group.index.filter(|&it| it >= if is_simple { MAX_LIST_LENGTH } else { MAX_LIST_OF_GROUPS })?;
            Some(Rest {
                depth,
                parent: group.parent,
                name: group.name,
                indexes: index..index + 1,
                offsets: Offsets::of(field),
            })
        });
        let goes_on =
            |rest: &Rest| late.as_ref().is_some_and(|late| (late.parent, late.name) == (rest.parent, rest.name));
        if let Some(ended) = rest.take_if(|rest| !goes_on(rest)) {
            self.give_rest(ended, give);
        }
        let Some(late) = late else { return false };
        match rest {
            Some(rest) if rest.offsets.is_inflated != late.offsets.is_inflated => {}
            Some(rest) => (rest.indexes.end, rest.offsets.range.end) = (late.indexes.end, late.offsets.range.end),
            None => *rest = Some(late),
        }
        true
    }

    #[cold]
    fn give_rest(&mut self, rest: Rest, give: &mut impl FnMut(&Row)) {
        let text = format!("... {} more", rest.indexes.len());
        let name = Name { depth: rest.depth, name: rest.name, index: None };
        let (value, meaning) = (Cell::Words(&text), Cell::Words("--full shows them"));
        give(&Row { name, offsets: rest.offsets, value, meaning, tone: Tone::Faint });
    }

    #[inline(always)]
    fn field(
        &mut self,
        record: &Record,
        field: &Field,
        (depth, name, index): (usize, &'static str, Option<u32>),
        give: &mut impl FnMut(&Row),
    ) {
        let (meaning, tone) = cells::meaning(record, field, &mut self.words);
        let name = Name { depth, name, index };
        let row = Row { name, offsets: Offsets::of(field), value: Cell::Empty, meaning, tone };
        match field.number.filter(|_| !matches!(field.kind, As::Secret)) {
            Some(number) => give(&Row { value: Cell::Hex(number, field.length), ..row }),
            None if self.is_full => cells::give_whole_value(&record.bytes(field), field, row, give),
            None => give(&Row { value: cells::start_of_value(&record.bytes(field), field), ..row }),
        }
    }
}
