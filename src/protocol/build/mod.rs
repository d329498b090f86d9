//! Writing frames by the names of their fields.
//!
//! Layouts only read, so a frame is written by example. This is the life of one:
//!
//! 1. `specimens` makes a small frame in every form that the command's row allows.
//! 2. Each specimen is decoded into a `Template`: its fields in order, with their sizes and what each length measures.
//! 3. `paths` finds the field that each typed name means, and `assemble` fills every template that has all of them.
//! 4. Each result is decoded again. The best is the one that gives back what was asked for and has a legal form, with
//!    the fewest values that nobody gave, and then the shortest.
//!
//! Lengths that were given are put in only after that choice, so a frame can be malformed on purpose. Nothing is ever
//! cut to fit. `extras` is a quicker way for code that writes the same few numbers again and again.

mod assemble;
mod error;
pub mod extras;
mod frame_infos;
mod lists;
mod literal;
mod measures;
mod paths;
mod specimens;
mod template;
#[cfg(test)]
mod tests;

use self::assemble::{Assembly, Lengths};
use self::error::BuildError;
pub use self::literal::Literal;
use self::paths::{Lookup, Name, SECTIONS};
use self::template::Template;
use super::{Code, Context, DEFAULT_MAX_FRAME, Decoder, Depth, Header, Message, Opcode, Severity, Shape, fields};

/// Only the header of a frame with framing extras has it.
const FRAMING_LENGTH: &str = "header.framing_length";

/// A command's request, or its reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subject {
    pub opcode: Opcode,
    pub is_reply: bool,
}

/// One `NAME=VALUE`.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub name: String,
    pub value: Literal,
}

#[derive(Clone, Debug)]
pub struct Built {
    pub bytes: Vec<u8>,
    /// Whether its keys start with a collection ID.
    pub has_collections: bool,
    /// Where a reader of the frame will not find what was given.
    pub warnings: Vec<String>,
}

/// An assignment whose name has been parsed.
type Given<'a> = (Name, &'a Literal);

/// Why one way to build a frame is worse than another, the gravest reason first.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    misread_fields: usize,
    faults_of_form: usize,
    /// Keys get a collection ID only if one was given.
    has_collections: bool,
    implied_values: usize,
    length: usize,
}

impl Subject {
    pub fn build(self, assignments: &[Assignment]) -> Result<Built, BuildError> {
        let given = assignments.iter().map(|it| Ok((Name::parse(&it.name)?, &it.value)));
        let given = given.collect::<Result<Vec<Given>, BuildError>>()?;

        // The command's own fields come first, so `user` is a login's user where there is one.
        let forms = self.paths_by_form();
        let is_own =
            |(name, _): &Given| name.is_section() || forms.iter().any(|paths| name.look_up(paths) != Lookup::Absent);
        let (mut given, others): (Vec<Given>, Vec<Given>) = given.into_iter().partition(is_own);
        let framing = frame_infos::write(self, &others)?;
        if let Some(framing) = &framing {
            given.push((Name::parse("framing")?, framing));
        }
        for (name, _) in &given {
            name.refuse_if_also_in_header(&forms)?;
        }

        let framing_length = [FRAMING_LENGTH.to_owned()];
        let is_framed = given
            .iter()
            .any(|(name, _)| name.section() == Some("framing") || name.look_up(&framing_length) != Lookup::Absent);
        if is_framed && self.opcode.is_from_server() {
            return Err(BuildError::BadValue {
                path: "framing".into(),
                problem: "is not part of the server's requests or their replies".into(),
            });
        }
        let (mut assembly, misread) = self.choose_form(&given, is_framed)?;
        if let Some(ambiguity) = assembly.ambiguity.take() {
            return Err(ambiguity);
        }
        let (bytes, mut warnings) = assembly.write(Lengths::AsGiven)?;
        let unread =
            |path| format!("{path} is in the frame, but its other fields make a reader take it for something else");
        warnings.extend(misread.into_iter().map(unread));
        Ok(Built { bytes, has_collections: assembly.has_collections, warnings })
    }

