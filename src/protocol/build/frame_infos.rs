//! The framing extras, which any command may have.

use super::error::BuildError;
use super::literal::Literal;
use super::paths::{Lookup, is_within, without_repeats};
use super::specimens::Specimen;
use super::template::{Slot, Template};
use super::{Given, Subject};
use crate::protocol::layouts::framing;
use crate::protocol::names::is_same;
use crate::protocol::wire::frame_info::ESCAPE;
use crate::protocol::{Draft, Opcode, Status, fields};

/// One form of a frame info.
struct Info {
    id: u8,
    /// Such as `framing.durability`.
    path: String,
    tag: Slot,
    data: Vec<Slot>,
}

impl Info {
    fn all(subject: Subject) -> Vec<Info> {
        let specimens = match subject {
            _ if subject.opcode.is_from_server() => &[],
            Subject { is_reply: true, .. } => framing::REPLY_SPECIMENS,
            Subject { is_reply: false, .. } => framing::REQUEST_SPECIMENS,
        };
        let info = |framing: &&[u8]| {
            let status = subject.is_reply.then_some(Status::SUCCESS);
            let bytes = Draft { status, framing, ..Draft::request(Opcode::NOOP) }.to_vec();
            let template = Template::of(&Specimen { opcode: Opcode::NOOP, bytes, has_collections: false })?;
            let mut slots = template.slots.into_iter().filter(|slot| is_within(&slot.path, "framing"));
            let tag = slots.next()?;
            let path = tag.path.strip_suffix(fields::TAG)?.trim_end_matches('.').to_owned();
            Some(Info { id: framing.first()? >> 4, path, tag, data: slots.collect() })
        };
        specimens.iter().filter_map(info).collect()
    }

    /// One without data is asked for by its own name.
    fn paths(&self) -> Vec<String> {
        let own = self.data.is_empty().then_some(&self.path);
        own.into_iter().chain([&self.tag].into_iter().chain(&self.data).map(|slot| &slot.path)).cloned().collect()
    }

    fn write(&self, values: &[(&str, &Literal)], out: &mut Vec<u8>) -> Result<(), BuildError> {
        let value_of = |path: &str| values.iter().find(|(known, _)| *known == path).map(|(_, value)| *value);
        let filled = |slot: &Slot| {
            let mut slot = slot.clone();
            value_of(&slot.path).map(|value| slot.set(value)).transpose()?;
            Ok(slot.bytes)
        };
        let bad = |problem: String| BuildError::BadValue { path: self.path.clone(), problem };
        match value_of(&self.path) {
            Some(Literal::Text(word)) if is_same("no", word) => return Ok(()),
            Some(Literal::Text(word)) if is_same("yes", word) => {}
            Some(_) => return Err(bad("takes yes or no".into())),
            None => {}
        }
        let data = self.data.iter().map(filled).collect::<Result<Vec<_>, BuildError>>()?.concat();
        let too_long = |_| bad(format!("is too long for the framing extras, with {} bytes", data.len()));
        let extension = data.len().checked_sub(ESCAPE.into()).map(u8::try_from).transpose().map_err(too_long)?;
        match value_of(&self.tag.path) {
            Some(_) => out.extend(filled(&self.tag)?),
            None => out.push(self.id << 4 | if extension.is_some() { ESCAPE } else { data.len() as u8 }),
        }
        out.extend(extension);
        out.extend(data);
        Ok(())
    }
}

/// The frame infos that `given` names, in the order of their first mention. Any other name is an error.
pub fn write(subject: Subject, given: &[Given]) -> Result<Option<Literal>, BuildError> {
    let infos = Info::all(subject);
    let paths = without_repeats(infos.iter().flat_map(Info::paths));
    let mut values: Vec<(&str, &Literal)> = Vec::new();
    for (name, value) in given {
        match name.look_up(&paths) {
            Lookup::Found(path) if values.iter().any(|(known, _)| *known == path) => {
                return Err(BuildError::GivenTwice { path: path.into() });
            }
            Lookup::Found(path) => values.push((path, value)),
            Lookup::Ambiguous(choices) => return Err(name.ambiguous(&choices)),
            Lookup::Absent => {
                let of_infos = paths.iter().filter(|path| !path.ends_with(fields::TAG)).cloned();
                let choices = subject.paths().into_iter().chain(of_infos).collect();
                return Err(BuildError::UnknownName { subject, typed: name.typed.clone(), choices });
            }
        }
    }
    let mut framing = Vec::new();
    while let Some(&(first, _)) = values.first() {
        let is_for = |info: &Info, path: &str| is_within(path, &info.path);
        let has_all = |info: &Info| {
            values.iter().all(|(path, _)| !is_for(info, path) || info.paths().iter().any(|it| it == path))
        };
        let Some(info) = infos.iter().find(|info| is_for(info, first) && has_all(info)) else { break };
        info.write(&values, &mut framing)?;
        values.retain(|(path, _)| !is_for(info, path));
    }
    Ok((!framing.is_empty()).then_some(Literal::Wire(framing)))
}
