//! The list of rows: which of them the filter keeps, which is chosen, and which are on the screen.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::tasks::left_out;
use crate::commands::browse::Query;
use crate::commands::browse::index::{Index, RowId, SharedIndex, Timeline, lock};
use crate::commands::browse::scan::{Job, Matches, Scan};
use crate::filter::Kept;
use crate::output::Tone;
use crate::output::text::escaped;

/// How many incidents at an end of the list are passed over to find a frame.
const MAX_ROWS_TO_A_FRAME: usize = 1000;

pub struct List {
    all: Range<RowId>,
    pub filter: Option<Filtered>,
    /// The chosen row. If the filter hides it, the next row that it keeps is chosen in its place.
    wanted: RowId,
    /// The line of the screen that the chosen row stands on. Rows that come in above it do not move it.
    line: usize,
    height: usize,
    /// The frame that stays chosen as rows come, until the user moves.
    pub edge: Option<Edge>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    FirstFrame,
    LastFrame,
}

pub struct Filtered {
    pub words: Vec<String>,
    pub query: Query,
    /// In order.
    rows: Vec<RowId>,
    pub timeline: Timeline,
    pub frames: u64,
    found: Arc<Mutex<Matches>>,
    search: Option<Job<Kept>>,
}

impl Filtered {
    pub fn start(words: Vec<String>, query: Query, index: &SharedIndex) -> Result<Filtered> {
        let found = Arc::default();
        let search = Some(Scan::new(index, &query, true).find_rows(Arc::clone(&found))?);
        Ok(Filtered { words, query, rows: Vec::new(), timeline: Timeline::default(), frames: 0, found, search })
    }

    /// Returns what there is to say when the search has ended.
    fn update(&mut self, first_row: RowId) -> Option<(Tone, String)> {
        // The result is taken first, so that no row is found after the last look.
        let result = self.search.as_mut()?.take_result();
        let mut found = lock(&self.found);
        let new_rows = std::mem::take(&mut found.rows);
        self.timeline.clone_from(&found.timeline);
        self.frames = found.frames;
        drop(found);
        if let Some(lowest) = new_rows.iter().min() {
            let settled = self.rows.partition_point(|row| row < lowest);
            self.rows.extend(new_rows);
            self.rows[settled..].sort();
        }
        self.rows.drain(..self.rows.partition_point(|row| *row < first_row));

        let result = result?;
        self.search = None;
        match result {
            Err(error) => Some((Tone::Error, escaped(format!("Filtering stopped: {error:#}")))),
            Ok(kept) if kept.given_up > 0 => Some((Tone::Warning, left_out(&kept))),
            Ok(kept) if kept.frames == 0 => {
                let reasons: String = kept.complaints.iter().map(|complaint| format!("; {complaint}")).collect();
                Some((Tone::Warning, escaped(format!("No frame matches{reasons}. Esc clears the filter"))))
            }
            Ok(_) => None,
        }
    }
}

impl List {
    pub fn new(edge: Edge) -> List {
        List { all: RowId(0)..RowId(0), filter: None, wanted: RowId(0), line: 0, height: 0, edge: Some(edge) }
    }

    /// Returns what there is to say when a search has ended.
    pub fn update(&mut self, index: &Index, height: usize) -> Option<(Tone, String)> {
        (self.all, self.height) = (index.rows(), height);
        let outcome = self.filter.as_mut().and_then(|filter| filter.update(self.all.start));
        if let Some(edge) = self.edge {
            self.go_to_edge(edge, index);
        }
        outcome
    }

    pub fn go_to_edge(&mut self, edge: Edge, index: &Index) {
        let length = self.len();
        let position_of = |steps: usize| if edge == Edge::FirstFrame { steps } else { length - 1 - steps };
        let rows = (0..length.min(MAX_ROWS_TO_A_FRAME)).filter_map(|steps| self.row_at(position_of(steps)));
        let is_frame = |id: &RowId| index.row(*id).is_some_and(|(_, row)| row.frame().is_some());
        self.wanted = rows.clone().find(is_frame).or(rows.clone().next()).unwrap_or_default();
        // This shows as many as fit of the incidents beyond the frame.
        self.line = if edge == Edge::FirstFrame { self.height } else { 0 };
        self.edge = Some(edge);
    }

    pub fn search(&self) -> Option<&Job<Kept>> {
        self.filter.as_ref()?.search.as_ref()
    }

    /// The chosen row stays chosen, if the new filter keeps it.
    pub fn set_filter(&mut self, filter: Option<Filtered>) {
        self.wanted = self.chosen().unwrap_or(self.wanted);
        self.line = self.height / 2;
        self.filter = filter;
    }

    pub fn len(&self) -> usize {
        self.filter.as_ref().map_or((self.all.end.0 - self.all.start.0) as usize, |filter| filter.rows.len())
    }

    pub fn shows(&self, row: RowId) -> bool {
        self.filter.as_ref().is_none_or(|filter| filter.rows.binary_search(&row).is_ok())
    }

    fn row_at(&self, position: usize) -> Option<RowId> {
        match &self.filter {
            Some(filter) => filter.rows.get(position).copied(),
            None => (position < self.len()).then_some(RowId(self.all.start.0 + position as u64)),
        }
    }

    fn position(&self) -> usize {
        let before = match &self.filter {
            Some(filter) => filter.rows.partition_point(|row| *row < self.wanted),
            None => self.wanted.0.saturating_sub(self.all.start.0) as usize,
        };
        before.min(self.len().saturating_sub(1))
    }

    pub fn chosen(&self) -> Option<RowId> {
        self.row_at(self.position())
    }

    /// The position of the first row on the screen.
    fn top(&self) -> usize {
        let top = self.position().saturating_sub(self.line.min(self.height.saturating_sub(1)));
        top.min(self.len().saturating_sub(self.height))
    }

    pub fn visible_rows(&self) -> Vec<RowId> {
        (self.top()..).take(self.height).map_while(|position| self.row_at(position)).collect()
    }

    pub fn move_by(&mut self, rows: isize) {
        let (top, last) = (self.top(), self.len().saturating_sub(1));
        let position = self.position().saturating_add_signed(rows).min(last);
        self.wanted = self.row_at(position).unwrap_or(self.wanted);
        self.line = position.saturating_sub(top).min(self.height);
        self.edge = None;
    }

    pub fn choose_line(&mut self, line: usize) {
        self.move_by((self.top() + line) as isize - self.position() as isize);
    }

    /// The list scrolls only if the row is not on the screen.
    pub fn go_to(&mut self, row: RowId) {
        let line = self.visible_rows().iter().position(|visible| *visible == row);
        (self.wanted, self.line, self.edge) = (row, line.unwrap_or(self.height / 2), None);
    }
}
