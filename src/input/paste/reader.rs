//! Gives each line to the block that it continues or starts, and takes the rest for titles.

use std::io::BufRead;

use super::Format;
use super::emitter::{Emitter, Notation};
use super::error::{Error, Position, Result};
use super::label::LabelReader;
use super::notation::base64::{self, Base64};
use super::notation::grid::{self, Grid};
use super::notation::quoted::{self, Quoted};
use super::notation::run::Runs;
use super::notation::table::row::Row;
use super::notation::table::{History, Table};
use super::notation::verbose_log::{self, VerboseLog};
use super::text::embedded;
use super::text::lines::{Line, Lines};
use super::text::margin::{self, Margin};
use super::text::tokens;

/// How much of a paste that is all comments is kept, to be read without its comment marks.
const MAX_COMMENT_TEXT: usize = 1 << 20;

/// The block being read, apart from a run, which `Runs` holds.
enum Open {
    Nothing,
    Table(Box<Table>),
    Grid(Grid),
    /// A grid whose cells are the names of fields.
    Diagram,
    Quoted(Quoted),
    Base64(Base64),
}

/// Where we are in this program's own output, whose field tables may show any text at all.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OwnOutput {
    No,
    AfterTitle,
    InGrid,
    InFields,
}

pub struct Reader<'a> {
    input_format: Format,
    out: Emitter<'a>,
    labels: LabelReader,
    open: Open,
    runs: Runs,
    tables: History,
    headers: VerboseLog,
    own: OwnOutput,
    has_text: bool,
    margin: Margin,
    comments: Vec<(Position, String)>,
    comment_text: usize,
}

impl<'a> Reader<'a> {
    pub fn new(input_format: Format, out: Emitter<'a>) -> Self {
        Self {
            input_format,
            out,
            labels: LabelReader::default(),
            open: Open::Nothing,
            runs: Runs::new(input_format),
            tables: History::default(),
            headers: VerboseLog::default(),
            own: OwnOutput::No,
            has_text: false,
            margin: Margin::default(),
            comments: Vec::new(),
            comment_text: 0,
        }
    }

    pub fn read(mut self, input: impl BufRead) -> Result {
        let read = self.read_lines(Lines::new(input));
        // After a fault this still sends what came before it, and may find an earlier fault.
        let closed = self.finish();
        if self.out.stopped() {
            return Ok(());
        }
        closed.and(read)?;
        if self.out.accepted().is_none() {
            self.read_comments()?;
        }
        if self.has_text && self.out.accepted().is_none() { Err(Error::no_bytes()) } else { Ok(()) }
    }

