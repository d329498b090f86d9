//! Giving each list of a template as many entries as the given names ask for.

use super::assemble::Values;
use super::paths::{is_within, without_indexes, without_repeats};
use super::template::{Slot, Template};

/// The paths of a template, and those that the entries of its lists have in other forms.
pub fn paths_with_all_entries(template: &Template, all: &[&Template]) -> Vec<String> {
    let lists = without_repeats(template.slots.iter().filter_map(|slot| entry_of(&slot.path, 0)));
    let is_in_list = |slot: &&Slot| lists.iter().any(|entry| is_within(&slot.path, entry));
    let in_lists = all.iter().flat_map(|other| &other.slots).filter(is_in_list);
    without_repeats(template.slots.iter().chain(in_lists).map(|slot| &slot.path)).into_iter().cloned().collect()
}

/// The start of `path`, up to the end of the first empty index that lies after `from`.
fn entry_of(path: &str, from: usize) -> Option<&str> {
    Some(&path[..from + path[from..].find("[]")? + 2])
}

pub struct Lists<'a> {
    pub values: &'a Values<'a>,
    pub templates: &'a [&'a Template],
}

impl Lists<'_> {
    /// The slots of the frame, with their indexes.
    pub fn expand(&self, slots: &[Slot]) -> Vec<Slot> {
        let mut expanded = Vec::new();
        self.expand_within(slots, "", "", &mut expanded);
        expanded
    }

    /// The paths of `slots` start with `pattern`, in whose place they get `indexed`.
    fn expand_within(&self, slots: &[Slot], pattern: &str, indexed: &str, out: &mut Vec<Slot>) {
        let in_same_list = |one: &Slot, next: &Slot| {
            entry_of(&one.path, pattern.len()).is_some_and(|entry| is_within(&next.path, entry))
        };
        let with_indexes = |path: &str| format!("{indexed}{}", &path[pattern.len()..]);
        for run in slots.chunk_by(in_same_list) {
            let Some(entry) = entry_of(&run[0].path, pattern.len()) else {
                out.push(Slot { path: with_indexes(&run[0].path), ..run[0].clone() });
                continue;
            };
            let list = with_indexes(entry.trim_end_matches("[]"));
            for index in 0..self.length_of(&list) {
                let indexed = format!("{list}[{index}]");
                self.expand_within(self.form_of(run, entry, &indexed), entry, &indexed, out);
            }
        }
    }

    fn given_after(&self, start: String) -> impl Iterator<Item = &str> {
        let from_start = self.values.range(start.clone()..).map(|(path, _)| path.as_str());
        from_start.take_while(move |path| path.starts_with(&start))
    }

    /// One more than the highest index given. The entries that nobody gave are zero.
    fn length_of(&self, list: &str) -> usize {
        let index = |path: &str| path[list.len() + 1..].split(']').next()?.parse::<usize>().ok();
        self.given_after(format!("{list}[")).filter_map(index).max().map_or(0, |highest| highest + 1)
    }

    /// The template's own form of the entry, unless only another has all the fields given for it.
    fn form_of<'s>(&'s self, own: &'s [Slot], entry: &str, indexed: &str) -> &'s [Slot] {
        let wanted: Vec<String> = self.given_after(indexed.into()).map(without_indexes).collect();
        let has_all = |form: &&[Slot]| wanted.iter().all(|path| form.iter().any(|slot| slot.path == *path));
        let others = self.templates.iter().filter_map(|template| {
            let start = template.slots.iter().position(|slot| is_within(&slot.path, entry))?;
            template.slots[start..].split(|slot| !is_within(&slot.path, entry)).next()
        });
        [own].into_iter().chain(others).find(has_all).unwrap_or(own)
    }
}
