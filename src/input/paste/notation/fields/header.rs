//! Turns the values of named fields into the bytes of a header and of its body.

use std::ops::Range;

use super::scan::{HeaderField, Part, in_quotes};
use crate::input::paste::emitter::HeaderBytes;
use crate::input::paste::text::byte_format::is_hex;
use crate::protocol::{Datatype, HEADER_LENGTH, Header, Magic, Need, Status, names};

/// No header field has a longer value, with its remark.
const MAX_VALUE_LENGTH: usize = 64;

/// The server's names come first.
const MAGICS: [(&str, Magic); 10] = [
    ("ClientRequest", Magic::Request),
    ("ClientResponse", Magic::Reply),
    ("AltClientRequest", Magic::FramedRequest),
    ("AltClientResponse", Magic::FramedReply),
    ("ServerRequest", Magic::ServerRequest),
    ("ServerResponse", Magic::ServerReply),
    ("Request", Magic::Request),
    ("Response", Magic::Reply),
    ("AltRequest", Magic::FramedRequest),
    ("AltResponse", Magic::FramedReply),
];
const SERVER_MAGICS: usize = 6;

/// The values that the text has given for one header.
#[derive(Default)]
pub struct Values {
    values: Vec<Value>,
    /// They came with offsets, as in the protocol's documents.
    pub is_table: bool,
}

struct Value {
    field: HeaderField,
    text: String,
    /// What comes before the magic may belong to the message around the header, so a later value replaces it.
    is_final: bool,
}

impl Values {
    pub fn has(&self, field: HeaderField) -> bool {
        self.text(field).is_some()
    }

    /// Whether they can only be the start of a header.
    pub fn has_begun(&self) -> bool {
        self.has(HeaderField::Magic) || self.has(HeaderField::BodyLength)
    }

    pub fn is_whole(&self) -> bool {
        use HeaderField::*;
        [Magic, Opcode, KeyLength, ExtrasLength, Datatype, BodyLength, Opaque, Cas].into_iter().all(|it| self.has(it))
            && [Vbucket, Status, VbucketOrStatus].into_iter().any(|it| self.has(it))
    }

    pub fn set(&mut self, field: HeaderField, text: &str) {
        self.values.retain(|value| value.field != field || value.is_final);
        if !self.has(field) {
            let text = text[..text.floor_char_boundary(MAX_VALUE_LENGTH)].to_owned();
            self.values.push(Value { field, text, is_final: self.has(HeaderField::Magic) });
        }
    }

    /// Indented JSON puts each name in the data type's list on a line of its own.
    pub fn extend_datatype(&mut self, line: &str) {
        if let Some(Value { field: HeaderField::Datatype, text, .. }) = self.values.last_mut()
            && text.starts_with('[')
            && text.len() + line.trim().len() <= MAX_VALUE_LENGTH
        {
            text.push_str(line.trim());
        }
    }

    /// The header, and a note on the fields that had to be guessed. An error names a field that cannot be guessed.
    pub fn header(&self) -> Result<(HeaderBytes, Option<String>), &'static str> {
        let magic = self.number(HeaderField::Magic).or_else(|| {
            let word = self.word(HeaderField::Magic)?;
            MAGICS.iter().find(|(name, _)| names::is_same(name, word)).map(|&(_, magic)| magic as u8)
        });
        let magic = magic.ok_or("magic")?;
        let opcode = self.number(HeaderField::Opcode).or_else(|| self.opcode_by_name()).ok_or("opcode")?;
        let key_length: u16 = self.number(HeaderField::KeyLength).ok_or("key length")?;
        let extras_length: u8 = self.number(HeaderField::ExtrasLength).ok_or("extras length")?;
        let body_length: u32 = self.number(HeaderField::BodyLength).ok_or("body length")?;

