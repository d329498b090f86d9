//! Sections that are one field.

use serde::de::IgnoredAny;

use super::prelude::*;
use super::secret;
use crate::protocol::Datatype;

pub const NO_EXTRAS: Extras = Extras::new(&[0], |_| Ok(()));
pub const ANY_EXTRAS: Extras = Extras::new(&[], binary);

pub const TEXT: Part = Part::new(|r| secret::text(r, As::Text, Privacy::PRIVATE).map(drop)).naming_secrets();
/// Text that says nothing of its owner, such as a server's version.
pub const PUBLIC_TEXT: Part = Part::new(|r| r.rest("", As::Text.class(Class::Public)).map(drop));
pub const BINARY: Part = Part::new(binary);
/// Checked in a request. Replies are often plain text in its place.
pub const JSON: Part = Part::new(|r| json(r, Privacy::DOCUMENT).map(drop)).naming_secrets();
/// JSON that a server takes only if the data type says so.
pub const MARKED_JSON: Part = Part::new(marked_json).naming_secrets();

pub fn binary(r: &mut Reader) -> Read {
    r.rest("", As::Binary).map(drop)
}

pub fn json<'a>(r: &mut Reader<'_, 'a>, privacy: Privacy) -> Read<&'a [u8]> {
    secret::text(r, As::Json, privacy).inspect(|text| expect_json(r, text))
}

pub fn expect_json(r: &mut Reader, text: &[u8]) {
    if r.message.header.is_request()
        && !text.is_empty()
        && let Err(error) = serde_json::from_slice::<IgnoredAny>(text)
    {
        r.refuse(Code::ValueLayout, format!("the value must be JSON: {error}"));
    }
}

pub fn marked_json(r: &mut Reader) -> Read {
    json(r, Privacy::DOCUMENT)?;
    expect_json_datatype(r);
    Ok(())
}

pub fn expect_json_datatype(r: &mut Reader) {
    if !r.message.header.datatype.has(Datatype::JSON) && !r.message.value().is_empty() {
        r.refuse(Code::BadValue, "the data type must mark this value as JSON".into());
    }
}

/// The big-endian number at `offset`, for a layout that depends on a field of another section.
pub fn number_at<const N: usize, T>(bytes: &[u8], offset: usize, convert: fn([u8; N]) -> T) -> Option<T> {
    bytes.get(offset..)?.first_chunk().copied().map(convert)
}
