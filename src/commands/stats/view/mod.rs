//! The report for people. A section with nothing to say is left out.

mod dcp;
mod lists;
mod overview;
mod times;

use super::Report;
use super::report::Micros;
use crate::output::units::{duration, grouped};
use crate::output::{Page, Screen, Tone};

impl Report {
    /// Lists are cut to `top` entries.
    pub fn screen(&self, screen: Screen, top: usize) -> String {
        let mut page = Page::new(screen);
        overview::add(self, &mut page);
        times::add_commands(&self.commands, screen.width, &mut page);
        page.side_by_side(|page| {
            times::add_histogram(&self.latency_histogram, page);
            lists::add_statuses(self, top, page);
            lists::add_clients(&self.clients, top, page);
            lists::add_frames(self, page);
        });
        page.side_by_side(|page| lists::add_hot_keys(self, page));
        dcp::add(&self.dcp, top, &mut page);
        lists::add_findings(&self.findings, &mut page);
        let limit =
            |part| ("Limit", Tone::Warning, format!("the section on {part} was full, and leaves out what came later"));
        page.facts(self.limits_reached.iter().map(limit));
        page.text()
    }
}

fn time(micros: Option<Micros>) -> String {
    micros.map(|micros| duration(micros.0)).unwrap_or_default()
}

fn unless_zero(number: u64) -> String {
    if number == 0 { String::new() } else { grouped(number) }
}

/// The first rows, and one that says how many more there are.
fn first_rows<const N: usize>(rows: impl ExactSizeIterator<Item = [String; N]>, top: usize) -> Vec<[String; N]> {
    let more = rows.len().saturating_sub(top);
    let last =
        std::array::from_fn(
            |index| if index == 0 { format!("... {} more", grouped(more as u64)) } else { String::new() },
        );
    rows.take(top).chain((more > 0).then_some(last)).collect()
}
