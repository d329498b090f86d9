//! What went wrong, and where in the text.

use std::{fmt, io};

pub type Result<T = ()> = std::result::Result<T, Error>;

/// A place in the text. Both numbers count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub line: u64,
    pub column: usize,
}

impl Position {
    /// The place just after `text`, if it starts here.
    pub fn after(self, text: &str) -> Self {
        Self { column: self.column + text.chars().count(), ..self }
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        Error(Cause::Fault(self, message.into()))
    }
}

#[derive(Debug)]
pub struct Error(Cause);

#[derive(Debug)]
enum Cause {
    Io(io::Error),
    Fault(Position, String),
    NoBytes,
}

impl Error {
    pub fn no_bytes() -> Self {
        Self(Cause::NoBytes)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self(Cause::Io(error))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Io(error) => error.fmt(f),
            Cause::Fault(at, message) => write!(f, "line {}, column {}: {message}", at.line, at.column.max(1)),
            Cause::NoBytes => f.write_str(
                "this is text, but no bytes were found in it: expected hex, a hex dump, a byte grid, a literal, \
                 base64, a trace of system calls or the fields of a header (--input-format names the kind)",
            ),
        }
    }
}

impl std::error::Error for Error {}

/// Input text made short and safe for a terminal.
pub fn quote(text: &str) -> String {
    const SHOWN: usize = 24;
    let mut quoted = String::from("`");
    for character in text.chars().take(SHOWN) {
        match character {
            ' '..='~' => quoted.push(character),
            _ => quoted.extend(character.escape_default()),
        }
    }
    if text.chars().nth(SHOWN).is_some() {
        quoted.push_str("...");
    }
    quoted + "`"
}
