//! Makes the redacted copy of one frame.
//!
//! The copy starts as zeros. Each span of each field is then written as its `Class` says, and only a public span is
//! copied from the original. So whatever no layout has judged stays zero.

mod filler;
mod snappy;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::stand_ins::StandIns;
use super::{Level, Replaced};
use crate::frame::Frame;
use crate::protocol::{Class, Code, Datatype, Decoded, Decoder, Depth, Field, GroupId, HEADER_LENGTH, Place};

pub struct FrameRedactor {
    decoder: Decoder,
    level: Level,
    pub replaced: Replaced,
    redacted: Vec<u8>,
    /// The redacted content of a compressed field.
    inflated: Vec<u8>,
}

impl FrameRedactor {
    pub fn new(level: Level) -> FrameRedactor {
        let (decoder, replaced) = Default::default();
        FrameRedactor { decoder, level, replaced, redacted: Vec::new(), inflated: Vec::new() }
    }

    /// The copy of the frame's bytes up to its first hole. Nothing is known of the bytes after a hole.
    pub fn redact(&mut self, frame: &Frame, stand_ins: &mut StandIns) -> &[u8] {
        let message = &frame.message;
        let decoded = self.decoder.decode(message, &frame.context(Depth::Inflated));
        // If the lengths are wrong, what is read as a harmless number may be part of a key or a value.
        let is_miscounted = (decoded.findings().iter().chain(frame.findings))
            .any(|finding| matches!(finding.code, Code::BodyLength | Code::LengthHint));
        let mut writer = SpanWriter { stand_ins, level: self.level, replaced: &mut self.replaced, is_miscounted };

        self.redacted.clear();
        self.redacted.extend_from_slice(message.captured(0..HEADER_LENGTH));
        self.redacted.resize(message.bytes.len(), 0);
        writer.replaced.zeroed_bytes += message.fragments.iter().map(|piece| piece.bytes.len() as u64).sum::<u64>();

        let fields = decoded.fields();
        let mut rest = &fields[fields.iter().take_while(|field| field.group == GroupId::HEADER).count()..];
        while let Some((field, later)) = rest.split_first() {
            let content;
            (content, rest) = later.split_at(later.iter().take_while(|inner| inner.place != Place::Frame).count());
            let Some(out) = self.redacted.get_mut(field.range()) else { continue };
            if writer.field(&decoded, field, out) == IsCompressed::Yes {
                writer.compressed(&decoded, content, &mut self.inflated, out);
            }
        }
        &self.redacted
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum IsCompressed {
    No,
    Yes,
}

struct SpanWriter<'a> {
    stand_ins: &'a mut StandIns,
    level: Level,
    replaced: &'a mut Replaced,
    is_miscounted: bool,
}

impl SpanWriter<'_> {
    /// `out` holds zeros, and has the length of the field. A compressed field is left for [`Self::compressed`].
    fn field(&mut self, decoded: &Decoded, field: &Field, out: &mut [u8]) -> IsCompressed {
        let (bytes, mut is_compressed) = (decoded.bytes(field), IsCompressed::No);
        decoded.spans(field, &mut |range, class| {
            let (Some(original), Some(out)) = (bytes.get(range.clone()), out.get_mut(range)) else { return };
            match class {
                Class::Snappy => is_compressed = IsCompressed::Yes,
                Class::Private if field.number.is_some() => self.replaced.values += 1,
                _ => self.span(class, original, out),
            }
        });
        is_compressed
    }

    fn span(&mut self, class: Class, original: &[u8], out: &mut [u8]) {
        let replaced = &mut *self.replaced;
        let is_kept =
            class == Class::Public || matches!(class, Class::Name | Class::Agent) && self.level == Level::Partial;
        match class {
            _ if is_kept && self.is_miscounted => replaced.zeroed_bytes += original.len() as u64,
            Class::Public => out.copy_from_slice(original),
            Class::Name | Class::Agent => {
                replaced.names += 1;
                match self.level {
                    Level::Partial => out.copy_from_slice(original),
                    Level::Full => self.stand_ins.name("name", original, out),
                }
            }
            Class::Undecoded | Class::Snappy => replaced.zeroed_bytes += original.len() as u64,
            Class::Key => {
                replaced.keys += 1;
                self.stand_ins.key(original, out);
            }
            Class::Base64Key => {
                replaced.keys += 1;
                self.base64_key(original, out);
            }
            Class::Document => {
                replaced.values += 1;
                filler::like(original, out);
            }
            Class::Private => {
                replaced.other_texts += 1;
                filler::letters(out);
            }
            Class::XattrName => {
                replaced.other_texts += 1;
                self.stand_ins.name("xattr", original, out);
            }
            Class::Secret | Class::User => {
                replaced.credentials += 1;
                filler::letters(out);
            }
            Class::Host => {
                replaced.hosts += 1;
                self.stand_ins.host(original, out);
            }
        }
    }

    fn base64_key(&mut self, original: &[u8], out: &mut [u8]) {
        let Ok(key) = BASE64_STANDARD.decode(original) else { return filler::letters(out) };
        let mut stand_in = vec![0; key.len()];
        self.stand_ins.key(&key, &mut stand_in);
        if BASE64_STANDARD.encode_slice(stand_in, out) != Ok(original.len()) {
            filler::letters(out);
        }
    }

    /// Writes Snappy that holds the redacted `content`. A value that was not valid Snappy stays zeros.
    fn compressed(&mut self, decoded: &Decoded, content: &[Field], inflated: &mut Vec<u8>, out: &mut [u8]) {
        inflated.clear();
        inflated.resize(content.iter().map(|field| field.range().end).max().unwrap_or(0), 0);
        for field in content {
            self.field(decoded, field, &mut inflated[field.range()]);
        }
        if !inflated.is_empty() && snappy::compress_to_fit(inflated, out) {
            return;
        }
        let is_corrupt = decoded.findings().iter().any(|finding| finding.code == Code::ValueLayout);
        if inflated.is_empty() && (is_corrupt || !decoded.message.is_whole()) {
            self.replaced.zeroed_bytes += out.len() as u64;
            return;
        }
        // The content is unknown, or was compressed better than its stand-in can be. A shorter one takes its place.
        const NO_XATTRS: usize = 4;
        let has_xattrs = decoded.message.header.datatype.has(Datatype::XATTR);
        let content = snappy::one_literal(out);
        filler::object(content.get_mut(if has_xattrs { NO_XATTRS } else { 0 }..).unwrap_or_default());
    }
}
