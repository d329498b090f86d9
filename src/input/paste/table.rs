//! Rows with an offset column: tries each reading on the first rows, and keeps the one that gives frames.

use std::collections::HashMap;

use super::Format;
use super::error::{Position, Result, quote};
use super::frames::{Fit, HEADER};
use super::lines::Line;
use super::notation::{Notation, after_hex_prefix};
use super::origin::{Channel, MAX_CONNECTIONS, Origin};
use super::output::{Output, Shape};
use super::row::{Row, Style};
use super::tokens::{self, words};
use super::walk::{Entry, Reading, Step, Walk};

const SAMPLE_ROWS: usize = 32;
/// An offset this far on belongs to another dump, rather than following some lost rows.
const MAX_JUMP: u64 = 0x1000;
const OD_OFFSET_DIGITS: usize = 7;

/// What one table leaves for the next, which may continue its frame.
#[derive(Default)]
pub(super) struct History {
    notation: Option<Notation>,
    has_text: bool,
    ends: HashMap<Channel, u64>,
}

pub(super) struct Table {
    format: Format,
    origin: Origin,
    start: Position,
    style: Style,
    indent: usize,
    first_rank: u64,
    last_rank: u64,
    rows: usize,
    after_text: bool,
    after_gap: bool,
    /// It follows another table directly, as the directions of Follow Stream do.
    is_turn: bool,
    sample: Vec<Entry>,
    walk: Option<Walk>,
}

/// How well a reading did, ordered from worst to best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    fit: Fit,
    rows: usize,
    mirrored: usize,
    whole: bool,
}

impl Table {
    pub fn new(row: Row, origin: Origin, format: Format, previous: Option<&Self>) -> Self {
        Self {
            format,
            origin,
            start: row.at,
            style: row.style,
            indent: row.indent,
            first_rank: row.rank(),
            last_rank: row.rank(),
            rows: 1,
            after_text: false,
            after_gap: false,
            is_turn: previous.is_some_and(|table| !table.after_text && table.origin.channel != origin.channel),
            sample: vec![Entry::Row(row)],
            walk: None,
        }
    }

    /// Takes the line if it belongs to this table.
    pub fn extend(&mut self, line: &Line<'_>, history: &mut History, out: &mut Output<'_>) -> Result<bool> {
        let entry = if let Some(row) = Row::next(line, self.style) {
            if !self.continues_with(&row) {
                return Ok(false);
            }
            (self.last_rank, self.indent, self.after_text, self.after_gap) = (row.rank(), row.indent, false, false);
            self.style.digits = self.style.digits.max(row.style.digits);
            self.rows += 1;
            Entry::Row(row)
        } else if let Some(gap) = self.gap(line) {
            self.after_gap = true;
            gap
        } else if let Some((start, word)) = Row::damaged_offset(line, self.style) {
            return Err(line.at(start).error(format!("{} is not an offset", quote(word))));
        } else {
            return Ok(self.is_second_view(line));
        };
        match &mut self.walk {
            Some(walk) => walk.step(&entry, &mut |step| perform(step, out))?,
            None => self.sample.push(entry),
        }
        if self.sample.len() >= SAMPLE_ROWS {
            self.commit(history, out)?;
        }
        Ok(true)
    }

    pub fn pass_text(&mut self, text: &str) {
        self.after_text |= text.bytes().any(|byte| byte.is_ascii_alphabetic());
    }

    pub fn close(&mut self, history: &mut History, out: &mut Output<'_>) -> Result {
        self.commit(history, out)?;
        if let Some(mut walk) = self.walk.take() {
            let ends_frame = out.would_complete(self.origin.channel, walk.unconfirmed());
            walk.finish(ends_frame, &mut |step| perform(step, out))?;
            if history.ends.len() > MAX_CONNECTIONS {
                history.ends.clear();
            }
            history.ends.extend(walk.end.map(|end| (self.origin.channel, end)));
            (history.notation, history.has_text) = (Some(walk.reading.notation), walk.mirrored > 0);
        }
        out.end();
        Ok(())
    }

