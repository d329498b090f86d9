//! The one change to a header that would make a miscounted frame whole.
//!
//! A header is always believed. But authors of clients make the same few mistakes, so each is tried in turn: lengths in
//! little-endian, a wrong count of extras, and a body length that leaves out a section or includes the header. A
//! reading is offered only if it gives the command's shape and something confirms it: the bytes end, or another frame
//! starts, just where it says; or it turns a key of control characters into text.

use crate::protocol::{
    Code, CollectionId, Family, Finding, HEADER_LENGTH, Header, Message, Need, Severity, Shape, Status,
};

/// No server takes a longer key, with its collection ID.
const MAX_KEY_LENGTH: u16 = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mistake {
    ByteOrder,
    ExtrasLength,
    /// The body length leaves out this.
    BodyWithout(&'static str),
    BodyWithHeader,
}

/// A header as its sender probably meant it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repair {
    mistake: Mistake,
    sent: Header,
    meant: Header,
}

impl Repair {
    /// A reading that divides the same bytes in another way. Decoding looks for these.
    fn within_frame(sent: Header, bytes: &[u8]) -> Option<Repair> {
        // A value takes up whatever is left, so with one, only a better key speaks for another reading.
        let has_good_key = sent.key_length <= MAX_KEY_LENGTH && is_readable(key_of(&sent, bytes));
        if has_good_key && (has_its_shape(&sent) || shape_of(&sent)?.value.need != Need::Never) {
            return None;
        }
        readings(sent).find(|repair| repair.meant.body_length == sent.body_length && repair.gives_readable_key(bytes))
    }

    /// A reading that ends the frame somewhere else. `bytes` run from its magic to as far as is known, and `ends_at`
    /// tells whether a frame of a given length would be followed by another one, or by nothing.
    pub fn with_other_end(sent: Header, bytes: &[u8], ends_at: impl Fn(usize) -> bool) -> Option<Repair> {
        let others = || readings(sent).filter(|repair| repair.meant.body_length != sent.body_length);
        let confirmed = others().find(|repair| ends_at(repair.frame_length()) && repair.gives_likely_key(bytes));
        let mut repair = confirmed.or_else(|| others().find(|repair| repair.is_evident(bytes)))?;
        // Decoding will tell of the extras then, so that only the body length is left to tell of.
        let decoded = Repair::within_frame(sent, bytes.get(..sent.frame_length()).unwrap_or(bytes));
        if repair.mistake == Mistake::ExtrasLength
            && repair.meant.body_length > sent.body_length
            && decoded.is_some_and(|decoded| decoded.meant.extras_length == repair.meant.extras_length)
        {
            repair.mistake = Mistake::BodyWithout("some of the extras");
        }
        Some(repair)
    }

    /// The reading of a header whose lengths make sense only in little-endian.
    pub fn of_byte_order(sent: Header) -> Option<Repair> {
        let repair = readings(sent).find(|repair| repair.mistake == Mistake::ByteOrder)?;
        (!has_its_shape(&sent) || sent.frame_length() > crate::protocol::DEFAULT_MAX_FRAME).then_some(repair)
    }

    /// The length that the frame would have.
    pub fn frame_length(&self) -> usize {
        self.meant.frame_length()
    }

    /// Whether the frame's own bytes speak for this reading, whatever follows it.
    fn is_evident(&self, bytes: &[u8]) -> bool {
        match self.mistake {
            Mistake::ByteOrder => self.sent.key_length > MAX_KEY_LENGTH,
            Mistake::ExtrasLength => {
                let old_key = key_of(&self.sent, bytes);
                let is_all_there = self.frame_length() <= bytes.len();
                is_all_there && old_key.is_some() && !is_readable(old_key) && self.gives_readable_key(bytes)
            }
            _ => false,
        }
    }

    /// A reading that moves the key must make text of it. Any other leaves the key as it is.
    fn gives_likely_key(&self, bytes: &[u8]) -> bool {
        self.mistake != Mistake::ExtrasLength || self.gives_readable_key(bytes)
    }

    fn gives_readable_key(&self, bytes: &[u8]) -> bool {
        is_readable(key_of(&self.meant, bytes))
    }

    /// `bytes` start with the frame.
    pub fn note(&self, bytes: &[u8]) -> Finding {
        let Repair { sent, meant, .. } = self;
        let body = format!("a body length of {} instead of {}", meant.body_length, sent.body_length);
        let (change, place) = match self.mistake {
            Mistake::ByteOrder => {
                let (key, body) = (meant.key_length, meant.body_length);
                let reason = "the lengths seem to be little-endian, but the protocol uses network byte order";
                (format!("{reason}; with a key length of {key} and a body length of {body}"), 2..12)
            }
            Mistake::ExtrasLength => {
                let extras = format!("with {} bytes of extras instead of {}", meant.extras_length, sent.extras_length);
                (if meant.body_length == sent.body_length { extras } else { format!("{extras}, and {body}") }, 4..5)
            }
            Mistake::BodyWithout(part) => (format!("the body length seems to leave out {part}; with {body}"), 8..12),
            Mistake::BodyWithHeader => (format!("the body length seems to include the header; with {body}"), 8..12),
        };
        let outcome =
            if meant.body_length == sent.body_length { "its sections would fit" } else { "it would be whole" };
        let mut message = format!("{change}, {outcome}");
        // In a login, the bytes next to the key may be a password.
        if let Some(key) = key_of(meant, bytes).and_then(as_text).filter(|_| !sent.command().holds_secrets)
            && !key.is_empty()
        {
            message += &format!(", and its key would be {key}");
        }
        Finding { code: Code::LengthHint, severity: Severity::Note, message, place: Some(place) }
    }
}

