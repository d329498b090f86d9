//! What a layout says of a field besides its name and its size.
//!
//! `As` alone is enough for most fields. A layout adds to it where a field may be shown to others, where a number is
//! private, or where a number measures other fields, which is what lets a frame be built from names.

use crate::protocol::As;
use crate::protocol::privacy::{Class, Mixed, Privacy};

#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub(super) kind: As,
    /// `None` leaves a number public, and makes bytes private.
    pub(super) privacy: Option<Privacy>,
    pub(super) measure: Option<Measure>,
}

/// What a length or a count is of. A name is looked for beside the number first, and then in each group around it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    BytesOf(&'static str),
    EntriesOf(&'static str),
    /// The bytes that follow the number in its group.
    RestOfGroup,
    /// The bytes that follow the header.
    Body,
}

/// How a field's value stands in its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    BigEndian,
    LittleEndian,
    Leb128,
    /// Any number of bytes.
    Bytes,
    /// Always as many bytes.
    FixedBytes,
}

impl From<As> for Spec {
    #[inline(always)]
    fn from(kind: As) -> Spec {
        kind.spec()
    }
}

impl As {
    #[inline(always)]
    pub(in crate::protocol) const fn spec(self) -> Spec {
        let privacy = if matches!(self, As::Secret) { Some(Privacy::Whole(Class::Secret)) } else { None };
        Spec { kind: self, privacy, measure: None }
    }

    #[inline(always)]
    pub(in crate::protocol) const fn with(self, privacy: Privacy) -> Spec {
        Spec { kind: self, privacy: Some(privacy), measure: None }
    }

    #[inline(always)]
    pub(in crate::protocol) const fn class(self, class: Class) -> Spec {
        self.with(Privacy::Whole(class))
    }

    #[inline(always)]
    pub(in crate::protocol) const fn mixed(self, form: Mixed) -> Spec {
        self.with(Privacy::Mixed(form))
    }

    #[inline(always)]
    pub(in crate::protocol) const fn measuring(self, measure: Measure) -> Spec {
        Spec { measure: Some(measure), ..self.spec() }
    }
}

/// A number that says how many bytes the field or group `name` has.
#[inline(always)]
pub const fn length_of(name: &'static str) -> Spec {
    As::Number.measuring(Measure::BytesOf(name))
}
