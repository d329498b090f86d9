//! The list of frames and incidents.

use unicode_width::UnicodeWidthStr;

use super::{Canvas, above};
use crate::commands::browse::Browser;
use crate::commands::browse::state::layout::Pane;
use crate::commands::browse::state::lines::{TonedLine, fitted};
use crate::commands::browse::state::list_row::{Content, FrameCells, ListRow};
use crate::output::Tone;
use crate::output::units::time_of_day;

/// A narrower list has times in milliseconds, and no sizes.
const ROOMY_WIDTH: usize = 100;
const LATENCY_WIDTH: usize = 8;

/// A width of 0 leaves the column out. Each width includes the space after the column.
struct Columns {
    number: usize,
    time: usize,
    connection: usize,
    /// The command and the key.
    subject: usize,
    outcome: usize,
    size: usize,
}

impl Columns {
    fn new(browser: &Browser, rows: &[&ListRow]) -> Columns {
        let width = usize::from(browser.areas.list.width);
        let digits = |number: u64| number.to_string().len();
        let number = digits(browser.index.frames().end.0).max("Frame".len()) + 1;
        let connections = rows.iter().filter_map(|row| row.connection);
        let connection = connections.map(|number| digits(number.0)).max().unwrap_or(0).max("Conn".len()) + 1;
        let (time, outcome, size) = if width >= ROOMY_WIDTH { (16, 24, 10) } else { (13, 15, 0) };
        let time = if browser.index.timeline.span().is_some() && width >= 70 { time } else { 0 };
        let others = "!".len() + number + time + connection + "> ".len() + outcome + size + LATENCY_WIDTH;
        Columns { number, time, connection, subject: width.saturating_sub(others), outcome, size }
    }

    fn heading(&self) -> String {
        let start = [" ".into(), right("Frame", self.number), left("Time", self.time), right("Conn", self.connection)];
        let end = [left("Status", self.outcome), right("Size", self.size), format!("{:>LATENCY_WIDTH$}", "Latency")];
        start.concat() + "  " + &left("Command and key", self.subject) + &end.concat()
    }

    fn line(&self, row: &ListRow) -> TonedLine {
        let number = if let Content::Frame(cells) = &row.content { cells.number.0.to_string() } else { String::new() };
        let mut time = row.time.map(time_of_day).unwrap_or_default();
        time.truncate(self.time.saturating_sub(1));
        let connection = row.connection.map(|number| number.0.to_string()).unwrap_or_default();
        let mut line = vec![
            (Tone::Error, if row.is_trouble { "!" } else { " " }.into()),
            (Tone::Plain, right(&number, self.number)),
            (Tone::Faint, left(&time, self.time)),
            (Tone::Plain, right(&connection, self.connection)),
        ];
        match &row.content {
            Content::Frame(cells) => self.add_frame(cells, row.tone, &mut line),
            Content::Sentence(text) => {
                let rest = "> ".len() + self.subject + self.outcome + self.size + LATENCY_WIDTH;
                line.push((row.tone, fitted(text, rest)));
            }
        }
        line
    }

    fn add_frame(&self, cells: &FrameCells, tone: Tone, line: &mut TonedLine) {
        let (fault_tone, fault) =
            cells.fault.map_or((tone, String::new()), |(tone, code)| (tone, format!("[{code}] ")));
        let command = left(cells.command, (cells.command.len() + 1).min(self.subject));
        let fault = fitted(&fault, fault.len().min(self.subject - command.width()));
        let key = left(&cells.key, self.subject - command.width() - fault.width());
        line.extend([
            (Tone::Plain, if cells.is_from_client { "> " } else { "< " }.into()),
            (tone, command),
            (Tone::Plain, key),
            (fault_tone, fault),
            (if tone == Tone::Error { tone } else { Tone::Plain }, left(&cells.outcome, self.outcome)),
            (Tone::Plain, right(&cells.size, self.size)),
            (Tone::Plain, format!("{:>LATENCY_WIDTH$}", cells.latency)),
        ]);
    }
}

fn left(text: &str, width: usize) -> String {
    width.checked_sub(1).map(|width| fitted(text, width) + " ").unwrap_or_default()
}

fn right(text: &str, width: usize) -> String {
    width.checked_sub(1).map(|width| format!("{text:>width$} ")).unwrap_or_default()
}

pub fn draw(browser: &Browser, canvas: &mut Canvas) {
    let (area, ids) = (browser.areas.list, browser.list.visible_rows());
    let rows: Vec<_> = ids.iter().map_while(|id| browser.list_rows.get(id)).collect();
    let columns = Columns::new(browser, &rows);
    canvas.line(above(area), 0, &vec![(Tone::Heading, columns.heading())]);
    for (index, row) in rows.into_iter().enumerate() {
        canvas.line(area, index, &columns.line(row));
        if browser.list.chosen() == Some(ids[index]) {
            canvas.choose(area, index, browser.has_focus(Pane::List));
        }
    }
}