    /// Given two types, od shows each row again below itself, without the offset.
    fn is_second_view(&self, line: &Line<'_>) -> bool {
        let Some((start, _)) = words(line.text).nth(self.style.word_index) else { return false };
        let blank = start - line.text[..start].trim_end().len();
        self.style.digits == OD_OFFSET_DIGITS && !self.style.marked && blank > self.indent + OD_OFFSET_DIGITS
    }

    fn gap(&self, line: &Line<'_>) -> Option<Entry> {
        let (start, _) = words(line.text).nth(self.style.word_index)?;
        if line.text[start..].trim_end() == "*" {
            return Some(Entry::Repeat(line.at(start)));
        }
        tokens::omission(&line.text[start..]).map(Entry::Omitted)
    }

    fn continues_with(&self, row: &Row) -> bool {
        let rank = row.rank();
        if row.style.digits + 1 == self.style.digits && row.style.digits >= 5 {
            // The offset has lost a digit, which the walk will report if it matters.
            return true;
        }
        if rank == 0 || rank == self.first_rank && (self.rows > 1 || self.after_text || row.starts_frame()) {
            return false;
        }
        // A selection often starts at the first offset, and so loses only that row's indentation.
        let lost_margin = self.rows == 1 && self.first_rank == 0 && self.indent < row.indent && !self.is_turn;
        if row.indent.abs_diff(self.indent) > 1 && self.style.digits == 8 && !self.style.marked && !lost_margin {
            return false;
        }
        let is_near = rank >= self.last_rank && (self.after_gap || rank - self.last_rank <= MAX_JUMP);
        if self.after_text {
            is_near && (self.first_rank == 0 || !row.starts_frame())
        } else {
            is_near
                || self.first_rank == 0 && row.offset.starts_with('0')
                || !(row.starts_frame() || Notation::Hex.starts_frame(&row.offset))
        }
    }

    /// Chooses the reading, and reads the rows that waited for it.
    fn commit(&mut self, history: &History, out: &mut Output<'_>) -> Result {
        let sample = std::mem::take(&mut self.sample);
        let Some(Entry::Row(first)) = sample.first() else { return Ok(()) };
        let reading = self.choose(first, &sample, history, out);
        if let Some(&end) = history.ends.get(&self.origin.channel)
            && self.is_turn
            && self.first_rank > end
            && self.first_rank - end <= MAX_JUMP
        {
            let (offset, gap) = (&first.offset, self.first_rank - end);
            return Err(self
                .start
                .error(format!("offset {offset} skips {gap} bytes of this direction: a row is lost")));
        }
        if self.first_rank != 0 {
            self.origin.size = None;
        }
        out.begin(Shape::Table, self.origin, self.start);
        let mut walk = Walk::new(reading, history.has_text);
        sample.iter().try_for_each(|entry| walk.step(entry, &mut |step| perform(step, out)))?;
        self.walk = Some(walk);
        Ok(())
    }

    fn choose(&self, first: &Row, sample: &[Entry], history: &History, out: &mut Output<'_>) -> Reading {
        let continuing = history.notation.filter(|_| out.expects_more(Shape::Table, self.origin.channel));
        let radixes: &[u32] = match self.style {
            Style { digits: OD_OFFSET_DIGITS, marked: false, .. } => &[16, 8, 10],
            Style { has_0x: true, .. } => &[16],
            _ => &[16, 10],
        };
        let notations = self.notations(first, continuing);
        let mut best: Option<(Reading, Score, Vec<u8>)> = None;
        let mut rival = false;
        for (index, &notation) in notations.iter().enumerate() {
            // Only the two byte orders of hex can both be right; the other notations are a last resort.
            if index >= 2
                && best.as_ref().is_some_and(|(_, score, _)| score.fit == Fit::Header && score.rows > sample.len())
            {
                break;
            }
            for &offset_radix in radixes {
                let reading = Reading { offset_radix, notation };
                let (score, bytes) = try_reading(Walk::new(reading, history.has_text), sample, out);
                let read_all = score.rows > sample.len();
                match &best {
                    Some((kept, old, _))
                        if kept.notation != notation
                            && score.fit == Fit::Nothing
                            && !(index < 2 && read_all && score.mirrored > old.mirrored) => {}
                    Some((kept, ..)) if kept.notation != notation && continuing.is_some() && !score.whole => {}
                    Some((_, old, old_bytes)) if score <= *old => {
                        rival |=
                            score == *old && score.fit == Fit::Header && score.mirrored == 0 && bytes != *old_bytes;
                    }
                    _ => (best, rival) = (Some((reading, score, bytes)), false),
                }
                if read_all {
                    break;
                }
            }
        }
        let reading = best.map_or(Reading { offset_radix: 16, notation: Notation::Hex }, |(reading, ..)| reading);
        if rival {
            let (taken, other) = if reading.notation == Notation::Words {
                ("little-endian words", "dump")
            } else {
                ("bytes in order", "words")
            };
            out.note(self.start, &format!("this dump is ambiguous, as both byte orders give frames; it was read as {taken}, and `--input-format {other}` reads it the other way"));
        }
        reading
    }

