//! Writing frames by the names of their fields.

pub mod extras;