        let is_reply = Magic::from_byte(magic).is_some_and(|magic| !magic.is_request());
        // The status in a message about a request is its result, but a table's row stands for these two bytes.
        let status = self.status().filter(|_| is_reply || self.is_table);
        let vbucket = self.number(HeaderField::Vbucket).or(self.number(HeaderField::VbucketOrStatus));
        let vbucket_or_status = if is_reply { status.or(vbucket) } else { vbucket.or(status) };
        let (datatype, opaque, cas) = (self.datatype(), self.opaque(), self.number::<u64>(HeaderField::Cas));
        let mut bytes = [0; HEADER_LENGTH];
        (bytes[0], bytes[1], bytes[4], bytes[5]) = (magic, opcode, extras_length, datatype.unwrap_or(0));
        bytes[2..4].copy_from_slice(&key_length.to_be_bytes());
        bytes[6..8].copy_from_slice(&vbucket_or_status.unwrap_or(0).to_be_bytes());
        bytes[8..12].copy_from_slice(&body_length.to_be_bytes());
        bytes[12..16].copy_from_slice(&opaque.unwrap_or_default());
        bytes[16..].copy_from_slice(&cas.unwrap_or(0).to_be_bytes());
        if self.is_from_debugger() {
            log::debug!("a debugger printed the fields, so each is read as a little-endian number");
            [2..4, 6..8, 8..12, 12..16, 16..24].into_iter().for_each(|field| bytes[field].reverse());
        }

        let mut has_framing_length = true;
        if let Some(header) = Header::parse(&bytes).filter(|header| header.magic.has_framing() && bytes[2] == 0) {
            let length = self.number(HeaderField::FramingLength).or_else(|| deduce_framing_length(&header));
            (bytes[2], has_framing_length) = (length.unwrap_or(0), length.is_some());
        }
        let known = [
            ("length of the framing extras", has_framing_length),
            ("data type", datatype.is_some()),
            (if is_reply { "status" } else { "vbucket" }, vbucket_or_status.is_some()),
            ("opaque", opaque.is_some()),
            ("CAS", cas.is_some()),
        ];
        let guessed: Vec<_> = known.iter().filter(|(_, is_known)| !is_known).map(|&(name, _)| name).collect();
        let note =
            || format!("the text does not give this header's {}; the 0 shown there is a guess", guessed.join(" or "));
        Ok((bytes, (!guessed.is_empty()).then(note)))
    }

    /// gdb prints a byte as `128 '\200'`, and the members of a struct as they lie in memory.
    fn is_from_debugger(&self) -> bool {
        let remark = self.text(HeaderField::Magic).and_then(|text| text.split_once(' '));
        remark.is_some_and(|(_, remark)| remark.starts_with("'\\"))
    }

    fn text(&self, field: HeaderField) -> Option<&str> {
        self.values.iter().find(|value| value.field == field).map(|value| value.text.as_str())
    }

    /// The value without its quotes, and without what follows it.
    fn word(&self, field: HeaderField) -> Option<&str> {
        let text = self.text(field)?;
        in_quotes(text).or_else(|| text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '-').next())
    }

    fn number<T: TryFrom<u64>>(&self, field: HeaderField) -> Option<T> {
        let word = self.word(field)?;
        // No magic has these values in decimal, so the whole header is in hex without `0x`, perhaps byte by byte.
        if matches!(self.word(HeaderField::Magic), Some("80" | "81" | "82" | "83" | "18")) && !word.starts_with("0x") {
            let pairs = self.text(field)?.split(' ').take_while(|pair| pair.len() == 2 && is_hex(pair));
            let digits: String = if word.len() == 2 { pairs.skip(1).collect() } else { String::new() };
            return u64::from_str_radix(&format!("{word}{digits}"), 16).ok()?.try_into().ok();
        }
        // Java prints a number as negative if its top bit is set.
        let signed = || word.parse::<i64>().ok().filter(|_| matches!(field, HeaderField::Opaque | HeaderField::Cas));
        let mask = u64::MAX >> (64 - 8 * size_of::<T>());
        names::number(word).or_else(|| Some(signed()?.cast_unsigned() & mask))?.try_into().ok()
    }

    fn opcode_by_name(&self) -> Option<u8> {
        Some(names::commands_named(self.word(HeaderField::Opcode)?).ok()?.first()?.code())
    }

    fn status(&self) -> Option<u16> {
        self.number(HeaderField::Status).or_else(|| {
            let Status(status) = names::status_named(self.word(HeaderField::Status)?).ok()?;
            Some(status)
        })
    }

    fn datatype(&self) -> Option<u8> {
        self.number(HeaderField::Datatype).or_else(|| {
            let text = self.text(HeaderField::Datatype)?;
            let list = text.strip_prefix('[').and_then(|list| list.split(']').next());
            let list = list.or(self.word(HeaderField::Datatype))?;
            list.split(|c: char| !c.is_ascii_alphabetic()).try_fold(0, |bits, word| {
                let named = Datatype::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(word));
                let is_raw = word.is_empty() || word.eq_ignore_ascii_case("raw");
                Some(bits | named.map(|&(bit, _)| bit as u8).or(is_raw.then_some(0))?)
            })
        })
    }

    /// The server never converts an opaque, so it prints the bytes as a little-endian number. The SDKs print them in
    /// network byte order. The server is known by its names for the magic and for the vbucket's two bytes.
    fn opaque(&self) -> Option<[u8; 4]> {
        let opaque: u32 = self.number(HeaderField::Opaque)?;
        let mut words =
            self.text(HeaderField::Magic)?.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
        let has_server_name =
            words.by_ref().take(2).any(|word| MAGICS[..SERVER_MAGICS].iter().any(|(name, _)| *name == word));
        let has_specific = self.has(HeaderField::VbucketOrStatus) && !self.is_table && !self.is_from_debugger();
        if has_server_name || has_specific {
            log::debug!("the field names are the server's, so the opaque is read as little-endian");
            return Some(opaque.to_le_bytes());
        }
        Some(opaque.to_be_bytes())
    }
}

