//! `--format json`: one record a line.

use super::Formatter;
use super::header_cache::HeaderCache;
use super::incident::{ending_name, gap_cause_name, origin_name};
use crate::frame::record::{MASK, Member, Record, Secrets, Value, shown_key};
use crate::frame::{Connection, Delay, Incident, NoReply};
use crate::output::out::Out;
use crate::output::text::cache::{Addresses, TextCache};
use crate::output::text::put::Put;
use crate::output::text::units::{Clock, put_micros};
use crate::output::text::{
    escape_json, escape_printable_json, has_no_json_escapes, is_plain_json, is_printable, pieces,
};
use crate::output::{MAX_PIECE_LENGTH, Settings};
use crate::protocol::{As, Decoded, Depth, Field, GroupId, Place};
use crate::stream::{Notice, Side, Stamp};

/// What follows a member's name, for a value that is a string and for one that is not.
const QUOTE: &str = "\":\"";
const NO_QUOTE: &str = "\":";
/// A shorter text is most likely a key, which needs no escapes.
const SHORT_TEXT: usize = 64;

pub struct Json {
    secrets: Secrets,
    clock: Clock,
    addresses: Addresses,
    words: String,
    header_cache: Option<HeaderCache>,
    /// The text of numbers up to their value, by the address of the static name and the place in the frame. On
    /// the benchmark's capture, it saves 5 % of a run's instructions.
    field_starts: TextCache<(usize, u64), 64>,
}

impl Formatter for Json {
    fn depth(&self) -> Depth {
        Depth::Inflated
    }

    fn frame(&mut self, record: &Record, out: &mut Out) {
        self.put_frame(record, out);
    }

    fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp, out: &mut Out) -> bool {
        self.put_incident(on, incident, at, out);
        true
    }

    fn notice(&mut self, notice: &Notice, at: Stamp, out: &mut Out) {
        self.put_notice(notice, at, out);
    }
}

impl Json {
    pub fn new(settings: &Settings) -> Self {
        Json {
            secrets: settings.secrets,
            clock: Clock::default(),
            addresses: Addresses::default(),
            words: String::new(),
            header_cache: None,
            field_starts: TextCache::default(),
        }
    }

