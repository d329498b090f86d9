//! Chooses the notation for each line.
//!
//! A line is first offered to the block that is open, since a row in the middle of a dump proves little by itself.
//! Then each notation may start a block with it, the most distinctive first: nearly any line has some numbers, so a run
//! of numbers comes last. A line that none takes is a title, which may label the next block or spell out a header.

use std::io::BufRead;

use super::Format;
use super::emitter::Emitter;
use super::error::{Error, Position, Result};
use super::label::LabelReader;
use super::notation::Notation;
use super::notation::base64::{self, Base64};
use super::notation::fields::Fields;
use super::notation::grid::{self, Grid};
use super::notation::quoted::{self, Quoted};
use super::notation::run::Runs;
use super::notation::table::{History, Row, Table};
use super::notation::trace::{self, Trace};
use super::notation::verbose_log::VerboseLog;
use super::text::embedded;
use super::text::lines::{Line, Lines};
use super::text::margin::{self, Margin};
use super::text::omission::Omission;
use super::text::prefix::Prefixes;
use super::text::tokens;

/// How much of a paste that is all comments is kept, to be read without its comment marks.
const MAX_COMMENT_TEXT: usize = 1 << 20;
const PROMPTS: [&str; 3] = ["(gdb)", "(lldb)", "$ "];

/// The block being read, apart from a run, which `Runs` holds.
enum Open {
    Nothing,
    Table(Box<Table>),
    Grid(Grid),
    /// A grid whose cells are the names of fields.
    Diagram,
    /// The text that describes a table or a grid.
    Description,
    Quoted(Quoted),
    Base64(Base64),
}

