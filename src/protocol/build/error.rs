//! Why a frame cannot be built. Each message names the choices.

use std::fmt;

use super::Subject;
use crate::protocol::words;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BuildError {
    BadName {
        typed: String,
    },
    UnknownName {
        subject: Subject,
        typed: String,
        choices: Vec<String>,
    },
    AmbiguousName {
        typed: String,
        choices: Vec<String>,
    },
    GivenTwice {
        path: String,
    },
    /// Each field exists, but not all in one frame.
    NoSuchForm {
        subject: Subject,
        names: Vec<String>,
    },
    BadValue {
        path: String,
        problem: String,
    },
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", if self.is_reply { "a reply to " } else { "" }, self.opcode.name())
    }
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let shown = |paths: &[String]| paths.iter().map(|path| path.replace("[]", "[i]")).collect::<Vec<_>>();
        match self {
            BuildError::BadName { typed } => {
                write!(f, "{typed:?} is not a name like rev_seqno or keys[0].key, with an index of at most 65535")
            }
            BuildError::UnknownName { subject, typed, choices } => {
                write!(f, "{subject} has no field {typed}; its fields are {}", shown(choices).join(", "))
            }
            BuildError::AmbiguousName { typed, choices } => {
                write!(f, "{typed} is ambiguous; write {}", words::alternatives(shown(choices)))
            }
            BuildError::GivenTwice { path } => write!(f, "{path} is given twice"),
            BuildError::NoSuchForm { subject, names } => {
                let (names, command) = (names.join(", "), subject.opcode.name().to_lowercase());
                write!(f, "no form of {subject} has all of {names}; `mcbp-dump explain {command}` shows its forms")
            }
            BuildError::BadValue { path, problem } => write!(f, "{path} {problem}"),
        }
    }
}

impl std::error::Error for BuildError {}