    /// The notations worth trying, likeliest first.
    fn notations(&self, first: &Row, continuing: Option<Notation>) -> Vec<Notation> {
        let cell = first.cell_words().next().unwrap_or_default();
        let prefixed = after_hex_prefix(cell);
        let is_od = self.style.digits == OD_OFFSET_DIGITS && !self.style.marked;
        let mut notations = match self.format {
            Format::Words => vec![Notation::Words],
            Format::Dump => vec![Notation::Hex],
            _ if prefixed.unwrap_or(cell).len() <= 2 => vec![Notation::Hex],
            _ if prefixed.is_some() || is_od => vec![Notation::Words, Notation::Hex],
            _ => vec![Notation::Hex, Notation::Words],
        };
        if prefixed.is_none() {
            let sizes: &[usize] = if self.format == Format::Dump { &[1] } else { &[1, 2, 4, 8] };
            let numbers = |radix| sizes.iter().map(move |&size| Notation::Number { radix, size });
            notations.extend(
                numbers(8).chain(numbers(10)).chain([Notation::Number { radix: 2, size: 1 }, Notation::Characters]),
            );
        }
        if let Some(index) = notations.iter().position(|&notation| Some(notation) == continuing) {
            notations[..=index].rotate_right(1);
        }
        notations
    }
}

fn try_reading(mut walk: Walk, sample: &[Entry], out: &Output<'_>) -> (Score, Vec<u8>) {
    const MAX_TRIAL_REPEAT: u64 = 1024;
    let mut bytes = Vec::new();
    let mut gather = |step: Step<'_>| {
        match step {
            Step::Bytes(row) => bytes.extend_from_slice(row),
            Step::Repeat { pattern, count, .. } => {
                bytes.extend(pattern.iter().cycle().take(count.min(MAX_TRIAL_REPEAT) as usize))
            }
            Step::Omitted(_) | Step::Note(..) => {}
        }
        Ok(())
    };
    let mut rows = sample.iter().take_while(|entry| walk.step(entry, &mut gather).is_ok()).count();
    if rows == sample.len() && walk.finish(false, &mut gather).is_ok() {
        rows += 1;
    }
    bytes.extend_from_slice(walk.unconfirmed());
    let fit = out.fit(&bytes);
    // A magic byte alone counts only where a fault or the end came before a whole header.
    let start = if fit == Fit::Magic && bytes.len() >= HEADER && walk.reading.notation != Notation::Hex {
        Fit::Nothing
    } else {
        fit.min(Fit::Header)
    };
    (Score { fit: start, rows, mirrored: walk.mirrored, whole: fit == Fit::Whole }, bytes)
}

fn perform(step: Step<'_>, out: &mut Output<'_>) -> Result {
    match step {
        Step::Bytes(bytes) => out.write(bytes),
        Step::Repeat { pattern, count, at } => out.repeat(pattern, count, at)?,
        Step::Omitted(count) => out.omit(count),
        Step::Note(at, message) => out.note(at, message),
    }
    Ok(())
}
