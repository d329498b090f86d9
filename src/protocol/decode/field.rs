//! What decoding gives: fields that tile a frame, and findings.

use std::ops::Range;

use super::spec::{Encoding, Measure};
use crate::protocol::layouts::tap;
use crate::protocol::privacy::{Class, Privacy};
use crate::protocol::{Family, FieldError, Finding, Message, fields};

/// Names for the values of an enumeration, or for the bits of a flag word.
pub type Names = &'static [(u64, &'static str)];

pub fn name_in(names: Names, number: u64) -> Option<&'static str> {
    names.iter().find(|(known, _)| *known == number).map(|(_, name)| *name)
}

/// What a field is, which decides how its value and its meaning are shown.
#[derive(Clone, Copy, Debug)]
pub enum As {
    /// A number that means itself.
    Number,
    /// A number with no meaning in decimal.
    Hex,
    /// A CAS, which may be a clock. JSON shows it as a string.
    Cas,
    /// A vbucket UUID or the like. JSON shows it as a string.
    Uuid,
    /// When a document expires, or was deleted. `Decoded::expiry_form` says how it is read.
    Expiry,
    Flags(Names),
    OneOf(Names),
    Magic,
    Opcode,
    /// In the header, it has its meaning for the command.
    Status,
    Datatype,
    CollectionId,
    ScopeId,
    /// A number whose meaning a function writes.
    Worked(fn(u64, &mut String)),

    /// Bytes shown as text where they are UTF-8.
    Text,
    /// Text that `--full` indents if it is JSON.
    Json,
    /// Bytes that are never text.
    Binary,
    /// Masked unless the user asks.
    Secret,
    /// Bytes whose meaning a function writes.
    Described(fn(&[u8], &mut String)),
    /// JSON that a table shows only as the line that a function writes, unless `--full`. The function is given
    /// the whole value, also where a secret in it ends the field early.
    SummedUp(fn(&[u8], &mut String)),
    /// Compressed bytes. The fields of what they hold follow, with `Place::Inflated`.
    Snappy,
    /// Bytes that the capture lacks.
    Missing,
}

/// Which bytes a field's offset counts in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Frame,
    /// The inflated value that starts here in the frame's buffer of inflated bytes.
    Inflated(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    /// Empty for a field that is its whole group, such as `key` or `value.features[2]`.
    pub name: &'static str,
    pub group: GroupId,
    pub place: Place,
    pub offset: u32,
    pub length: u32,
    pub kind: As,
    /// `None` for a field of bytes.
    pub number: Option<u64>,
    /// `Decoded::spans` gives the classes.
    pub(in crate::protocol) privacy: Privacy,
    pub(in crate::protocol) encoding: Encoding,
}

impl Field {
    /// Whether its meaning may hold text from the wire, which has to be escaped.
    pub fn may_quote_the_wire(&self) -> bool {
        matches!(self.kind, As::CollectionId | As::ScopeId | As::Described(_) | As::SummedUp(_))
    }

    /// Whether it has the same length in every frame.
    pub fn has_fixed_length(&self) -> bool {
        !matches!(self.encoding, Encoding::Bytes | Encoding::Leb128)
    }

    /// Also if it is masked, which hides what it holds.
    pub(in crate::protocol) fn is_compressed(&self) -> bool {
        self.privacy == Privacy::Whole(Class::Snappy)
    }

    pub fn range(&self) -> Range<usize> {
        self.offset as usize..self.offset as usize + self.length as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupId(pub(super) u32);

impl GroupId {
    pub const HEADER: GroupId = GroupId(0);
    pub const FRAMING: GroupId = GroupId(1);
    pub const EXTRAS: GroupId = GroupId(2);
    pub const ENGINE: GroupId = GroupId(3);
    pub const KEY: GroupId = GroupId(4);
    pub const VALUE: GroupId = GroupId(5);
}

const SECTION_NAMES: [&str; 6] = ["header", "framing", "extras", "engine", "key", "value"];

/// A section, or a structure or list entry inside one.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    pub parent: Option<GroupId>,
    pub name: &'static str,
    pub index: Option<u32>,
}

/// The part of a decoded frame that a reader writes to.
#[derive(Debug, Default)]
pub(super) struct Recording {
    pub fields: Vec<Field>,
    groups: Vec<Group>,
    pub findings: Vec<Finding>,
    /// Kept only for building frames: the index of each field that is a length or a count, and of what.
    pub measures: Option<Vec<(usize, Measure)>>,
}

impl Recording {
    #[inline]
    pub fn clear(&mut self) {
        self.fields.clear();
        self.groups.clear();
        self.findings.clear();
    }

    /// Groups count too, because they are kept at every depth.
    pub fn size(&self) -> usize {
        self.fields.len().max(self.groups.len())
    }

    #[inline]
    pub fn add_group(&mut self, group: Group) -> GroupId {
        self.groups.push(group);
        GroupId((SECTION_NAMES.len() + self.groups.len() - 1) as u32)
    }

