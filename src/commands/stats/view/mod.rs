//! A report laid out for people.
//!
//! `Report::sections` turns the data into facts and tables of escaped text, and leaves out what has nothing to say. Each
//! row has a `Target`, which says how to get to its frames. `text` draws the sections for a terminal, and `html` as a
//! page with charts. Neither knows what a table is about, so a new table appears in both.

mod dcp;
mod html;
mod keys;
mod lists;
mod overview;
mod section;
mod text;
mod traffic;

pub use self::section::{Block, Fact, Facts, Layout, Section, Table, Target};
use super::Report;
use super::counters::reads::HitRate;
use super::report::percent;
use crate::output::Tone;
use crate::output::percentiles::{Micros, Percentiles};
use crate::output::units::{duration, grouped};

impl Report {
    /// Lists are cut to `top` entries. `width` is that of a terminal, in columns.
    pub fn sections(&self, top: usize, width: Option<u16>) -> Vec<Section> {
        let mut sections = vec![
            Section::new("Capture", Layout::Stacked, [overview::health(self).into()]),
            Section::new("Diagnosis", Layout::Prose, overview::diagnoses(self).into_iter().map(Block::from)),
            Section::new("Over time", Layout::Stacked, [overview::sparklines(self).into()]),
        ];
        sections.extend(self.detail_sections(top, width));
        sections.retain(|section| !section.blocks.is_empty());
        sections
    }

    fn detail_sections(&self, top: usize, width: Option<u16>) -> Vec<Section> {
        let limit = |part| {
            Fact::new("Limit", Tone::Warning, format!("the list of {part} was full, and leaves out what came later"))
        };
        let limits = Facts::new(self.limits_reached.iter().map(limit));
        let replies =
            [traffic::histogram(self), lists::statuses(self), lists::misrouted(self, top), lists::clients(self, top)];
        let mut sections = vec![
            Section::of_tables("Commands", Layout::Stacked, traffic::commands(self, width)),
            Section::of_tables(
                "Nodes and buckets",
                Layout::Stacked,
                [traffic::nodes(self, top), traffic::buckets(self, top)],
            ),
            Section::of_tables("Replies and clients", Layout::SideBySide, replies),
            Section::of_tables("Single requests", Layout::SideBySide, lists::frames(self)),
            Section::of_tables("Keys", Layout::SideBySide, keys::tables(self)),
            Section::new("DCP", Layout::Stacked, dcp::blocks(&self.dcp, top)),
            Section::of_tables("Findings", Layout::Stacked, [lists::findings(self)]),
            Section::new("Limits", Layout::Stacked, [limits.into()]),
        ];
        sections.retain(|section| !section.blocks.is_empty());
        sections
    }
}

fn time(micros: Option<Micros>) -> String {
    micros.map(|micros| duration(micros.0)).unwrap_or_default()
}

fn percentile_cells(times: Option<Percentiles>) -> [String; 3] {
    [times.map(|it| it.p50), times.map(|it| it.p99), times.map(|it| it.max)].map(time)
}

fn hit_rate(reads: Option<HitRate>) -> String {
    reads.map(|reads| percent(reads.hits, reads.hits + reads.misses)).unwrap_or_default()
}

fn unless_zero(number: u64) -> String {
    if number == 0 { String::new() } else { grouped(number) }
}
