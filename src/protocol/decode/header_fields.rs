//! The header's fields, without running its layout for every frame.
//!
//! A header has one of four forms, and only its numbers differ from frame to frame. So the layout runs once for each
//! form, and its fields are copied. On recorded traffic this saves about 3 % of the instructions of decoding.

use std::sync::LazyLock;

use crate::protocol::{Context, Decoder, Depth, Field, GroupId, HEADER_LENGTH, Magic, Message};

static FORMS: LazyLock<[Vec<Field>; 4]> =
    LazyLock::new(|| [Magic::Reply, Magic::Request, Magic::FramedReply, Magic::FramedRequest].map(fields_of));

fn fields_of(magic: Magic) -> Vec<Field> {
    let mut header = [0; HEADER_LENGTH];
    header[0] = magic as u8;
    let Some(message) = Message::parse(&header) else { return Vec::new() };
    let context = Context { collections: false, depth: Depth::Fields, max_inflated: 0 };
    let mut decoder = Decoder::measuring();
    decoder.decode(&message, &context).fields().iter().filter(|field| field.group == GroupId::HEADER).copied().collect()
}

#[inline]
pub fn record(magic: Magic, header: &[u8; HEADER_LENGTH], fields: &mut Vec<Field>) {
    let start = fields.len();
    fields.extend_from_slice(&FORMS[2 * usize::from(magic.has_framing()) + usize::from(magic.is_request())]);
    for field in &mut fields[start..] {
        // The CAS comes last, so eight bytes can be read at the start of every field.
        let eight = header.get(field.offset as usize..).and_then(<[u8]>::first_chunk);
        field.number = eight.map(|bytes| u64::from_be_bytes(*bytes) >> (64 - 8 * field.length));
    }
}
