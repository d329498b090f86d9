//! A header spelt out as named fields: in a log line, in JSON, or as a table in the protocol's documents.
//!
//! [`scan`] finds the fields of each line. They gather into one header until it is whole, its braces close, the next
//! magic comes, or some lines pass without a field. Fields in other braces belong to something else. [`header`] makes
//! the 24 bytes, and the body is missing except for the parts that the text shows: as a value with a name or with
//! offsets, or as a dump below a title such as `Key:`.
//!
//! Reading a line only queues what it gives, because the reader has to end the block above before any of it is sent.

mod header;
mod scan;

use self::header::{Values, body_bytes, range_of};
use self::scan::{Field, HeaderField, Item, Name, Part};
use crate::input::paste::emitter::Emitter;
use crate::input::paste::error::Position;
use crate::input::paste::label::{Label, LabelReader};
use crate::input::paste::text::lines::Line;
use crate::protocol::Header;

/// After this many lines without a field, the fields that follow belong to something else.
const MAX_OTHER_LINES: usize = 8;
const MAX_DEPTH: usize = 8;
const MAX_BODY_VALUES: usize = 256;
const MAX_BODY_VALUE_LENGTH: usize = 4096;
/// For a value that other fields follow on its line. It has room for a key with its marks for redaction.
const MAX_KEY_TEXT_LENGTH: usize = 288;
/// A line that has more than this after a field's name may hold bytes as well.
const MAX_LONE_VALUE_LENGTH: usize = 48;

/// The fields between one pair of braces, or outside all braces.
#[derive(Default)]
struct Group {
    values: Values,
    body: Vec<(Name, String)>,
    /// Those of the line with the magic.
    source: Option<(Label, Position)>,
}

#[derive(Default)]
pub struct Fields {
    group: Group,
    outer_groups: Vec<Group>,
    queue: Vec<Group>,
    /// How many more lines may pass without a field.
    lines_left: usize,
    /// The header that was sent last, while more of its body may follow.
    header: Option<Header>,
    /// The last header took one line of a log, so a `key=` in another line is not its key.
    was_one_line: bool,
    has_noted_lack: bool,
}

impl Fields {
    /// Whether the line is one row of a list of fields, whose value must not be taken for a dump.
    pub fn is_row(&self, line: &Line<'_>) -> bool {
        if !self.may_have_fields(line) {
            return false;
        }
        let starts_with_name = line.text.trim_start_matches([' ', '\t', '>', '"']).starts_with(char::is_alphabetic);
        match &scan::items(line.text)[..] {
            [Item::Field(Field { has_offsets: true, .. }), ..] => self.lines_left > 0 || has_first_name(line.text),
            [Item::Field(Field { name: Name::Header(_), text, .. })] => {
                starts_with_name && text.len() <= MAX_LONE_VALUE_LENGTH
            }
            _ => false,
        }
    }

    /// Reads a line that holds no dump.
    pub fn read(&mut self, line: &Line<'_>, labels: &mut LabelReader) {
        if !self.may_have_fields(line) {
            return;
        }
        if self.lines_left == 0 {
            self.header = None;
        }
        let (mut has_field, mut header_fields) = (false, 0);
        let mut items = scan::items(line.text).into_iter().peekable();
        while let Some(item) = items.next() {
            match item {
                Item::Open if self.outer_groups.len() < MAX_DEPTH => {
                    self.outer_groups.push(std::mem::take(&mut self.group))
                }
                Item::Open => {}
                Item::Close => {
                    self.end_group();
                    self.group = self.outer_groups.pop().unwrap_or_default();
                }
                Item::Field(mut field) => {
                    let is_last = field.has_offsets || items.peek().is_none();
                    let max_length = if is_last { MAX_BODY_VALUE_LENGTH } else { MAX_KEY_TEXT_LENGTH };
                    field.text = &field.text[..field.text.floor_char_boundary(max_length)];
                    header_fields += usize::from(matches!(field.name, Name::Header(_)));
                    has_field |= self.take(field, line, labels);
                }
            }
        }
        if has_field {
            self.was_one_line = header_fields > 1;
        } else {
            self.group.values.extend_datatype(line.text);
        }
        let has_title = self.group.body.last().is_some_and(|(_, text)| text.is_empty());
        if self.group.values.is_whole() || has_title || !self.group.values.has_begun() {
            self.end_group();
        }
        if self.outer_groups.iter().all(|group| !group.values.has_begun()) {
            self.outer_groups.clear();
        }
        self.lines_left = if has_field { MAX_OTHER_LINES } else { self.lines_left.saturating_sub(1) };
        if self.lines_left == 0 {
            self.close();
        }
    }

