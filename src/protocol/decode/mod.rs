//! Decoding: one frame in, its fields and findings out.
//!
//! The header chooses a row of the command table, and the row a `Shape`. `shape_checks` compares the header with that
//! shape. Then each section is given to its layout, a function that reads it through a `Reader`. Every read records a
//! `Field`, and whatever a layout leaves is recorded as `undecoded`.
//!
//! Three things must stay true. The fields tile the frame, whatever its bytes are. A finding never ends the decoding.
//! And the result depends only on the frame and its `Context`, so any thread may decode any frame, as often as it likes.

mod checks;
pub(super) mod field;
pub(super) mod finding;
mod header_fields;
pub(super) mod meaning;
pub(super) mod reader;
pub(super) mod repair;
mod shape_checks;
pub(super) mod spec;

use std::ops::Range;

use self::spec::Encoding;
use crate::protocol::commands::shape::Part;
use crate::protocol::decode::field::Recording;
use crate::protocol::decode::reader::{Read, Reader};
use crate::protocol::layouts::{common, error, framing, header, key, secret, tap};
use crate::protocol::privacy::{Class, Privacy};
use crate::protocol::{
    As, Datatype, Decoded, Field, GroupId, HEADER_LENGTH, Header, Message, Need, Opcode, Place, Shape, Status,
};

/// How much work decoding does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// No fields are recorded, and of a compressed value only the length is checked.
    Findings,
    Fields,
    /// Also the fields inside compressed values.
    Inflated,
}

/// What decoding needs to know besides the frame.
#[derive(Clone, Copy, Debug)]
pub struct Context {
    /// Whether documents' keys start with a collection ID.
    pub collections: bool,
    pub depth: Depth,
    /// The limit on all that one frame's values inflate to.
    pub max_inflated: usize,
}

/// Holds the buffers that decoding fills, so that no frame allocates its own.
#[derive(Debug, Default)]
pub struct Decoder {
    recording: Recording,
    inflated: Vec<u8>,
}

impl Decoder {
    /// One that runs every layout, and records what each length and count is of. It is for one frame only.
    pub(super) fn measuring() -> Decoder {
        let mut decoder = Decoder::default();
        decoder.recording.measures = Some(Vec::new());
        decoder
    }

    #[inline(always)]
    pub fn decode<'a>(&'a mut self, message: &Message<'a>, context: &Context) -> Decoded<'a> {
        self.record(message, context);
        Decoded { message: *message, recording: &self.recording, inflated: &self.inflated }
    }

    fn record(&mut self, message: &Message, context: &Context) {
        self.recording.clear();
        self.inflated.clear();
        let mut reader = Reader {
            message,
            context,
            out: &mut self.recording,
            inflated: Some(&mut self.inflated),
            bytes: message.bytes,
            place: Place::Frame,
            at: 0,
            end: 0,
            section: GroupId::HEADER,
            group: GroupId::HEADER,
            refusal: Status::EINVAL,
            last: 0..0,
        };
        let sections = message.sections();
        let shape = shape_of(&message.header);
        if context.depth != Depth::Findings {
            read_header(&mut reader);
        }
        shape_checks::check(&mut reader, shape, &sections);
        read_section(&mut reader, GroupId::FRAMING, sections.framing, framing::read);
        read_section(&mut reader, GroupId::EXTRAS, sections.extras, shape.extras.layout);
        read_section(&mut reader, GroupId::ENGINE, sections.engine, tap::engine);
        read_section(&mut reader, GroupId::KEY, sections.key, shape.key.layout);
        read_value(&mut reader, sections.value, &shape.value);
        if let Some(check) = message.command().check.filter(|_| message.header.is_request()) {
            reader.last = 0..HEADER_LENGTH;
            check(&mut reader);
        }
        if !self.recording.findings.is_empty() || repair::may_have_extras_in_key(message) {
            repair::add_note(message, &mut self.recording.findings);
        }
        if !message.is_whole() && context.depth != Depth::Findings {
            record_holes(message, shape, &mut self.recording.fields);
        }
    }
}