impl Open {
    /// After a dump of this kind, numbers that start no frame are prose.
    fn has_offsets(&self) -> bool {
        matches!(self, Self::Table(_) | Self::Grid(_) | Self::Diagram | Self::Description)
    }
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
    verbose_log: VerboseLog,
    fields: Fields,
    trace: Trace,
    string_prefixes: Prefixes,
    base64_prefixes: Prefixes,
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
            verbose_log: VerboseLog::default(),
            fields: Fields::default(),
            trace: Trace::default(),
            string_prefixes: Prefixes::default(),
            base64_prefixes: Prefixes::default(),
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
        if self.out.streams.is_stopped() {
            return Ok(());
        }
        closed.and(read)?;
        if self.out.accepted().is_none() && !self.comments.is_empty() {
            log::debug!("no bytes were found outside comments, so the comments are read");
            self.read_comments()?;
        }
        if self.has_text && self.out.accepted().is_none() { Err(Error::no_bytes()) } else { Ok(()) }
    }

    fn read_lines(&mut self, mut lines: Lines<impl BufRead>) -> Result {
        let mut was_empty = false;
        while !self.out.streams.is_stopped()
            && let Some(line) = lines.next()?
        {
            let is_empty = line.text.is_empty() && !line.continued;
            if std::mem::replace(&mut was_empty, is_empty) && is_empty {
                continue;
            }
            let line = self.margin.trim(&line);
            if let Some(texts) = embedded::lines(line.text, matches!(self.open, Open::Table(_))) {
                let (mut start, mut passed) = (line.start, 0);
                for (index, text) in texts {
                    (start, passed) = (start.after(&line.text[passed..index]), index);
                    self.read_line(&Line { start, text: &text, verbatim: &text, ..line })?;
                }
            } else if let Some(length) = margin::touching_label_length(line.text).filter(|_| !line.continued) {
                self.read_labelled(&line, length)?;
            } else {
                self.read_line(&line)?;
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
        self.verbose_log.finish(&mut self.out);
        let traced = self.trace.finish(&mut self.out);
        self.out.finish();
        closed.and(traced)
    }

    /// Ends whatever is being read, so that another block can start.
    fn close(&mut self) -> Result {
        self.close_block()?;
        self.fields.close();
        self.fields.send_queued(&mut self.out);
        Ok(())
    }

    fn close_block(&mut self) -> Result {
        self.runs.close(&mut self.out)?;
        match std::mem::replace(&mut self.open, Open::Nothing) {
            Open::Table(mut table) => table.close(&mut self.tables, &mut self.out)?,
            Open::Base64(base64) => base64.close(&mut self.out)?,
            Open::Grid(grid) => grid.close(&mut self.out),
            Open::Quoted(_) => self.out.end(),
            Open::Nothing | Open::Diagram | Open::Description => {}
        }
        Ok(())
    }

    fn allows(&self, notation: Notation) -> bool {
        use Notation::*;
        match self.input_format {
            _ if notation == Fields && (self.out.has_packets() || self.labels.has_packet_details()) => false,
            Format::Auto => true,
            Format::Packets => !matches!(notation, Fields | Trace),
            Format::Hex => notation == Run,
            Format::Dump => matches!(notation, Table | Grid | VerboseLog | Fields),
            Format::Words => matches!(notation, Table | Run),
            Format::Literal => matches!(notation, Run | Quoted | Trace),
            Format::Base64 => notation == Base64,
        }
    }

    fn read_line(&mut self, line: &Line<'_>) -> Result {
        let text = line.text.trim();
        if text.is_empty() && !line.continued {
            return Ok(());
        }
        self.has_text = true;
        self.labels.read_line_indent(line.text);
        if self.runs.take_bare_hex(line, &mut self.labels, &mut self.out) || self.extend(line)? {
            return Ok(());
        }
        if self.labels.read_frame_title(line.text) {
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
        if self.allows(Notation::Fields) && self.fields.is_row(line) {
            return self.read_title(line);
        }
        let is_taken = self.allows(Notation::Trace) && self.read_call(line)?
            || self.allows(Notation::Grid) && self.start_grid(line)?
            || self.allows(Notation::Table) && self.start_table(line)?
            || self.allows(Notation::VerboseLog) && self.read_verbose_log(line)?
            || self.allows(Notation::Quoted) && self.read_quoted(line)?
            || self.allows(Notation::Base64) && self.start_base64(line)?
            || self.allows(Notation::Run) && self.read_run(line)?;
        if is_taken { Ok(()) } else { self.read_title(line) }
    }

    /// Offers the line to the open block.
    fn extend(&mut self, line: &Line<'_>) -> Result<bool> {
        let (out, labels) = (&mut self.out, &mut self.labels);
        match &mut self.open {
            Open::Nothing => self.trace.extend(line, out),
            Open::Description => Ok(false),
            Open::Table(table) => table.extend(line, &mut self.tables, labels, out),
            Open::Grid(grid) => grid.extend(line, out),
            Open::Diagram => Ok(grid::find_mark(line.text).is_some_and(|mark| mark.offset > 0)),
            Open::Quoted(quoted) => match quoted.resumes(line) {
                Some(opening) => quoted.take(line, opening, out).map(|()| true),
                None => Ok(false),
            },
            Open::Base64(base64) => match base64.resumes(line, &self.base64_prefixes, labels, out) {
                Some(start) if base64.is_on(labels.channel()) && out.is_open() => {
                    out.next_line(labels.take(), line.start);
                    let taken = base64.take(line, start, line.at(start), out);
                    // Closing the block after its fault would report the fault a second time, as a lost character.
                    taken.inspect_err(|_| self.open = Open::Nothing).map(|_| true)
                }
                Some(start) => self.read_base64(line, start).map(|()| true),
                None => Ok(false),
            },
        }
    }

    fn read_call(&mut self, line: &Line<'_>) -> Result<bool> {
        let Some(call) = self.trace.find(line) else { return Ok(false) };
        if trace::side_of(&call).is_some() {
            self.close()?;
        }
        self.trace.take(line, &call, &mut self.labels, &mut self.out).map(|()| true)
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
        let text = line.text.trim();
        let is_diagram = mark.offset == 0 && text.starts_with("0|") && text.ends_with('|');
        if is_diagram {
            self.close()?;
            self.open = Open::Diagram;
        }
        Ok(is_diagram)
    }

    fn start_table(&mut self, line: &Line<'_>) -> Result<bool> {
        let amid_hex = self.runs.is_open() && self.runs.expects_more(self.labels.channel(), &self.out);
        let Some(row) = Row::first(line, amid_hex).filter(|_| !line.cut && !line.continued) else { return Ok(false) };
        self.labels.read_beside(row.prefix(line), "");
        self.labels.read_row_indent(row.indent);
        let previous = if let Open::Table(table) = &self.open { Some(&**table) } else { None };
        let table = Table::new(row, self.labels.take(), self.input_format, previous);
        self.close()?;
        self.open = Open::Table(Box::new(table));
        Ok(true)
    }

    fn read_verbose_log(&mut self, line: &Line<'_>) -> Result<bool> {
        let Some(entry) = self.verbose_log.find(line.text, 0) else { return Ok(false) };
        self.close()?;
        self.verbose_log.take(line, entry, &mut self.labels, &mut self.out).map(|()| true)
    }

    fn read_quoted(&mut self, line: &Line<'_>) -> Result<bool> {
        let Some(opening) = quoted::find(line, &self.string_prefixes, &mut self.labels, &self.out) else {
            return Ok(false);
        };
        let is_text_column = matches!(self.open, Open::Table(_)) && !opening.is_quoted();
        if is_text_column || self.runs.expects_more(self.labels.channel(), &self.out) {
            return Ok(false);
        }
        opening.read_label(line, &mut self.labels);
        self.string_prefixes.learn(opening.prefix(line));
        if matches!(&self.open, Open::Quoted(quoted) if quoted.continues_on(self.labels.channel(), &self.out)) {
            self.out.next_line(self.labels.take(), line.start);
        } else {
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
        let found = base64::find(line.text, 0).or_else(forced).or_else(|| {
            let start = base64::behind_prefix(line.text, &self.base64_prefixes, &mut self.labels);
            start.filter(|_| self.out.expects_more(Notation::Base64, self.labels.channel()))
        });
        found.map_or(Ok(false), |start| self.read_base64(line, start).map(|()| true))
    }

    fn read_base64(&mut self, line: &Line<'_>, first: usize) -> Result {
        self.base64_prefixes.learn(&line.text[..first]);
        let (mut next, mut end, mut at) = (Some(first), 0, line.start);
        while let Some(start) = next {
            self.close()?;
            base64::read_label(&line.text[end..], start - end, &mut self.labels);
            at = at.after(&line.text[end..start]);
            let mut base64 = Base64::new(self.labels.take(), at, &mut self.out);
            end = base64.take(line, start, at, &mut self.out)?;
            at = at.after(&line.text[start..end]);
            self.open = Open::Base64(base64);
            next = base64::find(line.text, end.max(start + 1));
        }
        Ok(())
    }

    fn read_run(&mut self, line: &Line<'_>) -> Result<bool> {
        let Some(last_column) = self.margin.last_column(line) else { return Ok(true) };
        if let columns @ 1.. = line.text.len() - last_column.text.len() {
            self.labels.read_columns(&line.text[..columns]);
        }
        let line = &last_column;
        let tokens = tokens::split(line.text);
        if self.runs.take_omission(line, &tokens, self.labels.channel(), &mut self.out)? {
            return Ok(true);
        }
        let mut found = self.runs.locate(line, &tokens, self.open.has_offsets(), &mut self.labels, &self.out)?;
        let is_data = found.is_some();
        while let Some(span) = found {
            if !self.runs.is_open() {
                self.close()?;
            }
            self.runs.take(line, &tokens, &span, &mut self.labels, &mut self.out)?;
            found = self.runs.locate_after(line, &tokens, &span)?;
        }
        Ok(is_data)
    }

    fn read_title(&mut self, line: &Line<'_>) -> Result {
        let text = line.text.trim();
        if tokens::is_comment(text) {
            return self.read_comment(line);
        }
        if let Open::Table(table) = &mut self.open {
            table.pass_text(text);
        }
        let ends_run = self.runs.is_open() && !self.runs.expects_more(self.labels.channel(), &self.out);
        if ends_run || PROMPTS.iter().any(|prompt| text.starts_with(prompt)) {
            self.close()?;
        }
        // Bare dots behind some words are punctuation.
        let remark = || Omission::at_end(text).filter(|&(omission, _)| omission != Omission::RestOfFrame);
        if let Some((omission, _)) =
            Omission::at_start(text).filter(|&(_, length)| length == text.len()).or_else(remark)
        {
            self.close_described_block()?;
            if let Some(channel) = self.out.unfinished_channel() {
                self.out.streams.omit(channel, omission);
            }
        }
        let channel = self.labels.channel();
        let is_amid_frame = self.runs.expects_more(channel, &self.out) || self.out.streams.is_inside_frame(channel);
        self.labels.read_title(line.text, is_amid_frame);
        if self.allows(Notation::Fields) {
            self.fields.read(line, &mut self.labels);
        }
        if self.fields.has_queued() {
            self.close_described_block()?;
            self.fields.send_queued(&mut self.out);
        }
        if matches!(self.open, Open::Nothing | Open::Description) && !self.runs.is_open() {
            self.fields.expire(&mut self.out);
        }
        Ok(())
    }

    /// Ends the block that the present title is about.
    fn close_described_block(&mut self) -> Result {
        let had_offsets = self.open.has_offsets();
        self.close_block()?;
        if had_offsets {
            self.open = Open::Description;
        }
        Ok(())
    }

    fn read_comment(&mut self, line: &Line<'_>) -> Result {
        let content = line.text.trim_start().trim_start_matches(['#', '/']);
        if self.out.accepted().is_none() && self.comment_text < MAX_COMMENT_TEXT {
            self.comment_text += line.text.len();
            self.comments.push((line.at(line.text.len() - content.len()), content.to_owned()));
        }
        if let Open::Table(table) = &mut self.open {
            table.pass_text(content);
        }
        self.labels.read_comment(content);
        Ok(())
    }
}