/// In a request that takes no value, the framing extras are what the extras and the key leave of the body.
fn deduce_framing_length(header: &Header) -> Option<u8> {
    let rest = (header.body_length as usize).checked_sub(header.claimed_length())?;
    let has_no_value = header.is_request() && header.command().request.value.need == Need::Never;
    rest.try_into().ok().filter(|_| has_no_value)
}

/// Where a part of the body lies in the frame. `None` if the header does not tell.
pub fn range_of(part: Part, header: &Header) -> Option<Range<u64>> {
    let body = HEADER_LENGTH as u64;
    let extras = body + u64::from(header.framing_length);
    let key = extras + u64::from(header.extras_length);
    let (value, end) = (key + u64::from(header.key_length), header.frame_length() as u64);
    let range = match part {
        Part::Body => body..end,
        _ if header.magic.has_framing() && header.framing_length == 0 => return None,
        Part::Framing => body..extras,
        Part::Extras => extras..key,
        Part::Key => key..value,
        Part::Value => value..end,
    };
    Some(range).filter(|range| !range.is_empty())
}

/// The bytes of a value in the body, if it has exactly `length` of them as hex or as text.
pub fn body_bytes(text: &str, length: usize, may_be_text: bool) -> Option<Vec<u8>> {
    let quoted = text.find(['"', '\'']).filter(|_| !text.starts_with(['{', '['])).and_then(|at| in_quotes(&text[at..]));
    let bare = [" #", " (", " |"].iter().fold(text, |text, remark| text.split(remark).next().unwrap_or(text)).trim();
    let first_word = bare.split([' ', ',', '}']).next().unwrap_or(bare);
    if let Some(digits) =
        first_word.strip_prefix("0x").filter(|digits| digits.len() <= 2 * length && !bare.contains(" 0x"))
    {
        // A number needs no leading zeros, but a longer field with too few digits has been cut.
        let padding = if length <= size_of::<u64>() { 2 * length - digits.len() } else { 0 };
        return hex::decode("0".repeat(padding) + digits)
            .ok()
            .filter(|bytes| bytes.len() == length && !digits.is_empty());
    }
    let as_hex = |text: &str| hex::decode(text.replace("0x", "").replace([' ', ','], "")).ok();
    if let Some(bytes) =
        [bare, first_word, quoted.unwrap_or("")].into_iter().filter_map(as_hex).find(|it| it.len() == length)
    {
        return Some(bytes);
    }
    let bracketed = bare.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let unquoted = Some(bare).filter(|_| may_be_text && !bare.contains("bytes of"));
    // The server's log marks user data for redaction.
    let texts = [quoted, unquoted, bracketed].into_iter().flatten();
    let mut texts = texts.map(|text| text.trim_start_matches("<ud>").trim_end_matches("</ud>"));
    texts.find(|text| text.len() == length && !text.contains('\\')).map(|text| text.into())
}
