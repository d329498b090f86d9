//! The names that people type, and the fields that they mean.
//!
//! A path is a field's whole name. In a template its indexes are empty, as in `value.keys[].key`.

use super::error::BuildError;

/// In the order of their bytes.
pub const SECTIONS: [&str; 6] = ["header", "framing", "extras", "engine", "key", "value"];

/// A path, or its last parts with all of its indexes.
#[derive(Clone, Debug)]
pub struct Name {
    pub typed: String,
    /// In lower case, and with empty indexes.
    pattern: String,
    indexes: Vec<u16>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Lookup<'a> {
    Absent,
    Found(&'a str),
    Ambiguous(Vec<&'a str>),
}

impl Name {
    pub fn parse(typed: &str) -> Result<Name, BuildError> {
        let bad = || BuildError::BadName { typed: typed.into() };
        let (mut parts, mut indexes) = (Vec::new(), Vec::new());
        for part in typed.to_ascii_lowercase().replace('-', "_").split('.') {
            let (word, index) = part.split_once('[').map_or((part, None), |(word, index)| (word, Some(index)));
            if word.is_empty() || !word.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
                return Err(bad());
            }
            if let Some(index) = index {
                indexes.push(index.strip_suffix(']').and_then(|digits| digits.parse().ok()).ok_or_else(bad)?);
            }
            parts.push(if index.is_some() { format!("{word}[]") } else { word.into() });
        }
        Ok(Name { typed: typed.into(), pattern: parts.join("."), indexes })
    }

    /// The section that it names as a whole. The header is always made from its fields.
    pub fn section(&self) -> Option<&'static str> {
        SECTIONS[1..].iter().copied().find(|section| *section == self.pattern)
    }

    pub fn is_section(&self) -> bool {
        self.section().is_some()
    }

    pub fn look_up<'a>(&self, paths: &'a [String]) -> Lookup<'a> {
        look_up(&self.pattern, paths)
    }

    /// `path` with the indexes of this name.
    pub fn indexed(&self, path: &str) -> String {
        self.indexes.iter().fold(path.into(), |path, index| path.replacen("[]", &format!("[{index}]"), 1))
    }

    /// Every form has the header, so a shorter form must not settle a name that a longer one shares with it.
    pub fn refuse_if_also_in_header(&self, forms: &[Vec<String>]) -> Result<(), BuildError> {
        for paths in forms {
            if let Lookup::Ambiguous(choices) = self.look_up(paths)
                && choices.iter().any(|path| is_within(path, "header"))
            {
                return Err(self.ambiguous(&choices));
            }
        }
        Ok(())
    }

    pub fn ambiguous(&self, choices: &[&str]) -> BuildError {
        BuildError::AmbiguousName { typed: self.typed.clone(), choices: choices.iter().map(|&it| it.into()).collect() }
    }
}

fn look_up<'a>(pattern: &str, paths: &'a [String]) -> Lookup<'a> {
    if let Some(whole) = paths.iter().find(|path| *path == pattern) {
        return Lookup::Found(whole);
    }
    let is_end_of =
        |path: &&str| path.strip_suffix(pattern).is_some_and(|start| start.ends_with('.') && !start.contains('['));
    match without_repeats(paths.iter().map(String::as_str).filter(is_end_of)) {
        found if found.len() > 1 => Lookup::Ambiguous(found),
        found => found.first().map_or(Lookup::Absent, |path| Lookup::Found(path)),
    }
}

/// The fewest last parts of `path` that mean it in every form that has it.
pub fn shortest_name<'a>(path: &'a str, forms: &[Vec<String>]) -> &'a str {
    let is_clear = |end: &&str| {
        let mut having = forms.iter().filter(|paths| paths.iter().any(|known| known == path));
        !SECTIONS.contains(end) && having.all(|paths| look_up(end, paths) == Lookup::Found(path))
    };
    path.rmatch_indices('.').map(|(dot, _)| &path[dot + 1..]).find(is_clear).unwrap_or(path)
}

/// Whether `path` is that of `group` itself, or of something in it.
pub fn is_within(path: &str, group: &str) -> bool {
    path.strip_prefix(group).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

pub fn without_indexes(path: &str) -> String {
    let mut parts = path.split('[');
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |path, part| path + "[" + part.trim_start_matches(|it: char| it.is_ascii_digit()))
}

pub fn without_repeats<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}