/// An error has the same shape whatever the command, and nothing in it is a fault.
static ERROR: Shape = Shape {
    extras: common::ANY_EXTRAS,
    key: key::KEY.tolerated(),
    value: error::BODY,
    cas: Need::Tolerated,
    datatypes: Datatype::ALL,
};

#[inline]
fn shape_of(header: &Header) -> &'static Shape {
    let command = header.command();
    match (header.status(), header.opcode) {
        (None, _) => &command.request,
        (Some(status), _) if !status.is_error() => &command.reply,
        (Some(Status::ROLLBACK), Opcode::DCP_STREAM_REQ) => &command.reply,
        (
            Some(Status::SUBDOC_MULTI_PATH_FAILURE | Status::SUBDOC_MULTI_PATH_FAILURE_DELETED),
            Opcode::SUBDOC_MULTI_LOOKUP | Opcode::SUBDOC_MULTI_MUTATION,
        ) => &command.reply,
        _ => &ERROR,
    }
}

#[inline]
fn read_header(r: &mut Reader) {
    match r.bytes.first_chunk() {
        Some(bytes) if r.out.measures.is_none() => {
            header_fields::record(r.message.header.magic, bytes, &mut r.out.fields)
        }
        _ => read_section(r, GroupId::HEADER, 0..HEADER_LENGTH, header::read),
    }
}

#[inline]
fn read_section(r: &mut Reader, section: GroupId, range: Range<usize>, layout: impl FnOnce(&mut Reader) -> Read) {
    if !range.is_empty() && range.start < r.bytes.len() {
        r.enter(section, range);
        r.read_all(layout);
    }
}

#[inline]
fn read_value(r: &mut Reader, range: Range<usize>, value: &Part) {
    let header = &r.message.header;
    if range.is_empty() {
        // Whether a request may lack an optional value depends on its extras, which its layout knows.
        if value.need == Need::May && header.is_request() && r.message.is_whole() {
            r.enter(GroupId::VALUE, range);
            r.read_all(value.layout);
        }
    } else if !header.datatype.has(Datatype::SNAPPY) || value.sees_snappy {
        read_section(r, GroupId::VALUE, range, value.layout);
    } else if header.command().holds_secrets || value.may_name_secrets && secret::may_be_in_compressed(r) {
        // Snappy leaves most text as it is.
        read_section(r, GroupId::VALUE, range, |r| r.rest("", As::Secret.class(Class::Snappy)).map(drop));
    } else {
        read_section(r, GroupId::VALUE, range, |r| r.snappy(value.layout));
    }
}

/// Records everything from the first missing byte on. No layout can find its place after a hole.
fn record_holes(message: &Message, shape: &Shape, fields: &mut Vec<Field>) {
    let sections = message.sections();
    let starts = [
        (sections.value.start, GroupId::VALUE),
        (sections.key.start, GroupId::KEY),
        (sections.engine.start, GroupId::ENGINE),
        (sections.extras.start, GroupId::EXTRAS),
    ];
    let mut record = |name, range: Range<usize>, kind| {
        let group = starts.iter().find(|(start, _)| range.start >= *start).map_or(GroupId::FRAMING, |found| found.1);
        let (offset, length) = (range.start as u32, range.len() as u32);
        if length > 0 {
            let (privacy, encoding) = (Privacy::Whole(Class::Undecoded), Encoding::Bytes);
            fields.push(Field {
                name,
                group,
                place: Place::Frame,
                offset,
                length,
                kind,
                number: None,
                privacy,
                encoding,
            });
        }
    };
    let may_be_secret = message.command().holds_secrets || shape.value.may_name_secrets;
    let mut at = message.bytes.len();
    for fragment in message.fragments {
        record("missing", at..fragment.offset, As::Missing);
        at = fragment.offset + fragment.bytes.len();
        record("fragment", fragment.offset..at, if may_be_secret { As::Secret } else { As::Text });
    }
    record("missing", at..message.header.frame_length(), As::Missing);
}