    fn read_lines(&mut self, mut lines: Lines<impl BufRead>) -> Result {
        let mut was_empty = false;
        while !self.out.stopped()
            && let Some(line) = lines.next()?
        {
            let is_empty = line.text.is_empty() && !line.continued;
            if std::mem::replace(&mut was_empty, is_empty) && is_empty {
                continue;
            }
            let line = self.margin.trim(&line);
            match embedded::lines(line.text, matches!(self.open, Open::Table(_))) {
                None => match margin::touching_label_length(line.text).filter(|_| !line.continued) {
                    None => self.read_line(&line)?,
                    Some(length) => self.read_labelled(&line, length)?,
                },
                Some(texts) => {
                    let (mut start, mut passed) = (line.start, 0);
                    for (index, text) in texts {
                        (start, passed) = (start.after(&line.text[passed..index]), index);
                        self.read_line(&Line { start, text: &text, verbatim: &text, ..line })?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads the line as if a space followed its label.
    fn read_labelled(&mut self, line: &Line<'_>, label_length: usize) -> Result {
        let (label, rest) = (&line.text[..label_length], line.after(label_length));
        let (text, verbatim) = (format!("{label} {}", rest.text), format!("{label} {}", rest.verbatim));
        let start = Position { column: line.start.column - 1, ..line.start };
        self.read_line(&Line { start, text: &text, verbatim: &verbatim, ..*line })
    }

    fn read_comments(&mut self) -> Result {
        let comments = std::mem::take(&mut self.comments);
        let read = comments.iter().try_for_each(|(start, text)| {
            self.read_line(&Line { start: *start, text, verbatim: text, continued: false, cut: false })
        });
        self.finish().and(read)
    }

    fn finish(&mut self) -> Result {
        let closed = self.close();
        self.headers.finish(&mut self.out);
        self.out.finish();
        closed
    }

    fn close(&mut self) -> Result {
        self.runs.close(&mut self.out)?;
        match std::mem::replace(&mut self.open, Open::Nothing) {
            Open::Table(mut table) => table.close(&mut self.tables, &mut self.out)?,
            Open::Base64(base64) => base64.close(&mut self.out)?,
            Open::Grid(grid) => grid.close(&mut self.out),
            Open::Quoted(_) => self.out.end(),
            Open::Nothing | Open::Diagram => {}
        }
        Ok(())
    }

    fn allows(&self, notation: Notation) -> bool {
        match self.input_format {
            Format::Auto | Format::Packets => true,
            Format::Hex => notation == Notation::Run,
            Format::Dump => matches!(notation, Notation::Table | Notation::Grid | Notation::VerboseLog),
            Format::Words => matches!(notation, Notation::Table | Notation::Run),
            Format::Literal => matches!(notation, Notation::Run | Notation::Quoted),
            Format::Base64 => notation == Notation::Base64,
        }
    }

    fn read_line(&mut self, line: &Line<'_>) -> Result {
        let text = line.text.trim();
        if text.is_empty() && !line.continued {
            return Ok(());
        }
        self.has_text = true;
        self.labels.observe_run_indent(line.text);
        if self.runs.take_bare_hex(text, self.labels.channel(), &mut self.out) || self.extend(line)? {
            return Ok(());
        }
        if self.labels.observe_frame_title(line.text) {
            self.own = OwnOutput::AfterTitle;
            return self.close();
        }
        if self.own == OwnOutput::InGrid && text.contains(char::is_alphabetic) {
            self.own = OwnOutput::InFields;
            return self.close();
        }
        if self.own == OwnOutput::InFields {
            return Ok(());
        }
        let is_taken = self.allows(Notation::Grid) && self.start_grid(line)?
            || self.allows(Notation::Table) && self.start_table(line)?
            || self.allows(Notation::VerboseLog) && self.read_verbose_log(line)?
            || self.allows(Notation::Quoted) && self.read_quoted(line)?
            || self.allows(Notation::Base64) && self.start_base64(line)?
            || self.allows(Notation::Run) && self.read_run(line)?;
        if is_taken { Ok(()) } else { self.read_title(line) }
    }

    /// Offers the line to the open block.
    fn extend(&mut self, line: &Line<'_>) -> Result<bool> {
        let (out, channel) = (&mut self.out, self.labels.channel());
        let extended = match &mut self.open {
            Open::Nothing => Ok(false),
            Open::Table(table) => table.extend(line, &mut self.tables, out),
            Open::Grid(grid) => grid.extend(line, out),
            Open::Diagram => Ok(grid::find_mark(line.text).is_some_and(|mark| mark.offset > 0)),
            Open::Quoted(quoted) => {
                quoted.resumes(line).map_or(Ok(false), |opening| quoted.take(line, opening, out).map(|()| true))
            }
            Open::Base64(base64) => match base64.resumes(line, channel, out) {
                Some(start) if base64.is_on(channel) && out.is_open() => {
                    base64.take(line, start, line.at(start), out).map(|_| true)
                }
                Some(start) => return self.read_base64(line, start).map(|()| true),
                None => Ok(false),
            },
        };
        if extended.is_err() && matches!(self.open, Open::Base64(_)) {
            self.open = Open::Nothing;
        }
        extended
    }

    fn start_grid(&mut self, line: &Line<'_>) -> Result<bool> {
        let Some(mark) = grid::find_mark(line.text) else {
            return Ok(line.text.contains('|') && grid::is_heading(line.text));
        };
        if mark.starts_grid(line.text) {
            self.close()?;
            let mut grid = Grid::new(self.labels.take(), line.start, &mut self.out);
            grid.extend(line, &mut self.out)?;
            self.open = Open::Grid(grid);
            if self.own == OwnOutput::AfterTitle {
                self.own = OwnOutput::InGrid;
            }
            return Ok(true);
        }
        let is_diagram =
            mark.offset == 0 && line.text.trim_start().starts_with("0|") && line.text.trim_end().ends_with('|');
        if is_diagram {
            self.close()?;
            self.open = Open::Diagram;
        }
        Ok(is_diagram)
    }

    fn start_table(&mut self, line: &Line<'_>) -> Result<bool> {
        let amid_hex = self.runs.is_open() && self.runs.expects_more(self.labels.channel(), &self.out);
        let Some(row) = Row::first(line, amid_hex).filter(|_| !line.cut && !line.continued) else { return Ok(false) };
        self.labels.observe(&line.text[..row.prefix_length]);
        self.labels.observe_row_indent(row.indent);
        let previous = if let Open::Table(table) = &self.open { Some(&**table) } else { None };
        let table = Table::new(row, self.labels.take(), self.input_format, previous);
        self.close()?;
        self.open = Open::Table(Box::new(table));
        Ok(true)
    }

    fn read_verbose_log(&mut self, line: &Line<'_>) -> Result<bool> {
        let Some(entry) = verbose_log::find(line.text) else { return Ok(false) };
        self.close()?;
        self.headers.take(line, &entry, &mut self.labels, &mut self.out).map(|()| true)
    }

    fn read_quoted(&mut self, line: &Line<'_>) -> Result<bool> {
        let expected = self.out.expects_more(Notation::Quoted, self.labels.channel());
        let Some(opening) = quoted::find(line.verbatim, expected) else { return Ok(false) };
        if matches!(self.open, Open::Table(_)) && !opening.is_quoted()
            || self.runs.expects_more(self.labels.channel(), &self.out)
        {
            return Ok(false);
        }
        self.labels.observe(opening.prefix(line));
        if !matches!(&self.open, Open::Quoted(quoted) if quoted.continues_on(self.labels.channel(), &self.out)) {
            self.close()?;
            self.open = Open::Quoted(Quoted::new(line, opening, &mut self.labels, &mut self.out));
        }
        if let Open::Quoted(quoted) = &mut self.open {
            quoted.take(line, opening, &mut self.out)?;
        }
        Ok(true)
    }

    fn start_base64(&mut self, line: &Line<'_>) -> Result<bool> {
        let forced = || base64::lone_word(line.text).filter(|_| self.input_format == Format::Base64);
        let found = base64::find(line.text, 0, &self.out).or_else(forced);
        found.map_or(Ok(false), |start| self.read_base64(line, start).map(|()| true))
    }

    fn read_base64(&mut self, line: &Line<'_>, first: usize) -> Result {
        let (mut next, mut end, mut at) = (Some(first), 0, line.start);
        while let Some(start) = next {
            self.close()?;
            self.labels.observe(&line.text[end..start]);
            at = at.after(&line.text[end..start]);
            let mut base64 = Base64::new(line, start, at, &mut self.labels, &mut self.out);
            end = base64.take(line, start, at, &mut self.out)?;
            at = at.after(&line.text[start..end]);
            self.open = Open::Base64(base64);
            next = base64::find(line.text, end.max(start + 1), &self.out);
        }
        Ok(())
    }

    fn read_run(&mut self, line: &Line<'_>) -> Result<bool> {
        let Some(line) = &self.margin.last_column(line) else { return Ok(true) };
        let tokens = tokens::split(line.text);
        if self.runs.is_open() {
            if let [tokens::Token { kind: tokens::Kind::Omitted(count), .. }] = tokens[..] {
                return self.runs.omit(count, &mut self.out).map(|()| true);
            }
            if line.text.trim() == "*" && self.runs.expects_more(self.labels.channel(), &self.out) {
                return Err(line
                    .start
                    .error("without offsets, nothing says how many rows this `*` stands for: dump with -v"));
            }
        }
        let frames_only = matches!(self.open, Open::Table(_) | Open::Grid(_) | Open::Diagram);
        let mut found = self.runs.locate(line, &tokens, frames_only, &mut self.labels, &self.out)?;
        let is_data = found.is_some();
        while let Some(span) = found {
            if !self.runs.is_open() {
                self.close()?;
            }
            self.runs.take(line, &tokens, &span, &mut self.labels, &mut self.out)?;
            found = self.runs.locate_after(line, &tokens, &span, &self.out)?;
        }
        Ok(is_data)
    }

    fn read_title(&mut self, line: &Line<'_>) -> Result {
        let text = line.text.trim_start();
        let is_comment = tokens::is_comment(text);
        if is_comment && self.out.accepted().is_none() && self.comment_text < MAX_COMMENT_TEXT {
            let content = text.trim_start_matches(['#', '/']);
            self.comment_text += line.text.len();
            self.comments.push((line.at(line.text.len() - content.len()), content.to_owned()));
        }
        let is_prompt = ["(gdb)", "(lldb)", "$ "].iter().any(|prompt| text.starts_with(prompt));
        let ends_run = self.runs.is_open() && !is_comment && !self.runs.expects_more(self.labels.channel(), &self.out);
        if let Open::Table(table) = &mut self.open {
            table.pass_text(text);
        }
        if ends_run || is_prompt {
            self.close()?;
        }
        if !is_comment {
            self.labels.observe(line.text);
        }
        Ok(())
    }
}