/// A with-meta command takes several lengths of extras and may have a value, so too few extras break none of its rules.
/// What gives them away is that its key starts with the small numbers that end the extras.
#[inline]
pub(super) fn may_have_extras_in_key(message: &Message) -> bool {
    message.command().family == Family::Meta && matches!(message.key(), [0, 0..0x20, ..])
}

/// Adds a note to the findings of a frame whose sections are miscounted.
#[cold]
pub(super) fn add_note(message: &Message, findings: &mut Vec<Finding>) {
    findings.extend(Repair::within_frame(message.header, message.bytes).map(|repair| repair.note(message.bytes)));
}

/// Every usual mistake that would give the header its command's shape, the likeliest first.
fn readings(sent: Header) -> impl Iterator<Item = Repair> {
    let with_body = move |change: i64| {
        let body_length = u32::try_from(i64::from(sent.body_length) + change).ok()?;
        Some(Header { body_length, ..sent })
    };
    let (framing, extras, key): (i64, i64, i64) =
        (sent.framing_length.into(), sent.extras_length.into(), sent.key_length.into());

    // With framing extras, the key length is one byte.
    let swapped_key = if sent.magic.has_framing() { sent.key_length } else { sent.key_length.swap_bytes() };
    let swapped_body = sent.body_length.swap_bytes();
    let byte_orders = [(swapped_key, swapped_body), (swapped_key, sent.body_length), (sent.key_length, swapped_body)]
        .map(|(key_length, body_length)| Some(Header { key_length, body_length, ..sent }))
        .map(|meant| {
            (Mistake::ByteOrder, meant.filter(|meant| meant.frame_length() <= crate::protocol::DEFAULT_MAX_FRAME))
        });

    let other_lengths = shape_of(&sent).map_or(&[][..], |shape| shape.extras.lengths);
    let extras_lengths =
        other_lengths.iter().filter(move |&&length| length != sent.extras_length).flat_map(move |&extras_length| {
            [with_body(i64::from(extras_length) - extras), Some(sent)]
                .map(|header| (Mistake::ExtrasLength, header.map(|header| Header { extras_length, ..header })))
        });

    let body_lengths = [
        (Mistake::BodyWithout("the extras"), with_body(extras)),
        (Mistake::BodyWithout("the key"), with_body(key)),
        (Mistake::BodyWithout("the framing extras"), with_body(framing)),
        (Mistake::BodyWithout("the extras and the key"), with_body(extras + key)),
        (Mistake::BodyWithout("all but the value"), with_body(framing + extras + key)),
        (Mistake::BodyWithHeader, with_body(-(HEADER_LENGTH as i64))),
    ];

    byte_orders.into_iter().chain(extras_lengths).chain(body_lengths).filter_map(move |(mistake, meant)| {
        meant.filter(|meant| *meant != sent && has_its_shape(meant)).map(|meant| Repair { mistake, sent, meant })
    })
}

/// `None` for an unknown command, and for an error, which may have any shape.
fn shape_of(header: &Header) -> Option<&'static Shape> {
    let command = Some(header.command()).filter(|command| command.is_known())?;
    match header.status() {
        None => Some(&command.request),
        Some(Status::SUCCESS) => Some(&command.reply),
        Some(_) => None,
    }
}

fn has_its_shape(header: &Header) -> bool {
    let allows = |need, is_there: bool| if is_there { need != Need::Never } else { need != Need::Must };
    let has_value = header.body_length as usize > header.claimed_length();
    header.is_consistent()
        && header.key_length <= MAX_KEY_LENGTH
        && shape_of(header).map_or(header.command().is_known(), |shape| {
            shape.extras.takes(header.extras_length)
                && allows(shape.key.need, header.key_length > 0)
                && allows(shape.value.need, has_value)
        })
}

fn key_of<'a>(header: &Header, bytes: &'a [u8]) -> Option<&'a [u8]> {
    let end = HEADER_LENGTH + header.claimed_length();
    bytes.get(end - usize::from(header.key_length)..end)
}

fn is_readable(key: Option<&[u8]>) -> bool {
    key.and_then(as_text).is_some()
}

/// The key, if it is text with or without a collection ID before it.
fn as_text(key: &[u8]) -> Option<&str> {
    let text = |bytes| str::from_utf8(bytes).ok().filter(|text| !text.chars().any(char::is_control));
    text(key).or_else(|| text(CollectionId::split(key)?.1))
}
