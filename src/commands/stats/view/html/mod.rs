//! The report as one HTML file, to attach to a ticket.
//!
//! The page has no script and fetches nothing, and its content security policy tells a browser to allow neither. All
//! text goes through `Text`, so that nothing from the wire can become markup.

mod axis;
mod charts;

use std::fmt::{self, Display, Formatter, Write};

use super::{Block, Facts, Layout, Section, Table, overview};
use crate::commands::stats::{Diagnosis, Report};
use crate::output::Tone;
use crate::output::text::escaped;

const STYLE: &str = include_str!("style.css");

impl Report {
    /// `source` says what was read, such as the names of the files. Lists are cut to `top` entries.
    pub fn html(&self, source: &str, top: usize) -> String {
        Document { report: self, source: escaped(source), top }.to_string()
    }
}

/// Text that is written so that it is only text, in an element or in a quoted attribute.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ => f.write_char(c),
        })
    }
}

struct Document<'a> {
    report: &'a Report,
    source: String,
    top: usize,
}

impl Display for Document<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (report, source) = (self.report, Text(&self.source));
        writeln!(
            f,
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{source}: mcbp-dump stats</title>
<style>
{STYLE}</style>
</head>
<body>
<header><p>mcbp-dump stats</p><h1>{source}</h1></header>
<main>"#
        )?;
        let mut health = overview::health(report);
        health.lines.extend(overview::reads(report));
        write_facts(&health, f)?;
        write_diagnoses(report, f)?;
        if let Some(timeline) = &report.timeline {
            charts::write(timeline, f)?;
        }
        for section in report.detail_sections(self.top, None) {
            write_section(&section, f)?;
        }
        writeln!(
            f,
            "</main>\n<footer>Made by mcbp-dump {}. Times are in UTC. A trip is a round trip at the point of capture. \
             #7 is the number of a frame.</footer>\n</body>\n</html>",
            env!("CARGO_PKG_VERSION")
        )
    }
}

fn write_diagnoses(report: &Report, f: &mut Formatter) -> fmt::Result {
    writeln!(f, "<section>\n<h2>Diagnosis</h2>")?;
    if report.diagnoses.is_empty() {
        let words = overview::without_diagnosis(report).unwrap_or("There are no frames to judge.");
        writeln!(f, r#"<p class="no-diagnosis">{}</p>"#, Text(words))?;
    }
    for (rank, diagnosis) in (1..).zip(&report.diagnoses) {
        write_diagnosis(rank, diagnosis, f)?;
    }
    writeln!(f, "</section>")
}

fn write_diagnosis(rank: u32, diagnosis: &Diagnosis, f: &mut Formatter) -> fmt::Result {
    writeln!(
        f,
        r#"<article class="diagnosis"><h3>{rank}. {}</h3>
<p>{}</p>
<p class="quiet">{}</p>
<p class="quiet">Filter: <code>{}</code></p></article>"#,
        Text(diagnosis.code.name()),
        Text(&diagnosis.summary),
        Text(diagnosis.code.advice()),
        Text(&diagnosis.filter.to_string())
    )
}

fn write_section(section: &Section, f: &mut Formatter) -> fmt::Result {
    let class = if section.layout == Layout::SideBySide { "blocks side-by-side" } else { "blocks" };
    writeln!(f, "<section>\n<h2>{}</h2>\n<div class=\"{class}\">", Text(section.title))?;
    for block in &section.blocks {
        match block {
            Block::Facts(facts) => write_facts(facts, f)?,
            Block::Table(table) => write_table(table, f)?,
        }
    }
    writeln!(f, "</div>\n</section>")
}

fn write_facts(facts: &Facts, f: &mut Formatter) -> fmt::Result {
    writeln!(f, "<dl>")?;
    for fact in &facts.lines {
        let class = match fact.tone {
            Tone::Warning => r#" class="warning""#,
            Tone::Error => r#" class="error""#,
            _ => "",
        };
        writeln!(f, "<dt>{}</dt><dd{class}>{}</dd>", Text(fact.name), Text(&fact.text))?;
    }
    writeln!(f, "</dl>")
}

fn write_table(table: &Table, f: &mut Formatter) -> fmt::Result {
    let class = |is_amount| if is_amount { r#" class="amount""# } else { "" };
    write!(f, "<div class=\"table\"><table>\n<thead><tr>")?;
    for column in &table.columns {
        write!(f, r#"<th scope="col"{}>{}</th>"#, class(column.is_amount), Text(column.name))?;
    }
    writeln!(f, "</tr></thead>\n<tbody>")?;
    for row in &table.rows {
        match row.target.as_ref().filter(|target| !target.filter.0.is_empty()) {
            Some(target) => write!(f, r#"<tr title="Filter: {}">"#, Text(&target.filter.to_string()))?,
            None => write!(f, "<tr>")?,
        }
        for (cell, column) in row.cells.iter().zip(&table.columns) {
            if column.name.is_empty() {
                write!(f, r#"<td><div class="bar" style="width: {}ch"></div></td>"#, cell.chars().count())?;
            } else {
                write!(f, "<td{}>{}</td>", class(column.is_amount), Text(cell))?;
            }
        }
        writeln!(f, "</tr>")?;
    }
    writeln!(f, "</tbody></table></div>")
}
