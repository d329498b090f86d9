//! What a laid-out report is made of. All text in it is escaped for a terminal.

use crate::commands::stats::FilterWords;
use crate::output::Tone;
use crate::output::units::grouped;

/// How to get to the frames of a row.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Target {
    /// Empty for a row that is about one frame.
    pub filter: FilterWords,
    /// The frame to go to, where the report knows it.
    pub frame: Option<u64>,
}

impl Target {
    pub fn new(filter: FilterWords, frame: u64) -> Target {
        Target { filter, frame: Some(frame) }
    }

    pub fn filter(filter: FilterWords) -> Target {
        Target { filter, frame: None }
    }
}

#[derive(Clone, Debug)]
pub struct Fact {
    pub name: &'static str,
    pub tone: Tone,
    pub text: String,
}

impl Fact {
    pub fn new(name: &'static str, tone: Tone, text: impl Into<String>) -> Fact {
        Fact { name, tone, text: text.into() }
    }
}

/// Lines that belong together, such as those of one diagnosis.
#[derive(Clone, Debug)]
pub struct Facts {
    pub lines: Vec<Fact>,
    pub target: Option<Target>,
}

impl Facts {
    pub fn new(lines: impl IntoIterator<Item = Fact>) -> Facts {
        Facts { lines: lines.into_iter().collect(), target: None }
    }

    pub fn leading_to(self, target: Target) -> Facts {
        Facts { target: Some(target), ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// Empty for a column of bars.
    pub name: &'static str,
    /// Whether it is set to the right.
    pub is_amount: bool,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub cells: Vec<String>,
    pub target: Option<Target>,
}

#[derive(Clone, Debug)]
pub struct Table {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

impl Table {
    /// As in `Page::table`, a name that starts with `>` heads a column of amounts. Empty columns are left out.
    pub fn new<const N: usize>(
        header: [&'static str; N],
        rows: impl IntoIterator<Item = ([String; N], Target)>,
    ) -> Table {
        let rows: Vec<_> = rows.into_iter().collect();
        let used: Vec<_> = (0..N).filter(|&index| rows.iter().any(|(cells, _)| !cells[index].is_empty())).collect();
        let column = |&index: &usize| Column {
            name: header[index].trim_start_matches('>'),
            is_amount: header[index].starts_with('>'),
        };
        let row = |(cells, target): ([String; N], Target)| Row {
            cells: used.iter().map(|&index| cells[index].clone()).collect(),
            target: Some(target).filter(|target| *target != Target::default()),
        };
        Table { columns: used.iter().map(column).collect(), rows: rows.into_iter().map(row).collect() }
    }

    /// Of the first `top` rows, and one that says how many more there are.
    pub fn of_first<const N: usize>(
        top: usize,
        header: [&'static str; N],
        rows: impl ExactSizeIterator<Item = ([String; N], Target)>,
    ) -> Table {
        Table::new(header, first_rows(rows, top))
    }
}

pub fn first_rows<const N: usize>(
    rows: impl ExactSizeIterator<Item = ([String; N], Target)>,
    top: usize,
) -> impl Iterator<Item = ([String; N], Target)> {
    let more = rows.len().saturating_sub(top);
    let mut last = [const { String::new() }; N];
    last[0] = format!("... {} more", grouped(more as u64));
    rows.take(top).chain((more > 0).then_some((last, Target::default())))
}

#[derive(Clone, Debug)]
pub enum Block {
    Facts(Facts),
    Table(Table),
}

impl From<Facts> for Block {
    fn from(facts: Facts) -> Block {
        Block::Facts(facts)
    }
}

impl Block {
    fn is_empty(&self) -> bool {
        match self {
            Block::Facts(facts) => facts.lines.is_empty(),
            Block::Table(table) => table.rows.is_empty(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Stacked,
    /// As far as there is room.
    SideBySide,
    /// Sentences, which are wrapped even where there is no terminal.
    Prose,
}

#[derive(Clone, Debug)]
pub struct Section {
    pub title: &'static str,
    pub layout: Layout,
    pub blocks: Vec<Block>,
}

impl Section {
    /// Blocks with nothing in them are left out.
    pub fn new(title: &'static str, layout: Layout, blocks: impl IntoIterator<Item = Block>) -> Section {
        Section { title, layout, blocks: blocks.into_iter().filter(|block| !block.is_empty()).collect() }
    }

    pub fn of_tables(title: &'static str, layout: Layout, tables: impl IntoIterator<Item = Table>) -> Section {
        Section::new(title, layout, tables.into_iter().map(Block::Table))
    }
}
