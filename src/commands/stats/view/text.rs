//! The report on a terminal, or as plain text.

use super::{Block, Layout, Section};
use crate::commands::stats::Report;
use crate::output::{Page, Screen};

/// Longer lines are hard to read, however wide the terminal is.
const MAX_PROSE_WIDTH: u16 = 104;

impl Report {
    /// Lists are cut to `top` entries.
    pub fn screen(&self, screen: Screen, top: usize) -> String {
        let sections: Vec<_> = self.sections(top, screen.width).iter().map(|section| draw(section, screen)).collect();
        sections.join("\n")
    }
}

fn draw(section: &Section, mut screen: Screen) -> String {
    if section.layout == Layout::Prose {
        screen.width = Some(screen.width.map_or(MAX_PROSE_WIDTH, |width| width.min(MAX_PROSE_WIDTH)));
    }
    let mut page = Page::new(screen);
    match section.layout {
        Layout::SideBySide => page.side_by_side(|page| add_blocks(&section.blocks, page)),
        Layout::Stacked | Layout::Prose => add_blocks(&section.blocks, &mut page),
    }
    page.text()
}

fn add_blocks(blocks: &[Block], page: &mut Page) {
    for block in blocks {
        match block {
            Block::Facts(facts) => page.facts(facts.lines.iter().map(|fact| (fact.name, fact.tone, fact.text.clone()))),
            Block::Table(table) => page.columns(
                table.columns.iter().map(|column| (column.name, column.is_amount)),
                table.rows.iter().map(|row| &row.cells),
            ),
        }
    }
}
