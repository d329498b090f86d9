//! The ways in which text holds bytes. Each module recognises one, and writes its bytes to the emitter.
//!
//! A notation is a general shape, and never one tool's format. It must refuse a damaged line with its place, and must
//! not read past it: a lost digit shifts every byte after it.

pub mod base64;
pub mod fields;
pub mod grid;
pub mod quoted;
pub mod run;
pub mod table;
mod text_column;
pub mod trace;
pub mod verbose_log;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Table,
    Grid,
    VerboseLog,
    Fields,
    Trace,
    Run,
    Quoted,
    Base64,
}

impl Notation {
    pub fn about(self) -> &'static str {
        match self {
            Self::Table => "rows with an offset column",
            Self::Grid => "a byte grid",
            Self::VerboseLog => "the log of memcached -vv",
            Self::Fields => "a header spelt out as named fields",
            Self::Trace => "a trace of system calls",
            Self::Run => "numbers without offsets",
            Self::Quoted => "a string with escapes",
            Self::Base64 => "base64",
        }
    }
}
