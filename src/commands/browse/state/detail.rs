//! The two lower panes: the fields and the bytes of the chosen row, which are linked.

use std::io;
use std::ops::Range;

use ratatui::layout::Rect;

use super::bytes::{Bytes, Grid};
use super::documents::FieldColumns;
use super::layout::scrolled_to;
use super::lines::{TonedLine, wrapped};
use super::list_row::unreadable_words;
use crate::commands::browse::index::RowId;
use crate::frame::record::{Record, Secrets};
use crate::frame::{Event, Frame, Incident};
use crate::output::listing::{self, FieldRow};
use crate::output::text::escaped;
use crate::output::{Tone, incident};
use crate::protocol::{As, Decoder, Depth, HEADER_LENGTH, Place, Severity};

#[derive(Default)]
pub struct Detail {
    pub row: RowId,
    pub title: String,
    /// The packet and the addresses.
    pub origin: String,
    items: Vec<Item>,
    pub chosen: usize,
    /// The items as they fit the pane, each line with the index of its item.
    pub lines: Vec<(usize, TonedLine)>,
    width: Option<u16>,
    /// The first line on the screen.
    pub top: usize,
    buffers: Vec<Bytes>,
    /// The offset of the chosen byte, in the buffer of the chosen item.
    pub byte: usize,
    pub top_of_bytes: usize,
}

struct Item {
    content: Content,
    /// The bytes that it is about: an index into the buffers, and a range there.
    buffer: usize,
    range: Range<usize>,
}

enum Content {
    Field(FieldRow),
    /// A finding or an incident, with its name for `explain`.
    Sentence {
        tone: Tone,
        text: String,
        topic: Option<&'static str>,
    },
}

impl Item {
    fn sentence(tone: Tone, text: String, topic: Option<&'static str>) -> Item {
        Item { content: Content::Sentence { tone, text, topic }, buffer: 0, range: 0..0 }
    }

    fn field(&self) -> Option<&FieldRow> {
        match &self.content {
            Content::Field(field) => Some(field),
            Content::Sentence { .. } => None,
        }
    }

    fn is_heading(&self) -> bool {
        self.field().is_some() && self.range.is_empty()
    }
}

impl Detail {
    pub fn of(row: RowId, event: Event, secrets: Secrets) -> Detail {
        let (title, item) = match event {
            Event::Frame(frame) => return Detail::of_frame(row, frame, secrets),
            Event::Incident(on, happened, _) => {
                let topic = if let Incident::Delay(delay) = happened { Some(delay.cause.name()) } else { None };
                let text = incident::describe(on, happened, secrets).unwrap_or_default();
                let ends = on.client().zip(on.server()).map(|(client, server)| format!(", {client} > {server}"));
                (
                    format!("Connection {}{}", on.number.0, ends.unwrap_or_default()),
                    Item::sentence(Tone::Plain, text, topic),
                )
            }
            Event::Notice(notice, _) => {
                (format!("Notice {}", notice.code), Item::sentence(Tone::Plain, escaped(notice.message), None))
            }
        };
        Detail { row, title, items: vec![item], ..Detail::default() }
    }

    pub fn unreadable(row: RowId, error: &io::Error) -> Detail {
        Detail { row, items: vec![Item::sentence(Tone::Error, unreadable_words(error), None)], ..Detail::default() }
    }

    fn of_frame(row: RowId, frame: &Frame, secrets: Secrets) -> Detail {
        let mut decoder = Decoder::default();
        let record = Record::new(frame, &mut decoder, Depth::Inflated, secrets);
        let buffers = Bytes::all_of(&record);
        let mut items = field_items(&record, &buffers);
        let is_error = frame.message.header.status().is_some_and(|status| status.is_error());
        let status = record.decoded.fields().iter().find(|field| is_error && matches!(field.kind, As::Status));
        // The header is much the same in every frame, so a small pane starts at an error's status, or after it.
        let start = status.map_or(HEADER_LENGTH, |field| field.range().start);
        let first_of_note = items.iter().position(|item| item.range.start >= start);
        let first_fault = record.findings().position(|finding| finding.severity > Severity::Note);
        let chosen = first_fault.map(|index| items.len() + index).or(first_of_note).unwrap_or(0);
        items.extend(record.findings().map(|finding| Item {
            range: finding.place.clone().unwrap_or_default(),
            ..Item::sentence(Tone::of(finding.severity), listing::finding_text(finding), Some(finding.code.name()))
        }));
        let title = format!("#{} {}", frame.number.0, listing::frame_summary(&record));
        let mut detail = Detail { row, title, origin: origin_of(frame), items, buffers, ..Detail::default() };
        detail.top = usize::MAX;
        detail.choose_item(chosen);
        detail
    }

