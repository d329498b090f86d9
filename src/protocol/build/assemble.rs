//! Filling a template with what was given, and writing its bytes.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::Given;
use super::error::BuildError;
use super::lists::{self, Lists};
use super::literal::Literal;
use super::measures::measure;
use super::paths::{Lookup, SECTIONS, is_within};
use super::template::{Slot, Template};
use crate::protocol::decode::spec::Encoding;
use crate::protocol::{As, Context, DEFAULT_MAX_FRAME, Decoded, Decoder, Depth, Message, snappy};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lengths {
    /// Also those that were given.
    WorkedOut,
    AsGiven,
}

/// Where the value of a slot comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    Template,
    Given,
    /// Given as it stands on the wire, so it is not compressed.
    Wire,
}

type Filled = (Slot, Source);

/// The fields of one frame, in order.
pub struct Assembly {
    slots: Vec<Filled>,
    /// The runs of slots that a data type says are Snappy, each with the path of the compressed field.
    compressed: Vec<(Range<usize>, String)>,
    pub has_collections: bool,
    /// Set if a name means several fields of this form. It is an error only if this form is chosen.
    pub ambiguity: Option<BuildError>,
}

/// Values by the paths of their fields, with indexes.
pub type Values<'a> = BTreeMap<String, &'a Literal>;

impl Assembly {
    /// `None` if the template lacks one of the fields. An entry of a list may take its form from any of `all`.
    pub fn fill(template: &Template, all: &[Template], given: &[Given]) -> Result<Option<Assembly>, BuildError> {
        let alike: Vec<&Template> = all.iter().filter(|it| it.has_collections == template.has_collections).collect();
        let paths = lists::paths_with_all_entries(template, &alike);
        let (mut values, mut sections, mut ambiguity) = (Values::new(), Values::new(), None);
        for (name, value) in given {
            let (map, path) = match (name.look_up(&paths), name.section()) {
                (Lookup::Found(path), _) => (&mut values, name.indexed(path)),
                (Lookup::Ambiguous(choices), _) => {
                    ambiguity = Some(name.ambiguous(&choices));
                    (&mut values, name.indexed(choices[0]))
                }
                (Lookup::Absent, Some(section)) => (&mut sections, section.to_owned()),
                (Lookup::Absent, None) => return Ok(None),
            };
            if map.insert(path.clone(), value).is_some() {
                return Err(ambiguity.unwrap_or(BuildError::GivenTwice { path }));
            }
        }

        let mut slots = Lists { values: &values, templates: &alike }.expand(&template.slots);
        slots.retain(|slot| sections.keys().all(|section| !is_within(&slot.path, section)));
        let kept: HashSet<&String> = slots.iter().map(|slot| &slot.path).collect();
        if !values.keys().all(|path| kept.contains(path)) {
            return Ok(None);
        }
        for section in sections.keys() {
            let (path, kind, encoding) = (section.clone(), As::Binary, Encoding::Bytes);
            slots.push(Slot { path, kind, encoding, measure: None, bytes: Vec::new() });
        }
        slots.sort_by_key(|slot| SECTIONS.iter().position(|section| is_within(&slot.path, section)));
        values.append(&mut sections);

        let slots = slots.into_iter().map(|slot| set(slot, &values)).collect::<Result<_, _>>()?;
        let mut assembly =
            Assembly { slots, compressed: Vec::new(), has_collections: template.has_collections, ambiguity };
        assembly.compressed = assembly.find_compressed()?;
        Ok(Some(assembly))
    }

    /// The frame, and a warning for each length that was given and is wrong.
    pub fn write(&self, lengths: Lengths) -> Result<(Vec<u8>, Vec<String>), BuildError> {
        let (slots, warnings) = self.finished_slots(lengths)?;
        Ok((slots.into_iter().flat_map(|(slot, _)| slot.bytes).collect(), warnings))
    }

    /// How many fields are not zero, though nobody gave them.
    pub fn implied_values(&self) -> usize {
        let is_implied = |(slot, source): &&Filled| {
            *source == Source::Template && slot.measure.is_none() && slot.bytes.iter().any(|&byte| byte != 0)
        };
        self.slots.iter().filter(is_implied).count()
    }

