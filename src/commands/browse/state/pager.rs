//! A page of text that covers the panes, in which lines may lead to frames.

use std::rc::Rc;

use ratatui::layout::Rect;

use super::layout::scrolled_to;
use super::lines::TonedLine;
use crate::commands::stats::view::Target;

pub struct PagerLine {
    pub text: TonedLine,
    /// The lines of one entry share theirs.
    pub target: Option<Rc<Target>>,
}

impl From<TonedLine> for PagerLine {
    fn from(text: TonedLine) -> PagerLine {
        PagerLine { text, target: None }
    }
}

pub struct Pager {
    pub title: String,
    /// Makes the lines for a width.
    lay_out: Box<dyn Fn(usize) -> Vec<PagerLine>>,
    area: Option<Rect>,
    pub lines: Vec<PagerLine>,
    pub top: usize,
    /// `None` if no line leads anywhere. Then the keys only scroll.
    chosen: Option<usize>,
}

impl Pager {
    pub fn new(title: String, lay_out: impl Fn(usize) -> Vec<PagerLine> + 'static) -> Pager {
        Pager { title, lay_out: Box::new(lay_out), area: None, lines: Vec::new(), top: 0, chosen: None }
    }

    pub fn fit(&mut self, area: Rect) {
        if self.area.replace(area).map(|before| before.width) != Some(area.width) {
            self.lines = (self.lay_out)(area.width.into());
            let first_entry = self.lines.iter().position(|line| line.target.is_some());
            self.chosen = first_entry.map(|first| self.chosen.unwrap_or(first).min(self.lines.len() - 1));
        }
        self.top = self.top.min(self.lines.len().saturating_sub(self.height()));
        if let Some(chosen) = self.chosen {
            let start = (0..chosen).rev().take_while(|&line| self.is_chosen(line)).last().unwrap_or(chosen);
            let end = (chosen..self.lines.len()).take_while(|&line| self.is_chosen(line)).count() + chosen;
            self.top = scrolled_to(self.top, start..end, self.height());
        }
    }

    pub fn height(&self) -> usize {
        self.area.map_or(0, |area| area.height.into())
    }

    pub fn has_entries(&self) -> bool {
        self.chosen.is_some()
    }

    pub fn chosen_target(&self) -> Option<&Rc<Target>> {
        self.lines[self.chosen?].target.as_ref()
    }

    pub fn is_chosen(&self, line: usize) -> bool {
        let targets = self.chosen_target().zip(self.lines[line].target.as_ref());
        self.chosen == Some(line) || targets.is_some_and(|(chosen, own)| Rc::ptr_eq(chosen, own))
    }

    pub fn move_by(&mut self, lines: isize) {
        let last = self.lines.len().saturating_sub(1);
        let Some(chosen) = self.chosen else {
            self.top = self.top.saturating_add_signed(lines).min(self.lines.len().saturating_sub(self.height()));
            return;
        };
        let mut next = chosen.saturating_add_signed(lines).min(last);
        // One step leaves the entry, and does not stop on an empty line.
        while (1..last).contains(&next) && lines != 0 && (self.is_chosen(next) || self.lines[next].text.is_empty()) {
            next = next.saturating_add_signed(lines.signum());
        }
        self.chosen = Some(next);
    }

    /// Returns whether it was chosen already.
    pub fn choose_line(&mut self, line: usize) -> bool {
        let index = self.top + line;
        if index >= self.lines.len() || !self.has_entries() {
            return false;
        }
        let was_chosen = self.is_chosen(index);
        self.chosen = Some(index);
        was_chosen
    }
}