    fn put_frame(&mut self, record: &Record, out: &mut Out) {
        out.bytes.put(r#"{"type":"frame""#);
        Member::each(
            record,
            #[inline(always)]
            |name, value| self.member(name, value, out),
        );
        let ((first, others), mut header_cache) =
            (HeaderCache::split(record), self.header_cache.take().unwrap_or_default());
        out.bytes.extend_from_slice(header_cache.text(record, 0, || {
            let mut text = Out::default();
            for (index, field) in first.iter().enumerate() {
                text.bytes.put(if index == 0 { r#","fields":["# } else { "}," });
                self.open_field(record, field, &mut text);
            }
            text.bytes
        }));
        self.header_cache = Some(header_cache);
        let mut is_nested = false;
        for field in others {
            let was_nested = std::mem::replace(&mut is_nested, field.place != Place::Frame);
            match (was_nested, is_nested) {
                (false, true) => out.bytes.put(r#","fields":["#),
                (true, false) => out.bytes.put("}]},"),
                _ => out.bytes.put("},"),
            };
            self.open_field(record, field, out);
        }
        out.bytes.put(if is_nested { "}]}]" } else { "}]" });
        let mut before = r#","findings":["#;
        for finding in record.findings() {
            out.bytes.put(std::mem::replace(&mut before, ",")).put(r#"{"code":""#).put(finding.code.name()).put("\"");
            self.member("severity", Value::Name(finding.severity.name()), out);
            self.member("message", Value::Text(finding.message.as_bytes()), out);
            if let Some(place) = &finding.place {
                out.bytes
                    .put(r#","offset":"#)
                    .number(place.start as u64)
                    .put(r#","length":"#)
                    .number(place.len() as u64);
            }
            out.bytes.put("}");
        }
        out.bytes.put(if before == "," { "]}\n" } else { "}\n" });
    }

    #[inline]
    fn open_field(&mut self, record: &Record, field: &Field, out: &mut Out) {
        let put_start = |out: &mut Vec<u8>| put_name_and_place(&record.decoded, field, out);
        match field_key(field) {
            Some(key) => self.field_starts.put(key, &mut out.bytes, put_start),
            None => put_start(&mut out.bytes),
        }
        match record.value(field) {
            None => {
                out.bytes.put(r#","missing":true"#);
            }
            Some(Value::Number(number)) => {
                out.bytes.put(r#","value":"#).number(number);
            }
            Some(Value::Id(id)) => self.member("value", Value::Id(id), out),
            Some(Value::Text(bytes)) if bytes.len() < SHORT_TEXT && is_plain_json(bytes) => {
                out.bytes.put(r#","value":""#).extend_from_slice(bytes);
                out.bytes.put("\"");
            }
            Some(Value::Text(bytes)) if bytes.len() <= MAX_PIECE_LENGTH && is_printable(bytes) => {
                escape_printable_json(bytes, out.bytes.put(r#","value":""#));
                out.bytes.put("\"");
                out.spill();
            }
            Some(Value::Text(bytes)) if str::from_utf8(bytes).is_ok() => put_string(r#","value":""#, bytes, out),
            Some(Value::Text(bytes) | Value::Binary(bytes)) => put_hex(r#","hex":""#, bytes, out),
            Some(value) => put_odd_member("value", value, out),
        }
        if !matches!(field.kind, As::Number | As::Hex | As::Missing) {
            self.words.clear();
            record.decoded.write_meaning(field, record.names, &mut self.words);
            match self.words.as_str() {
                "" => {}
                // Our own words, such as "255 µs", hold no character that could act on a terminal.
                words if !field.may_quote_the_wire() && has_no_json_escapes(words) => {
                    out.bytes.put(r#","meaning":""#).put(words).put("\"");
                }
                words => put_string(r#","meaning":""#, words.as_bytes(), out),
            }
        }
    }

    /// Bytes that are not UTF-8 go under the name with `_hex` after it.
    #[inline(always)]
    fn member(&mut self, name: &str, value: Value, out: &mut Out) {
        let bytes = &mut out.bytes;
        match value {
            Value::Number(number) => {
                put_name(name, NO_QUOTE, bytes).number(number);
            }
            Value::Id(id) => {
                put_name(name, QUOTE, bytes).hex_number(id, 8).put("\"");
            }
            Value::Duration(duration) => put_micros(duration, put_name(name, NO_QUOTE, bytes)),
            Value::Time(time) => {
                self.clock.put_instant(time, put_name(name, QUOTE, bytes));
                bytes.put("\"");
            }
            Value::Address(address) => {
                self.addresses.put(address, put_name(name, QUOTE, bytes));
                bytes.put("\"");
            }
            Value::Name(text) => {
                put_name(name, QUOTE, bytes).put(text).put("\"");
            }
            Value::Text(text) if is_plain_json(text) => {
                put_name(name, QUOTE, bytes).extend_from_slice(text);
                bytes.put("\"");
            }
            Value::Text(_) | Value::Binary(_) | Value::Masked(_) => put_odd_member(name, value, out),
            Value::True => {
                put_name(name, NO_QUOTE, bytes).put("true");
            }
        }
    }

    fn put_incident(&mut self, on: &Connection, incident: &Incident, at: Stamp, out: &mut Out) {
        let secrets = self.secrets;
        let (kind, side) = match *incident {
            Incident::Opened => ("open", on.client_side),
            Incident::Closed(_) => ("close", on.client_side),
            Incident::Gap { side, .. } => ("gap", side),
            Incident::Skipped { side, .. } => ("skipped", side),
            Incident::NoReply { ref request, why: NoReply::Unanswered, .. } => ("unanswered", request.side),
            Incident::NoReply { ref request, .. } => ("no-reply", request.side),
            Incident::Delay(ref delay) if delay.is_from_client => ("delay", on.client_side),
            Incident::Delay(_) => ("delay", on.client_side.other()),
        };
        self.open_record(kind, at, out);
        let mut put = |name, value: Option<Value>| value.into_iter().for_each(|value| self.member(name, value, out));
        let address = |side: Side| on.address(side).map(Value::Address);
        put("conn", Some(Value::Number(on.number.0)));
        put("src", address(side));
        put("dst", address(side.other()));
        match incident {
            Incident::Opened => put("reason", Some(Value::Name(origin_name(on.origin)))),
            Incident::Closed(ending) => put("reason", Some(Value::Name(ending_name(*ending)))),
            Incident::Gap { gap, .. } => {
                put("length", gap.bytes.map(Value::Number));
                put("reason", Some(Value::Name(gap_cause_name(gap.cause))));
            }
            Incident::Skipped { bytes, why, .. } => {
                put("length", Some(Value::Number(*bytes)));
                put("reason", Some(Value::Name(why.name())));
                put("message", Some(Value::Text(why.to_string().as_bytes())));
            }
            Incident::NoReply { request, why, waited } => {
                let key = shown_key(&request.message(), request.key().1, secrets);
                put("request", Some(Value::Number(request.number.0)));
                put("command", Some(Value::Name(request.header.opcode.name())));
                put("opaque", Some(Value::Number(request.header.opaque.0.into())));
                put("key", (!key.is_empty()).then_some(Value::Text(&key)));
                put("waited_us", waited.map(Value::Duration));
                put("reason", Some(Value::Name(why.name())));
            }
            Incident::Delay(delay) => self.delay_members(delay, out),
        }
        out.bytes.put("}\n");
    }

    fn delay_members(&mut self, delay: &Delay, out: &mut Out) {
        self.member("cause", Value::Name(delay.cause.name()), out);
        self.member("request", Value::Number(delay.request.0), out);
        self.member("command", Value::Name(delay.opcode.name()), out);
        self.member("opaque", Value::Number(delay.opaque.0.into()), out);
        self.member("delay_us", Value::Duration(delay.duration), out);
        if delay.is_for_durability {
            self.member("durability", Value::True, out);
        }
        out.bytes.put(r#","packets":["#);
        for (index, packet) in delay.packets.iter().enumerate() {
            out.bytes.put(if index == 0 { "" } else { "," }).number(packet.get());
        }
        out.bytes.put("]");
        self.member("message", Value::Text(delay.message.as_bytes()), out);
    }

    fn put_notice(&mut self, notice: &Notice, at: Stamp, out: &mut Out) {
        self.open_record("notice", at, out);
        self.member("code", Value::Name(notice.code), out);
        self.member("message", Value::Text(notice.message.as_bytes()), out);
        out.bytes.put("}\n");
    }

    fn open_record(&mut self, kind: &str, at: Stamp, out: &mut Out) {
        out.bytes.put(r#"{"type":""#).put(kind).put("\"");
        if let Some(packet) = at.packet {
            self.member("packet", Value::Number(packet.get()), out);
        }
        if let Some(time) = at.time {
            self.member("time", Value::Time(time), out);
        }
    }
}

/// Only a number that is directly in a section is likely to have the same name and place in another frame.
#[inline(always)]
fn field_key(field: &Field) -> Option<(usize, u64)> {
    let section = [GroupId::HEADER, GroupId::EXTRAS, GroupId::KEY].iter().position(|&it| it == field.group)?;
    let numbers = [section as u64, field.name.len() as u64, field.offset.into(), field.length.into()];
    let all_fit = numbers.iter().fold(0, |bits, number| bits | number) <= 0xff;
    let packed = numbers.iter().fold(0, |packed, number| packed << 8 | number);
    (all_fit && field.number.is_some()).then_some((field.name.as_ptr().addr(), packed))
}

#[inline(always)]
fn put_name_and_place(decoded: &Decoded, field: &Field, out: &mut Vec<u8>) {
    out.put(r#"{"name":""#);
    decoded.spell_path(field, &mut |part| {
        out.put(part);
    });
    out.put(r#"","offset":"#).number(field.offset.into()).put(r#","length":"#).number(field.length.into());
}

/// Writes `,"name` and what follows it. They are joined first, which for a constant name makes one constant to copy.
#[inline(always)]
fn put_name<'a>(name: &str, after: &str, out: &'a mut Vec<u8>) -> &'a mut Vec<u8> {
    let (mut joined, mut length) = ([0; 32], 0);
    if 2 + name.len() + after.len() > joined.len() {
        return out.put(",\"").put(name).put(after);
    }
    for part in [",\"", name, after] {
        joined[length..][..part.len()].copy_from_slice(part.as_bytes());
        length += part.len();
    }
    out.extend_from_slice(&joined[..length]);
    out
}

/// Text that needs escapes, other bytes, or a secret.
fn put_odd_member(name: &str, value: Value, out: &mut Out) {
    out.bytes.put(",\"").put(name);
    match value {
        Value::Text(text) if str::from_utf8(text).is_ok() => put_string(QUOTE, text, out),
        Value::Text(bytes) | Value::Binary(bytes) => put_hex("_hex\":\"", bytes, out),
        Value::Masked(length) => {
            put_string(QUOTE, &vec![MASK; length], out);
            out.bytes.put(r#","masked":true"#);
        }
        _ => {}
    }
}

#[inline(always)]
fn put_string(opening: &str, text: &[u8], out: &mut Out) {
    out.bytes.put(opening);
    put_escaped(text, out);
    out.bytes.put("\"");
}

fn put_escaped(text: &[u8], out: &mut Out) {
    if text.len() <= MAX_PIECE_LENGTH && is_plain_json(text) {
        return out.bytes.extend_from_slice(text);
    }
    for piece in pieces(text, MAX_PIECE_LENGTH) {
        out.spill();
        escape_json(piece, &mut out.bytes);
    }
}

fn put_hex(opening: &str, bytes: &[u8], out: &mut Out) {
    out.bytes.put(opening);
    for piece in bytes.chunks(MAX_PIECE_LENGTH) {
        out.spill();
        out.bytes.hex(piece);
    }
    out.bytes.put("\"");
}