    /// Lays the items out for the width, and scrolls both panes to what is chosen.
    pub fn fit(&mut self, fields: Rect, bytes: Rect) {
        if self.width.replace(fields.width) != Some(fields.width) {
            self.lay_out(fields.width.into());
        }
        let height = usize::from(fields.height);
        let start = self.lines.partition_point(|(item, _)| *item < self.chosen);
        let end = self.lines.partition_point(|(item, _)| *item <= self.chosen);
        let heading = self.items[..self.chosen].iter().rev().take_while(|item| item.is_heading()).count();
        let heading = heading.min(height.saturating_sub(end - start));
        let top = self.top.min(self.lines.len().saturating_sub(height));
        self.top = scrolled_to(top, start - heading..end, height);

        let (per_line, height) = (self.grid(bytes).per_line, usize::from(bytes.height));
        let (line, lit_end) = (self.byte / per_line, self.lit().end.div_ceil(per_line));
        let is_at_start = self.byte == self.lit().start;
        let end = if is_at_start { lit_end.max(line + 1) } else { line + 1 };
        self.top_of_bytes = scrolled_to(self.top_of_bytes, line..end, height);
    }

    fn lay_out(&mut self, width: usize) {
        let columns = FieldColumns::new(self.items.iter().filter_map(Item::field), width);
        self.lines.clear();
        for (index, item) in self.items.iter().enumerate() {
            let lines = match &item.content {
                Content::Field(field) => columns.lines(field),
                Content::Sentence { tone, text, .. } => {
                    wrapped(text, width).into_iter().map(|line| vec![(*tone, line.to_owned())]).collect()
                }
            };
            self.lines.extend(lines.into_iter().map(|line| (index, line)));
        }
    }

    /// The bytes that the chosen item lies in.
    pub fn buffer(&self) -> Option<&Bytes> {
        self.buffers.get(self.items[self.chosen].buffer)
    }

    pub fn grid(&self, pane: Rect) -> Grid {
        Grid::new(self.buffer().map_or(0, |buffer| buffer.bytes.len()), pane.width.into())
    }

    pub fn lit(&self) -> Range<usize> {
        self.items[self.chosen].range.clone()
    }

    pub fn chosen_field_name(&self) -> Option<String> {
        self.items[self.chosen].field().map(|field| field.name.clone())
    }

    /// What `explain` calls the chosen finding or delay.
    pub fn chosen_topic(&self) -> Option<&'static str> {
        match self.items[self.chosen].content {
            Content::Sentence { topic, .. } => topic,
            Content::Field(_) => None,
        }
    }

    /// A finding that is chosen stays so, because it says more than any field.
    pub fn choose_field_named(&mut self, name: &str) {
        let is_named = |item: &Item| !item.is_heading() && item.field().is_some_and(|field| field.name == name);
        if let Some(index) = self.items.iter().position(is_named).filter(|_| self.chosen_topic().is_none()) {
            self.choose_item(index);
        }
    }

    fn choose_item(&mut self, index: usize) {
        (self.chosen, self.byte) = (index, self.items[index].range.start);
    }

    pub fn move_by_fields(&mut self, steps: isize) {
        let choices: Vec<_> = (0..self.items.len()).filter(|&index| !self.items[index].is_heading()).collect();
        let position = choices.partition_point(|&index| index < self.chosen).saturating_add_signed(steps);
        if let Some(&index) = choices.get(position).or(choices.last()) {
            self.choose_item(index);
        }
    }

    pub fn choose_line(&mut self, line: usize) {
        if let Some(&(index, _)) = self.lines.get(self.top + line).filter(|(index, _)| !self.items[*index].is_heading())
        {
            self.choose_item(index);
        }
    }

    /// Also chooses the field that the byte is in.
    pub fn choose_byte(&mut self, offset: usize) {
        let Some(last) = self.buffer().and_then(|buffer| buffer.bytes.len().checked_sub(1)) else { return };
        let (buffer, offset) = (self.items[self.chosen].buffer, offset.min(last));
        let holds_it = |item: &Item| item.field().is_some() && item.buffer == buffer && item.range.contains(&offset);
        self.chosen = self.items.iter().position(holds_it).unwrap_or(self.chosen);
        self.byte = offset;
    }
}

/// A row does not say which inflated value it lies in. But rows come in the order of their fields, which do.
fn field_items(record: &Record, buffers: &[Bytes]) -> Vec<Item> {
    let mut inflated = record.decoded.fields().iter().filter(|field| field.place != Place::Frame);
    let item = |row: FieldRow| {
        let field = row.is_inflated.then(|| inflated.find(|field| field.range().start == row.range.start)).flatten();
        let buffer = field.and_then(|field| buffers.iter().position(|buffer| buffer.place == field.place));
        Item { buffer: buffer.unwrap_or(0), range: row.range.clone(), content: Content::Field(row) }
    };
    listing::field_rows(record, false).into_iter().map(item).collect()
}

fn origin_of(frame: &Frame) -> String {
    let (on, side) = (frame.connection, frame.side);
    let packet = frame.at.packet.map(|packet| format!("packet {packet}"));
    let ends = on.address(side).zip(on.address(side.other())).map(|(from, to)| format!("{from} > {to}"));
    Vec::from_iter(packet.into_iter().chain(ends)).join(", ")
}