    /// The paths of the given fields that decoding does not find as they were given.
    pub fn misread_in(&self, decoded: &Decoded) -> Vec<String> {
        // What a compressed field holds comes after it, and so takes its place.
        let found: HashMap<_, _> = decoded.fields().iter().map(|it| (decoded.path(it), decoded.bytes(it))).collect();
        let is_misread = |(slot, source): &&Filled| {
            // A layout may divide a whole section as it likes, and records no empty field.
            let is_comparable = slot.measure.is_none() && !slot.bytes.is_empty() && !SECTIONS.contains(&&*slot.path);
            let is_found = found.get(&slot.path).is_some_and(|bytes| *source == Source::Wire || *bytes == slot.bytes);
            *source != Source::Template && is_comparable && !is_found
        };
        self.slots.iter().filter(is_misread).map(|(slot, _)| slot.path.clone()).collect()
    }

    fn finished_slots(&self, lengths: Lengths) -> Result<(Vec<Filled>, Vec<String>), BuildError> {
        let (mut slots, mut warnings) = (self.slots.clone(), Vec::new());
        for (run, path) in self.compressed.iter().rev() {
            let mut inner: Vec<_> = slots.drain(run.clone()).collect();
            work_out_lengths(&mut inner, lengths, &mut warnings)?;
            let plain: Vec<u8> = inner.into_iter().flat_map(|(slot, _)| slot.bytes).collect();
            let bad = |error: snap::Error| BuildError::BadValue {
                path: path.clone(),
                problem: format!("cannot be compressed: {error}"),
            };
            let bytes = snap::raw::Encoder::new().compress_vec(&plain).map_err(bad)?;
            let slot = Slot { path: path.clone(), kind: As::Snappy, encoding: Encoding::Bytes, measure: None, bytes };
            slots.insert(run.start, (slot, Source::Wire));
        }
        work_out_lengths(&mut slots, lengths, &mut warnings)?;
        Ok((slots, warnings))
    }

    /// Only the layouts know how much of a value a data type covers, so they are shown the frame before it is compressed.
    fn find_compressed(&self) -> Result<Vec<(Range<usize>, String)>, BuildError> {
        let (slots, _) = self.finished_slots(Lengths::WorkedOut)?;
        let (mut frame, mut starts) = (Vec::new(), Vec::new());
        for (slot, _) in &slots {
            starts.push(frame.len());
            frame.extend(&slot.bytes);
        }
        let Some(message) = Message::parse(&frame) else { return Ok(Vec::new()) };
        let context = Context { collections: self.has_collections, depth: Depth::Fields, max_inflated: 0 };
        let mut decoder = Decoder::default();
        let decoded = decoder.decode(&message, &context);
        let mut runs = Vec::new();
        for field in decoded.fields().iter().filter(|field| field.is_compressed()) {
            let slot_at = |offset| starts.partition_point(|&start| start < offset);
            let run = slot_at(field.range().start)..slot_at(field.range().end);
            if slots[run.clone()].iter().any(|(slot, source)| *source != Source::Wire && !slot.bytes.is_empty()) {
                runs.push((run, decoded.path(field)));
            }
        }
        Ok(runs)
    }
}

/// From the last to the first, because the size of a LEB128 length counts in the lengths around it.
fn work_out_lengths(slots: &mut [Filled], lengths: Lengths, warnings: &mut Vec<String>) -> Result<(), BuildError> {
    for index in (0..slots.len()).rev() {
        let (earlier, later) = slots.split_at_mut(index + 1);
        let (slot, source) = &mut earlier[index];
        let Some(number) = measure(slot, later.iter().map(|(slot, _)| slot)) else { continue };
        let mut right = slot.clone();
        let outcome = right.set_number(number);
        if *source == Source::Template || lengths == Lengths::WorkedOut && outcome.is_ok() {
            outcome?;
            *slot = right;
        } else if outcome.is_err() || right.bytes != slot.bytes {
            warnings.push(format!("{} is as it was given, though the frame's fields make it {number}", slot.path));
        }
    }
    Ok(())
}

fn set(mut slot: Slot, values: &Values) -> Result<Filled, BuildError> {
    let Some(&value) = values.get(&slot.path) else { return Ok((slot, Source::Template)) };
    slot.set(value)?;
    let is_on_wire = match value {
        Literal::Wire(_) => true,
        // A file may hold a value that is compressed already.
        Literal::Content(bytes) => snappy::inflate(bytes, DEFAULT_MAX_FRAME, &mut Vec::new()).is_ok(),
        Literal::Text(_) => false,
    };
    Ok((slot, if is_on_wire { Source::Wire } else { Source::Given }))
}
