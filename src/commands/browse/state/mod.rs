//! What the browser shows, and how keys change it.
//!
//! `Browser::handle` takes one key or click (`input`), and runs what it asks for (`actions`). `Browser::update` takes in
//! what the other threads have done, and fits everything to the screen. After that the state holds all the text of the
//! screen, ready to be drawn.

mod actions;
pub mod bytes;
pub mod detail;
mod documents;
mod input;
pub mod layout;
pub mod lines;
pub mod list;
pub mod list_row;
pub mod pager;
pub mod prompt;
mod report_page;
mod tasks;

use foldhash::HashMap;
use ratatui::layout::Rect;

use self::detail::Detail;
pub use self::input::Request;
use self::layout::{Areas, Pane};
use self::list::{Edge, List};
use self::list_row::ListRow;
use self::pager::Pager;
use self::prompt::Prompt;
use self::tasks::KeptReport;
pub use self::tasks::Task;
use super::index::{Index, RowId, RowReader, SharedIndex};
use super::{Indexing, Settings};
use crate::output::Tone;
use crate::output::text::escaped;

/// Enough for the screens around the current one.
const MAX_CACHED_ROWS: usize = 2000;

pub struct Browser {
    pub(super) settings: Settings,
    shared: SharedIndex,
    pub(super) index: Index,
    reader: RowReader,
    pub(super) areas: Areas,
    pub(super) focus: Pane,
    pub(super) list: List,
    pub(super) list_rows: HashMap<RowId, ListRow>,
    /// Of the chosen row.
    pub(super) detail: Option<Detail>,
    /// The name of the field that the user chose last, which is chosen again in the next frame.
    wanted_field: Option<String>,
    /// Covers the panes.
    pub(super) pager: Option<Pager>,
    pub(super) prompt: Option<Prompt>,
    /// Stands in the place of the keys until the next key.
    pub(super) message: Option<(Tone, String)>,
    pub(super) task: Option<Task>,
    kept_report: Option<KeptReport>,
    /// The filters that were typed, the latest last.
    history: Vec<String>,
}

impl Browser {
    /// `filter` has the words that the list starts with.
    pub fn new(indexing: &Indexing, settings: Settings, filter: &[String]) -> Browser {
        let mut browser = Browser {
            shared: indexing.index.clone(),
            index: Index::default(),
            reader: RowReader::default(),
            areas: Areas::default(),
            focus: Pane::List,
            list: List::new(if settings.follows { Edge::LastFrame } else { Edge::FirstFrame }),
            list_rows: HashMap::default(),
            detail: None,
            wanted_field: None,
            pager: None,
            prompt: None,
            message: None,
            task: None,
            kept_report: None,
            history: Vec::new(),
            settings,
        };
        browser.filter_or_complain(filter);
        browser
    }

    /// Whether another thread may change what is shown.
    pub fn is_busy(&self) -> bool {
        self.index.end.is_none() || self.list.search().is_some() || self.task.is_some()
    }

    /// Whether the input has ended without a frame. The reason is then better said on the plain terminal.
    pub fn has_nothing_to_show(&self) -> bool {
        self.index.end.is_some() && self.index.frames().is_empty()
    }

    pub fn update(&mut self, screen: Rect) {
        self.areas = Areas::of(screen);
        if self.shared.refresh(&mut self.index)
            && let Some(failure) = self.index.end.as_ref().and_then(|end| end.failure.clone())
        {
            self.say(Tone::Error, escaped(failure));
        }
        if let Some((tone, outcome)) = self.list.update(&self.index, self.areas.list.height.into()) {
            self.say(tone, outcome);
        }
        self.finish_task();
        self.load_list_rows();
        self.load_detail();
        if let Some(pager) = &mut self.pager {
            pager.fit(self.areas.pager);
        }
    }

    /// Leaves a file that is being saved in good order.
    pub fn close(self) {
        if let Some(Task::Save(job, _)) = self.task {
            job.stop();
        }
    }

    fn say(&mut self, tone: Tone, message: impl Into<String>) {
        self.message = Some((tone, message.into()));
    }

    fn load_list_rows(&mut self) {
        if self.list_rows.len() > MAX_CACHED_ROWS {
            self.list_rows.clear();
        }
        let secrets = self.settings.secrets;
        for row in self.list.visible_rows() {
            self.list_rows.entry(row).or_insert_with(|| {
                let is_trouble = self.index.row(row).is_some_and(|(_, row)| row.is_trouble);
                let read = self.reader.with_event(&self.index, row, |event| ListRow::of(event, is_trouble, secrets));
                read.unwrap_or_else(|error| ListRow::unreadable(&error))
            });
        }
    }

    fn load_detail(&mut self) {
        let chosen = self.list.chosen();
        if self.detail.as_ref().map(|detail| detail.row) != chosen {
            self.detail = chosen.map(|row| {
                let secrets = self.settings.secrets;
                let read = self.reader.with_event(&self.index, row, |event| Detail::of(row, event, secrets));
                let mut detail = read.unwrap_or_else(|error| Detail::unreadable(row, &error));
                self.wanted_field.iter().for_each(|name| detail.choose_field_named(name));
                detail
            });
        }
        if let Some(detail) = &mut self.detail {
            detail.fit(self.areas.fields, self.areas.bytes);
        }
    }
}
