//! A report: titles and borderless tables, parted by blank lines and wrapped to a width.

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, Table};

use super::{GAP, make_borderless};
use crate::output::text::style::{Screen, Tone, visible_width};

/// The last column wraps first, down to this width. Then the others wrap too.
const NARROWEST_PROSE: u16 = 24;
/// Between tables that stand side by side.
const GUTTER: usize = 6;
const WIDTH_OF_A_FILE: u16 = 104;

/// Text from the wire is escaped before it comes here.
pub struct Page {
    screen: Screen,
    blocks: Vec<String>,
}

impl Page {
    pub fn new(screen: Screen) -> Self {
        Page { screen, blocks: Vec::new() }
    }

    pub fn text(&self) -> String {
        self.blocks.iter().map(|block| format!("{block}\n")).collect::<Vec<_>>().join("\n")
    }

    /// Sets the tables that `add` adds beside each other, as far as there is room.
    pub fn side_by_side(&mut self, add: impl FnOnce(&mut Page)) {
        let start = self.blocks.len();
        add(self);
        let room = self.screen.width.unwrap_or(WIDTH_OF_A_FILE).into();
        for right in self.blocks.split_off(start) {
            match self.blocks[start..].last_mut() {
                Some(left) if width_of(left) + GUTTER + width_of(&right) <= room => *left = join(left, &right),
                _ => self.blocks.push(right),
            }
        }
    }

    pub fn title(&mut self, title: &str, about: &str) {
        let mut letters = about.chars();
        let sentence: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        let mut table = Table::new();
        table.add_row([Tone::Request.cell(title)]).add_row([sentence]);
        self.add(table);
    }

    /// Lines of a name and what is said of it, without a header.
    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, Tone, String)>) {
        let mut table = Table::new();
        table.add_rows(facts.into_iter().map(|(name, tone, text)| [Tone::Heading.cell(name), tone.cell(text)]));
        self.add(table);
    }

    /// A name that starts with `>` heads a column of amounts, set to the right. Columns and tables with nothing in
    /// them are left out.
    pub fn table<const N: usize>(&mut self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) {
        let rows: Vec<_> = rows.into_iter().collect();
        let used: Vec<_> = (0..N).filter(|&index| rows.iter().any(|row| !row[index].is_empty())).collect();
        let columns = used.iter().map(|&index| (header[index].trim_start_matches('>'), header[index].starts_with('>')));
        self.columns(columns, rows.iter().map(|row| used.iter().map(|&index| &row[index])));
    }

    /// A table whose columns are given by their name, and by whether they are set to the right.
    pub fn columns<'a>(
        &mut self,
        columns: impl IntoIterator<Item = (&'a str, bool)>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = &'a String>>,
    ) {
        let columns: Vec<_> = columns.into_iter().collect();
        let mut table = Table::new();
        table.set_header(columns.iter().map(|(name, _)| Tone::Heading.cell(name)));
        table.add_rows(rows);
        for (column, _) in table.column_iter_mut().zip(columns).filter(|(_, (_, is_amount))| *is_amount) {
            column.set_cell_alignment(CellAlignment::Right);
        }
        self.add(table);
    }

    fn add(&mut self, mut table: Table) {
        let widths = table.column_max_content_widths();
        let Some((_, others)) = widths.split_last() else { return };
        make_borderless(&mut table, self.screen);
        let names = others.iter().fold(0, |sum: u16, width| sum.saturating_add(*width).saturating_add(GAP));
        if let Some(width) = self.screen.width {
            table.set_content_arrangement(ContentArrangement::Dynamic).set_width(width);
            for column in table.column_iter_mut().take(others.len()) {
                if names <= width.saturating_sub(NARROWEST_PROSE) {
                    column.set_constraint(ColumnConstraint::ContentWidth);
                }
            }
        }
        self.blocks.push(table.trim_fmt());
    }
}

/// In columns, of which colours take none.
fn width_of(block: &str) -> usize {
    block.lines().map(|line| visible_width(line.as_bytes())).max().unwrap_or(0)
}

fn join(left: &str, right: &str) -> String {
    let (width, mut others) = (width_of(left) + GUTTER, right.lines());
    let height = left.lines().count().max(right.lines().count());
    let line = |start: &str| match others.next() {
        Some(end) => format!("{start}{}{end}", " ".repeat(width - width_of(start))),
        None => start.into(),
    };
    left.lines().chain(std::iter::repeat("")).take(height).map(line).collect::<Vec<_>>().join("\n")
}
