//! A small frame in every form that a command's row allows.

use super::Subject;
use super::paths::without_indexes;
use crate::protocol::{
    Context, Datatype, Decoded, Decoder, Depth, Draft, Form, HEADER_LENGTH, Header, Magic, Message, Opcode, Part,
    Status, fields,
};

pub const PLAIN_KEY: &[u8] = b"k";
const KEY_IN_COLLECTION: &[u8] = b"\x08k";

#[derive(Clone, Debug)]
pub struct Specimen {
    pub opcode: Opcode,
    pub bytes: Vec<u8>,
    pub has_collections: bool,
}

/// One form of the value, with the start of the extras that it needs.
#[derive(Clone, Default)]
struct Body {
    status: Option<Status>,
    datatype: Datatype,
    extras: Vec<u8>,
    key: &'static [u8],
    value: Vec<u8>,
}

/// Of two that are equally good, the earlier is the more usual. `is_framed` chooses the header with a framing length.
pub fn of(subject: Subject, is_framed: bool) -> Vec<Specimen> {
    let (command, shape) = (subject.opcode.command(), subject.shape());
    let has_document_keys = command.names_document && shape.key.is_used();
    let collection_modes =
        if has_document_keys || !shape.value.forms.is_empty() { &[false, true][..] } else { &[false] };
    let mut bodies = Vec::new();
    for body in [Body::default()].into_iter().chain(forms(&shape.value)) {
        for &length in shape.extras.lengths.iter().filter(|&&length| usize::from(length) >= body.extras.len()) {
            let mut padded = body.clone();
            padded.extras.resize(length.into(), 0);
            bodies.push(padded);
        }
    }
    // An error has no extras, whatever the command. Nor has a frame whose extras are given whole.
    bodies.push(Body::default());

    let mut specimens = Vec::new();
    for &has_collections in collection_modes {
        for body in &bodies {
            let key = match body.key {
                [] if has_collections && has_document_keys => KEY_IN_COLLECTION,
                // Only the keys in the value have collection IDs then.
                [] if has_collections => &[],
                [] => PLAIN_KEY,
                key => key,
            };
            let status = subject.is_reply.then_some(body.status.unwrap_or(Status::SUCCESS));
            let (datatype, extras, value) = (body.datatype, &body.extras[..], &body.value[..]);
            let mut bytes = Draft { status, datatype, extras, value, ..Draft::request(subject.opcode) }.to_vec();
            if is_framed {
                bytes[0] = if subject.is_reply { Magic::FramedReply } else { Magic::FramedRequest } as u8;
            }
            specimens.extend(Specimen { opcode: subject.opcode, bytes, has_collections }.with_key(key));
        }
    }
    specimens
}

fn forms(value: &Part) -> Vec<Body> {
    let body = |form: &Form| Body {
        status: Some(form.status),
        datatype: form.datatype,
        extras: form.extras.to_vec(),
        key: form.key,
        value: form.value.to_vec(),
    };
    let mut bodies: Vec<Body> = Vec::new();
    for next in value.forms.iter().map(body) {
        let earlier = if value.forms_combine { bodies.clone() } else { Vec::new() };
        bodies.push(next.clone());
        for mut both in earlier {
            both.extras.iter_mut().zip(&next.extras).for_each(|(flags, more)| *flags |= more);
            both.value.extend(&next.value);
            bodies.push(both);
        }
    }
    bodies
}

impl Specimen {
    /// Puts the key where it belongs, which in TAP is after the engine-specific data.
    pub fn with_key(&self, key: &[u8]) -> Option<Specimen> {
        let message = Message::parse(&self.bytes)?;
        let old = message.sections().key;
        let mut bytes = [&self.bytes[..old.start], key, &self.bytes[old.end..]].concat();
        let (key_length, body_length) = (key.len() as u16, (bytes.len() - HEADER_LENGTH) as u32);
        bytes[..HEADER_LENGTH].copy_from_slice(&Header { key_length, body_length, ..message.header }.to_bytes());
        Some(Specimen { bytes, ..*self })
    }

    pub fn decode<'a>(&'a self, decoder: &'a mut Decoder) -> Option<Decoded<'a>> {
        let mut message = Message::parse(&self.bytes)?;
        // It may lack the extras by which two commands with one number are told apart.
        message.header.opcode = self.opcode;
        Some(
            decoder.decode(
                &message,
                &Context { collections: self.has_collections, depth: Depth::Fields, max_inflated: 0 },
            ),
        )
    }

    /// Of all its fields. `None` if its extras do not go with its value, so that some bytes are not explained.
    pub fn paths(&self) -> Option<Vec<String>> {
        let mut decoder = Decoder::default();
        let decoded = self.decode(&mut decoder)?;
        let path = |field| without_indexes(&decoded.path(field));
        decoded.fields().iter().map(|field| (field.name != fields::UNDECODED).then(|| path(field))).collect()
    }
}
