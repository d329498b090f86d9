//! The report and saving, which take time and so run beside the keys.

use std::path::{Path, PathBuf};

use super::pager::Pager;
use super::prompt::{Prompt, Question};
use super::{Browser, Request, report_page};
use crate::commands::browse::scan::{Job, Scan, Summary};
use crate::filter::Kept;
use crate::output::Tone;
use crate::output::text::escaped;
use crate::output::units::count;

const USUAL_FILE_NAME: &str = "selection.pcapng";

/// One runs at a time.
pub enum Task {
    /// With the filter that it is for.
    Report(Job<Summary>, String),
    Save(Job<Kept>, PathBuf),
}

/// The last report on the whole input, so that one can go back to it at once, and to the same entry.
pub struct KeptReport {
    filter: String,
    /// `None` while it is on the screen.
    pager: Option<Pager>,
}

fn shown(path: &Path) -> String {
    escaped(path.to_string_lossy().as_bytes())
}

impl Browser {
    fn scan(&self) -> Scan {
        let query = self.list.filter.as_ref().map(|filter| filter.query.clone()).unwrap_or_default();
        Scan::new(&self.shared, &query, !self.settings.may_be_live)
    }

    /// Says so if it is.
    fn is_saving(&mut self) -> bool {
        let is_saving = matches!(self.task, Some(Task::Save(..)));
        if is_saving {
            self.say(Tone::Warning, "A file is still being saved. Wait, or press Esc to cancel that");
        }
        is_saving
    }

    pub(super) fn quit(&mut self) -> Option<Request> {
        (!self.is_saving()).then_some(Request::Quit)
    }

    pub(super) fn cancel(&mut self) {
        match self.task.take() {
            Some(Task::Save(job, path)) => {
                job.stop();
                self.say(Tone::Warning, format!("Cancelled; {} has only the first part", shown(&path)));
            }
            Some(Task::Report(..)) => {}
            None => self.list.set_filter(None),
        }
    }

    pub(super) fn show_report(&mut self) {
        let filter = self.filter_text();
        if let Some(kept) = self.kept_report.as_mut().filter(|kept| kept.filter == filter)
            && let Some(pager) = kept.pager.take()
        {
            return self.open_pager(pager);
        }
        if !self.is_saving() {
            let task = self.scan().summarise().map(|job| Task::Report(job, filter));
            self.start(task);
        }
    }

    pub(super) fn close_pager(&mut self) {
        let pager = self.pager.take();
        if let Some(kept) = self.kept_report.as_mut().filter(|kept| kept.pager.is_none()) {
            kept.pager = pager;
        }
    }

    pub(super) fn ask_where_to_save(&mut self) {
        if !self.is_saving() {
            self.prompt = Some(Prompt::new(Question::SaveAs, USUAL_FILE_NAME.into()));
        }
    }

    pub(super) fn save_as(&mut self, typed: &str) {
        let in_home = typed.strip_prefix("~/").zip(std::env::home_dir()).map(|(rest, home)| home.join(rest));
        // To the writer, a lone dash is standard output, which is the screen.
        let path = in_home.unwrap_or_else(|| PathBuf::from(if typed == "-" { "./-" } else { typed }));
        if path.symlink_metadata().is_ok() {
            self.prompt = Some(Prompt::new(Question::Replace(path), String::new()));
        } else {
            self.start_saving(path);
        }
    }

    pub(super) fn start_saving(&mut self, path: PathBuf) {
        let task = self.scan().save(path.clone(), self.settings.inputs.clone()).map(|job| Task::Save(job, path));
        self.start(task);
    }

    fn start(&mut self, task: anyhow::Result<Task>) {
        match task {
            Ok(task) => self.task = Some(task),
            Err(error) => self.say(Tone::Error, escaped(format!("{error:#}"))),
        }
    }

    /// Shows the result of the task, if it has one by now.
    pub(super) fn finish_task(&mut self) {
        let Some(mut task) = self.task.take() else { return };
        let outcome = match &mut task {
            Task::Report(job, filter) => job.take_result().map(|result| result.map(|it| self.open_report(it, filter))),
            Task::Save(job, path) => job.take_result().map(|result| result.map(|kept| self.tell_saved(&kept, path))),
        };
        match outcome {
            None => self.task = Some(task),
            Some(Ok(())) => {}
            Some(Err(error)) => self.say(Tone::Error, escaped(format!("{error:#}"))),
        }
    }

    fn open_report(&mut self, summary: Summary, filter: &str) {
        let extent = if summary.is_whole { "" } else { " (of what has been read so far)" };
        let title = escaped(format!("stats {filter}").trim_end()) + extent;
        self.kept_report = summary.is_whole.then(|| KeptReport { filter: filter.into(), pager: None });
        self.open_pager(report_page::new(title, summary.report));
        if summary.kept.given_up > 0 {
            self.say(Tone::Warning, left_out(&summary.kept));
        }
    }

    fn tell_saved(&mut self, kept: &Kept, path: &Path) {
        let saved = format!("Saved {} to {}", count(kept.frames, "frame"), shown(path));
        match kept.given_up {
            0 => self.say(Tone::Plain, saved),
            _ => self.say(Tone::Warning, format!("{saved}. {}", left_out(kept))),
        }
    }
}

pub fn left_out(kept: &Kept) -> String {
    format!("The filter reached its limit on memory, and left out {}", count(kept.given_up, "exchange"))
}