    pub fn group(&self, id: GroupId) -> Group {
        let id = id.0 as usize;
        match id.checked_sub(SECTION_NAMES.len()).and_then(|index| self.groups.get(index)) {
            Some(group) => *group,
            None => Group { parent: None, name: SECTION_NAMES.get(id).unwrap_or(&""), index: None },
        }
    }

    pub fn write_path(&self, group: GroupId, name: &str, out: &mut String) {
        self.spell_path(group, name, &mut |part| out.push_str(part));
    }

    #[inline(always)]
    fn spell_path(&self, group: GroupId, name: &str, put: &mut impl FnMut(&str)) {
        match SECTION_NAMES.get(group.0 as usize) {
            Some(section) => put(section),
            None => self.spell_group(self.group(group), put),
        }
        if !name.is_empty() {
            put(".");
            put(name);
        }
    }

    fn spell_group(&self, group: Group, put: &mut impl FnMut(&str)) {
        match group.parent {
            Some(parent) => self.spell_path(parent, group.name, put),
            None => put(group.name),
        }
        if let Some(index) = group.index {
            ["[", itoa::Buffer::new().format(index), "]"].into_iter().for_each(put);
        }
    }
}

/// A frame with its fields and findings.
#[derive(Clone, Copy, Debug)]
pub struct Decoded<'a> {
    pub message: Message<'a>,
    pub(super) recording: &'a Recording,
    pub(super) inflated: &'a [u8],
}

impl<'a> Decoded<'a> {
    pub fn fields(&self) -> &'a [Field] {
        &self.recording.fields
    }

    pub fn findings(&self) -> &'a [Finding] {
        &self.recording.findings
    }

    pub fn group(&self, id: GroupId) -> Group {
        self.recording.group(id)
    }

    /// The group, its parent, and so on up to the section.
    pub fn ancestry(&self, id: GroupId) -> impl Iterator<Item = Group> {
        std::iter::successors(Some(self.group(id)), |group| group.parent.map(|parent| self.group(parent)))
    }

    /// Gives the field's whole name, such as `value.documents[1].key`, in parts.
    #[inline(always)]
    pub fn spell_path(&self, field: &Field, put: &mut impl FnMut(&str)) {
        self.recording.spell_path(field.group, field.name, put);
    }

    pub fn path(&self, field: &Field) -> String {
        let mut path = String::new();
        self.recording.write_path(field.group, field.name, &mut path);
        path
    }

    /// What the field at `index` is the length or the count of. Only `Decoder::measuring` tells.
    pub(in crate::protocol) fn measure(&self, index: usize) -> Option<Measure> {
        self.recording.measures.as_ref()?.iter().find(|(known, _)| *known == index).map(|(_, measure)| *measure)
    }

    /// Empty for a field that is missing.
    #[inline]
    pub fn bytes(&self, field: &Field) -> &'a [u8] {
        let range = field.range();
        let within = |bytes: &'a [u8], start: usize| bytes.get(range.start.checked_sub(start)?..range.end - start);
        let bytes = match field.place {
            Place::Frame => within(self.message.bytes, 0).or_else(|| {
                let pieces = self.message.fragments;
                let piece = pieces[..pieces.partition_point(|piece| piece.offset <= range.start)].last()?;
                within(&piece.bytes, piece.offset)
            }),
            Place::Inflated(start) => self.inflated.get(start as usize..).and_then(|bytes| within(bytes, 0)),
        };
        bytes.unwrap_or_default()
    }

    /// The bytes from the start of the field to the end of the value that it is in.
    pub(super) fn bytes_from(&self, field: &Field) -> &'a [u8] {
        let bytes = match field.place {
            Place::Frame => self.message.bytes.get(field.offset as usize..),
            Place::Inflated(start) => self.inflated.get(start as usize + field.offset as usize..),
        };
        bytes.unwrap_or_default()
    }

    /// The first field after the header whose own name is `name`.
    pub fn field(&self, name: &str) -> Option<&'a Field> {
        self.fields().iter().find(|field| field.group != GroupId::HEADER && field.name == name)
    }

    pub fn number(&self, name: &str) -> Option<u64> {
        self.field(name)?.number
    }

    /// The number in a field that the caller cannot do without.
    pub fn required(&self, name: &'static str) -> Result<u64, FieldError> {
        self.number(name).ok_or(FieldError::Missing { opcode: self.message.header.opcode, name })
    }

    /// The flags that a client stored with the document, whatever byte order a TAP message has them in.
    pub fn document_flags(&self) -> Result<u32, FieldError> {
        if self.message.command().family != Family::Tap {
            return Ok(self.required(fields::FLAGS)? as u32);
        }
        let on_wire = self.required(fields::ITEM_FLAGS)? as u32;
        Ok(if tap::has_network_byte_order(&self.message) { on_wire } else { on_wire.swap_bytes() })
    }
}
