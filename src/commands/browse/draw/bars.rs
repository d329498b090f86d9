//! The first line, which says what is shown, and the last, which has the keys, a message or a prompt.

use ratatui::layout::{Position, Rect};
use ratatui::widgets::{Clear, Widget};
use unicode_width::UnicodeWidthStr;

use super::Canvas;
use crate::commands::browse::Browser;
use crate::commands::browse::state::Task;
use crate::commands::browse::state::lines::{TonedLine, fitted, wrapped};
use crate::commands::browse::state::list::Edge;
use crate::commands::browse::state::prompt::Prompt;
use crate::output::Tone;
use crate::output::text::escaped;
use crate::output::units::{count, grouped};

/// Of a message or a mistake, which cover the bottom of the panes.
const MAX_MESSAGE_LINES: usize = 6;

/// In the order of their importance, since a narrow screen has only the first.
const PANE_KEYS: &[(&str, &str)] = &[
    ("?", "help"),
    ("q", "quit"),
    ("/", "filter"),
    (":", "go to"),
    ("r", "reply"),
    ("n", "next !"),
    ("s", "stats"),
    ("Tab", "pane"),
    ("e", "explain"),
    ("c", "connection"),
    ("K", "key"),
    ("w", "save"),
    ("Enter", "whole frame"),
    ("Esc", "clear"),
];
const PAGER_KEYS: &[(&str, &str)] = &[("q", "back"), ("j k", "move"), ("PgUp PgDn", "page")];
const REPORT_KEYS: &[(&str, &str)] =
    &[("q", "back"), ("Enter", "go to the frames of this entry"), ("j k", "move"), ("PgUp PgDn", "page")];

pub fn status(browser: &Browser, canvas: &mut Canvas) {
    let (area, frames) = (browser.areas.status, browser.index.frames());
    let all = count(frames.end.0 - frames.start.0, "frame");
    let amount = match &browser.list.filter {
        Some(filter) => format!("{} of {all}", grouped(filter.frames)),
        None if frames.start.0 > 1 => format!("the latest {all}"),
        None => all,
    };
    let activity =
        activity(browser).map(|(tone, text)| (tone, format!("  {text}"))).unwrap_or((Tone::Plain, "".into()));
    let (filter, title) = (escaped(browser.filter_text()), &browser.settings.title);
    // The filter matters more than the name of the input.
    let room = usize::from(area.width).saturating_sub(amount.width() + activity.1.width() + 2);
    let title_width = if filter.is_empty() { room } else { room.saturating_sub(filter.width() + 2).max(room / 4) };
    let title = fitted(title, title_width.min(title.width()));
    let filter = fitted(&format!("  {filter}"), room.saturating_sub(title.width()));
    let line = vec![(Tone::Heading, title), (Tone::Meaning, filter), (Tone::Plain, format!("  {amount}")), activity];
    canvas.line(area, 0, &line);
}

fn activity(browser: &Browser) -> Option<(Tone, String)> {
    let index = &browser.index;
    let search = browser.list.search().map(|job| job.percent(index));
    let text = match (&browser.task, search, &index.end) {
        (Some(Task::Report(job, _)), ..) => format!("counting {} %, Esc cancels", job.percent(index)),
        (Some(Task::Save(job, _)), ..) => format!("saving {} %, Esc cancels", job.percent(index)),
        (None, Some(percent @ ..95), _) => format!("filtering {percent} %, Esc cancels"),
        (None, _, None) if browser.list.edge == Some(Edge::LastFrame) => "following".into(),
        (None, _, None) => index.percent_read.map_or("reading".into(), |percent| format!("reading {percent} %")),
        (None, _, Some(end)) => return end.failure.as_ref().map(|_| (Tone::Error, "not all was read".into())),
    };
    Some((Tone::Warning, text))
}

/// Returns where the cursor belongs, if the user is typing.
pub fn bottom(browser: &Browser, canvas: &mut Canvas) -> Option<Position> {
    let area = browser.areas.keys;
    match (&browser.prompt, &browser.message, &browser.pager) {
        (Some(prompt), ..) => return Some(draw_prompt(prompt, area, canvas)),
        (None, Some((tone, message)), _) => draw_upwards(*tone, message, area, canvas),
        (None, None, Some(pager)) if pager.has_entries() => canvas.line(area, 0, &keys(REPORT_KEYS, area)),
        (None, None, Some(_)) => canvas.line(area, 0, &keys(PAGER_KEYS, area)),
        (None, None, None) => canvas.line(area, 0, &keys(PANE_KEYS, area)),
    }
    None
}

fn keys(keys: &[(&str, &str)], area: Rect) -> TonedLine {
    let (mut line, mut used) = (TonedLine::new(), 0);
    for (key, action) in keys {
        used += key.len() + 1 + action.len() + 2;
        if used <= usize::from(area.width) + 2 {
            line.extend([(Tone::Heading, format!("{key} ")), (Tone::Plain, format!("{action}  "))]);
        }
    }
    line
}

/// The last line of the text stands in `last`, and the others above it.
fn draw_upwards(tone: Tone, text: &str, last: Rect, canvas: &mut Canvas) {
    let lines = text.lines().flat_map(|line| wrapped(line, last.width.into()));
    let lines: Vec<_> = lines.take(MAX_MESSAGE_LINES).collect();
    let height = lines.len() as u16;
    let area = Rect { y: (last.y + 1).saturating_sub(height), height, ..last };
    Clear.render(area, canvas.buffer);
    for (index, line) in lines.into_iter().enumerate() {
        canvas.line(area, index, &vec![(tone, line.into())]);
    }
}

fn draw_prompt(prompt: &Prompt, area: Rect, canvas: &mut Canvas) -> Position {
    if let Some(mistake) = &prompt.mistake {
        let lines: Vec<_> = mistake.lines().map(escaped).collect();
        draw_upwards(Tone::Error, &lines.join("\n"), super::above(area), canvas);
    }
    let (label, (mut before, after)) = (prompt.label(), prompt.text.split_at(prompt.cursor));
    // A long text loses its start, so that the cursor stays on the screen.
    while label.len() + before.width() >= area.width.into()
        && let Some(first) = before.chars().next()
    {
        before = &before[first.len_utf8()..];
    }
    canvas.line(area, 0, &vec![(Tone::Heading, label.into()), (Tone::Plain, format!("{before}{after}"))]);
    Position::new(area.x + (label.len() + before.width()) as u16, area.y)
}