    /// Fills every form that has the given fields, and returns the best with the fields that it misreads.
    fn choose_form(self, given: &[Given], is_framed: bool) -> Result<(Assembly, Vec<String>), BuildError> {
        let templates: Vec<Template> = specimens::of(self, is_framed).iter().filter_map(Template::of).collect();
        let (mut ranked, mut errors) = (Vec::new(), Vec::new());
        for filled in templates.iter().filter_map(|template| Assembly::fill(template, &templates, given).transpose()) {
            match filled.and_then(|assembly| judge(assembly, self.opcode)) {
                Ok(judged) => ranked.push(judged),
                // Another form may have more room for the value.
                Err(error) => errors.push(error),
            }
            // Each holds a copy of the values, so only the best so far is kept.
            ranked.sort_by(|one, other| one.0.cmp(&other.0));
            ranked.truncate(1);
        }
        let names = given.iter().map(|(name, _)| name.typed.clone()).collect();
        let error = errors.into_iter().next().unwrap_or(BuildError::NoSuchForm { subject: self, names });
        ranked.pop().map(|(_, assembly, misread)| (assembly, misread)).ok_or(error)
    }

    /// The shortest name of each field that a person is likely to give, with 0 for every index.
    pub fn short_names(self) -> Vec<String> {
        let forms = self.paths_by_form();
        let is_worked_out = |path: &str| {
            path.starts_with("header.") && ["magic", "opcode", "_length"].iter().any(|end| path.ends_with(end))
        };
        let paths = self.paths().into_iter().filter(|path| !is_worked_out(path));
        paths::without_repeats(paths.map(|path| paths::shortest_name(&path, &forms).replace("[]", "[0]")))
    }

    /// The whole name of every field, in the order of the sections.
    fn paths(self) -> Vec<String> {
        let mut paths = self.paths_by_form().concat();
        paths.retain(|path| !path.starts_with("key") || self.shape().key.is_used());
        if self.shape().value.is_used() && self.shape().value.forms.is_empty() {
            paths.push("value".into());
        }
        paths.sort_by_key(|path| SECTIONS.iter().position(|section| path.starts_with(section)));
        paths::without_repeats(paths)
    }

    fn paths_by_form(self) -> Vec<Vec<String>> {
        let of_header = vec![FRAMING_LENGTH.to_owned()];
        specimens::of(self, false).iter().filter_map(|specimen| specimen.paths()).chain([of_header]).collect()
    }

    fn shape(self) -> &'static Shape {
        if self.is_reply { &self.opcode.command().reply } else { &self.opcode.command().request }
    }
}

/// Decodes the frame with right lengths, and ranks it. Also gives the fields that do not come back as they were given.
fn judge(assembly: Assembly, opcode: Opcode) -> Result<(Rank, Assembly, Vec<String>), BuildError> {
    let (bytes, _) = assembly.write(Lengths::WorkedOut)?;
    let has_collections = assembly.has_collections;
    let context = Context { collections: has_collections, depth: Depth::Inflated, max_inflated: DEFAULT_MAX_FRAME };
    let mut decoder = Decoder::default();
    // A form with the wrong extras could pass for another command that has the same number.
    let message = Message::parse(&bytes).map(|it| Message { header: Header { opcode, ..it.header }, ..it });
    let decoded = message.map(|message| decoder.decode(&message, &context));
    let misread = decoded.map(|decoded| assembly.misread_in(&decoded)).unwrap_or_default();
    let faults_of_form = decoded.map_or(0, |decoded| {
        let of_form = [Code::ExtrasLength, Code::ValueLayout, Code::ValueMissing, Code::ValueUnexpected];
        let findings =
            decoded.findings().iter().filter(|it| it.severity > Severity::Note && of_form.contains(&it.code));
        findings.count() + decoded.fields().iter().filter(|field| field.name == fields::UNDECODED).count()
    });
    let (implied_values, length) = (assembly.implied_values(), bytes.len());
    Ok((
        Rank { misread_fields: misread.len(), faults_of_form, has_collections, implied_values, length },
        assembly,
        misread,
    ))
}
