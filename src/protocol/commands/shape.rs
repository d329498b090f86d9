//! Which sections a frame must and may have, and the layout that reads each.

use crate::protocol::decode::reader::Layout;
use crate::protocol::{Datatype, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Must,
    May,
    /// It has no use, but does no harm.
    Tolerated,
    Never,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub extras: Extras,
    pub key: Part,
    pub value: Part,
    /// Of a CAS other than zero.
    pub cas: Need,
    /// The bits that may be set.
    pub datatypes: Datatype,
}

#[derive(Clone, Copy, Debug)]
pub struct Extras {
    /// The lengths that they may have, in rising order. Empty if any will do.
    pub lengths: &'static [u8],
    pub(in crate::protocol) layout: Layout,
}

impl Extras {
    pub(in crate::protocol) const fn new(lengths: &'static [u8], layout: Layout) -> Self {
        Extras { lengths, layout }
    }

    #[inline]
    pub fn takes(&self, length: u8) -> bool {
        self.lengths.is_empty() || self.lengths.contains(&length)
    }
}

/// A key or a value.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub need: Need,
    /// Empty for a part that is one field.
    pub forms: &'static [Form],
    /// Whether any of the forms may follow each other in one value, with the flags of all of them in the extras.
    pub(in crate::protocol) forms_combine: bool,
    pub(in crate::protocol) layout: Layout,
    /// Whether the layout is given a compressed value as it is, because only some of it may be compressed.
    pub(in crate::protocol) sees_snappy: bool,
    /// Whether it is JSON or text in which a name such as `password` marks a secret.
    pub(in crate::protocol) may_name_secrets: bool,
}

impl Part {
    /// Whether a frame has a reason to have it.
    pub fn is_used(&self) -> bool {
        matches!(self.need, Need::Must | Need::May)
    }

    pub(in crate::protocol) const fn new(layout: Layout) -> Self {
        Part { need: Need::Must, forms: &[], forms_combine: false, layout, sees_snappy: false, may_name_secrets: false }
    }

    pub(in crate::protocol) const fn optional(self) -> Self {
        Part { need: Need::May, ..self }
    }

    pub(in crate::protocol) const fn tolerated(self) -> Self {
        Part { need: Need::Tolerated, ..self }
    }

    pub(in crate::protocol) const fn never(self) -> Self {
        Part { need: Need::Never, ..self }
    }

    pub(in crate::protocol) const fn seeing_snappy(self) -> Self {
        Part { sees_snappy: true, ..self }
    }

    pub(in crate::protocol) const fn naming_secrets(self) -> Self {
        Part { may_name_secrets: true, ..self }
    }

    pub(in crate::protocol) const fn combining(self) -> Self {
        Part { forms_combine: true, ..self }
    }

    pub(in crate::protocol) const fn forms(self, forms: &'static [Form]) -> Self {
        Part { forms, ..self }
    }
}

/// A small specimen of one form of a value. Decoding it lists that form's fields, so no second description is kept.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    /// When the value has this form. Empty if always.
    pub when: &'static str,
    pub status: Status,
    pub datatype: Datatype,
    /// Empty where they do not decide the form.
    pub extras: &'static [u8],
    pub key: &'static [u8],
    /// What follows the key; in a TAP message, what follows the extras.
    pub value: &'static [u8],
    /// Whether `explain` shows it. The others only let `build` make variants of the forms that are shown.
    pub is_listed: bool,
}

impl Form {
    pub(in crate::protocol) const fn of(value: &'static [u8]) -> Self {
        Form {
            when: "",
            status: Status::SUCCESS,
            datatype: Datatype::RAW,
            extras: &[],
            key: &[],
            value,
            is_listed: true,
        }
    }

    pub(in crate::protocol) const fn when(when: &'static str, extras: &'static [u8], value: &'static [u8]) -> Self {
        Form { when, extras, ..Form::of(value) }
    }

    pub(in crate::protocol) const fn variant(extras: &'static [u8], value: &'static [u8]) -> Self {
        Form { extras, is_listed: false, ..Form::of(value) }
    }

    pub(in crate::protocol) const fn with_xattrs(self) -> Self {
        Form { datatype: Datatype::XATTR, ..self }
    }
}
