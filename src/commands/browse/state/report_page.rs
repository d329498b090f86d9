//! The `stats` report as a page whose entries lead to their frames.

use std::rc::Rc;

use unicode_width::UnicodeWidthStr;

use super::documents::named_lines;
use super::lines::{TonedLine, fitted};
use super::pager::{Pager, PagerLine};
use crate::commands::browse::scan::REPORT_TOP;
use crate::commands::stats::Report;
use crate::commands::stats::view::{Block, Facts, Table};
use crate::output::Tone;

const GAP: usize = 2;
/// No column is cut to less than this.
const MIN_COLUMN_WIDTH: usize = 8;

pub fn new(title: String, report: Report) -> Pager {
    Pager::new(title, move |width| {
        let sections = report.sections(REPORT_TOP, Some(width as u16));
        let mut lines = Vec::new();
        for block in sections.iter().flat_map(|section| &section.blocks) {
            match block {
                Block::Facts(facts) => add_facts(facts, width, &mut lines),
                Block::Table(table) => add_table(table, width, &mut lines),
            }
            lines.push(TonedLine::new().into());
        }
        lines.pop();
        lines
    })
}

fn add_facts(facts: &Facts, width: usize, lines: &mut Vec<PagerLine>) {
    let name_width = facts.lines.iter().map(|fact| fact.name.width()).max().unwrap_or(0) + GAP;
    let target = facts.target.clone().map(Rc::new);
    let texts = facts.lines.iter().flat_map(|fact| named_lines(fact.name, name_width, fact.tone, &fact.text, width));
    lines.extend(texts.map(|text| PagerLine { text, target: target.clone() }));
}

fn add_table(table: &Table, width: usize, lines: &mut Vec<PagerLine>) {
    let widths = column_widths(table, width);
    let text = |tone: Tone, cells: Vec<&str>| {
        let cell = |((cell, width), is_amount): ((&str, &usize), bool)| {
            let indent = if is_amount { width.saturating_sub(cell.width()) } else { 0 };
            (tone, " ".repeat(indent) + &fitted(cell, width - indent) + &" ".repeat(GAP))
        };
        cells.into_iter().zip(&widths).zip(table.columns.iter().map(|column| column.is_amount)).map(cell).collect()
    };
    let header: TonedLine = text(Tone::Heading, table.columns.iter().map(|column| column.name).collect());
    lines.push(header.into());
    lines.extend(table.rows.iter().map(|row| PagerLine {
        text: text(Tone::Plain, row.cells.iter().map(String::as_str).collect()),
        target: row.target.clone().map(Rc::new),
    }));
}

/// The widest column of text gives way until the table fits. An amount is never cut.
fn column_widths(table: &Table, width: usize) -> Vec<usize> {
    let widest_cell = |index: usize| table.rows.iter().map(|row| row.cells[index].width()).max().unwrap_or(0);
    let columns = table.columns.iter().enumerate();
    let mut widths: Vec<_> = columns.map(|(index, column)| widest_cell(index).max(column.name.width())).collect();
    while widths.iter().map(|width| width + GAP).sum::<usize>() > width + GAP {
        let texts = widths.iter_mut().zip(&table.columns).filter(|(_, column)| !column.is_amount);
        match texts.map(|(width, _)| width).max() {
            Some(widest) if *widest > MIN_COLUMN_WIDTH => *widest -= 1,
            _ => break,
        }
    }
    widths
}