    /// Ends the header that is being gathered. Parts of its body may still follow.
    pub fn close(&mut self) {
        self.end_group();
        while let Some(group) = self.outer_groups.pop() {
            self.group = group;
            self.end_group();
        }
    }

    pub fn has_queued(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn send_queued(&mut self, out: &mut Emitter<'_>) {
        for group in std::mem::take(&mut self.queue) {
            self.send(group, out);
        }
    }

    /// Ends the last frame if the text has gone on to other things, so that a pipe is not kept waiting.
    pub fn expire(&mut self, out: &mut Emitter<'_>) {
        if self.lines_left == 0 && self.header.take().is_some() {
            out.end_named(&[]);
        }
    }

    fn may_have_fields(&self, line: &Line<'_>) -> bool {
        !line.cut && !line.continued && (self.lines_left > 0 || has_first_name(line.text))
    }

    /// Returns whether the field belongs to a header.
    fn take(&mut self, field: Field<'_>, line: &Line<'_>, labels: &mut LabelReader) -> bool {
        let Name::Header(name) = field.name else {
            let text = field.text.trim_end_matches([' ', '\t', '|']);
            let is_taken =
                self.group.values.has_begun() || !self.was_one_line || text.is_empty() || has_first_name(line.text);
            if is_taken && self.group.body.len() < MAX_BODY_VALUES {
                self.group.body.push((field.name, text.to_owned()));
            }
            return is_taken;
        };
        if name == HeaderField::Magic {
            if self.group.values.has(name) {
                self.end_group();
            }
            self.group.source = Some((labels.take(), line.start));
        }
        self.group.values.set(name, field.text);
        self.group.values.is_table |= field.has_offsets;
        self.group.values.has_begun()
    }

    fn end_group(&mut self) {
        let group = std::mem::take(&mut self.group);
        let is_header = group.source.is_some() && group.values.has(HeaderField::Opcode);
        // A group without a magic can only add to the body of the header before it.
        let is_more_body = !group.body.is_empty() && !group.values.has_begun() && self.outer_groups.is_empty();
        if is_header || is_more_body && (self.header.is_some() || self.has_queued()) {
            self.queue.push(group);
        }
    }

    fn send(&mut self, group: Group, out: &mut Emitter<'_>) {
        if let Some((label, at)) = group.source {
            self.header = None;
            match group.values.header() {
                Ok((bytes, note)) => {
                    self.header = Header::parse(&bytes);
                    out.begin_named(bytes, group.values.is_table, label, at, note);
                }
                Err(name) => {
                    out.end_named(&[]);
                    // Without a magic, the text only describes what the fields mean.
                    if name != "magic" && !std::mem::replace(&mut self.has_noted_lack, true) {
                        out.note(at, &format!("skipped a header whose {name} is not given or cannot be read"));
                    }
                }
            }
        }
        let Some(header) = self.header else { return };
        let places = group.body.into_iter().filter_map(|(name, text)| match name {
            Name::Bytes(range, part) => Some((range, part, text, true)),
            Name::Part(part) => Some((range_of(part, &header)?, Some(part), text, false)),
            Name::Header(_) => None,
        });
        let mut places: Vec<_> = places.collect();
        places.sort_by_key(|(range, ..)| range.start);
        for (range, part, text, has_offsets) in places {
            let may_be_text = part == Some(Part::Key) || part.is_some() && has_offsets;
            if text.is_empty() && part.is_some() {
                out.expect_section(range.start);
            } else if let Some(bytes) = body_bytes(&text, (range.end - range.start) as usize, may_be_text) {
                // A log prints a dot for each byte that it cannot show, such as a key's collection ID.
                let mut offset = range.start;
                let is_from_log = !has_offsets && text.contains('.');
                for shown in bytes.split(|&byte| is_from_log && byte == b'.') {
                    out.write_named(offset, shown);
                    offset += shown.len() as u64 + 1;
                }
            }
        }
    }
}

/// A header starts with its magic, or with `bodylen` if its names are sorted.
fn has_first_name(text: &str) -> bool {
    let text = text.as_bytes();
    let is_at = |at: usize, name: &[u8]| text[at..].get(..name.len()).is_some_and(|it| it.eq_ignore_ascii_case(name));
    memchr::memchr2_iter(b'm', b'M', text).any(|at| is_at(at, b"magic"))
        || memchr::memchr_iter(b'y', text).any(|at| is_at(at.saturating_sub(3), b"bodylen"))
}
