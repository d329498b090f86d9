//! The charts, as SVG: a heat map of round trips with the delays marked, and the rates of requests and errors.
//!
//! All have the same time axis, so what happened at one moment stands in one column. Colours are classes of the style
//! sheet. Each mark has a title, which a browser shows under the pointer. No text from the wire is in a chart.

use std::fmt::{self, Formatter};
use std::ops::RangeInclusive;

use super::axis::{LEFT, RIGHT, TimeAxis, WIDTH};
use crate::commands::stats::counters::timeline::{STEP_STARTS, Slot, Timeline};
use crate::commands::stats::view::traffic::round_time;
use crate::frame::Cause;
use crate::output::units::{count, duration, grouped};

const TOP: f64 = 8.0;
const STEP_HEIGHT: f64 = 11.0;
const LANE_HEIGHT: f64 = 18.0;
const BARS_HEIGHT: f64 = 72.0;
const AXIS_HEIGHT: f64 = 24.0;
/// The style sheet has this many colours for the heat map, from `heat-1` on.
const SHADES: u32 = 6;
/// The latency scale has four steps to a power of ten, and the first power starts at this step.
const STEPS_IN_A_POWER: usize = 4;
const FIRST_POWER: usize = 1;

pub fn write(timeline: &Timeline, f: &mut Formatter) -> fmt::Result {
    let mut chart = Chart { axis: TimeAxis::new(timeline), slots: &timeline.slots, f };
    writeln!(chart.f, "<section>\n<h2>Over time</h2>")?;
    chart.heat_map()?;
    chart.rate("Requests", "request", |slot| slot.requests)?;
    chart.rate("Error replies", "error", |slot| slot.errors)?;
    writeln!(chart.f, "</section>")
}

/// A row under the heat map, which shows when some requests were sent.
struct Lane {
    name: &'static str,
    /// For each slot.
    counts: Vec<u64>,
}

struct Chart<'a, 'f> {
    axis: TimeAxis,
    slots: &'a [Slot],
    f: &'a mut Formatter<'f>,
}

impl Chart<'_, '_> {
    fn heat_map(&mut self) -> fmt::Result {
        let (steps, lanes) = (shown_steps(self.slots), lanes(self.slots));
        if steps.is_none() && lanes.is_empty() {
            return Ok(());
        }
        let map_bottom = TOP + steps.clone().map_or(0, Iterator::count) as f64 * STEP_HEIGHT;
        let lanes_top = map_bottom + if lanes.is_empty() { 0.0 } else { 12.0 };
        let bottom = lanes_top + lanes.len() as f64 * LANE_HEIGHT;
        let peak = self.slots.iter().flat_map(|slot| slot.round_trips).max().unwrap_or(0);

        self.open("Round trips, by the time of the request", bottom)?;
        if let Some(steps) = steps {
            self.steps(steps, map_bottom, peak)?;
        }
        for (index, lane) in lanes.iter().enumerate() {
            self.lane(lane, lanes_top + index as f64 * LANE_HEIGHT)?;
        }
        writeln!(self.f, "</svg></div>")?;
        self.legend(peak)?;
        writeln!(self.f, "</figure>")
    }

    fn steps(&mut self, steps: RangeInclusive<usize>, bottom: f64, peak: u64) -> fmt::Result {
        let top_of = |step: usize| bottom - (step + 1 - steps.start()) as f64 * STEP_HEIGHT;
        for step in steps.clone().filter(|step| step % STEPS_IN_A_POWER == FIRST_POWER) {
            self.level(top_of(step) + STEP_HEIGHT, &round_time(STEP_STARTS[step]))?;
        }
        if let Some(&end) = STEP_STARTS.get(steps.end() + 1) {
            self.level(TOP, &round_time(end))?;
        }
        let cells = || self.slots.iter().enumerate().flat_map(|slot| steps.clone().map(move |step| (slot, step)));
        let cells: Vec<_> = cells().collect();
        for &((index, slot), step) in &cells {
            let trips = slot.round_trips[step];
            if trips > 0 {
                let title = format!("{} of {}", count(trips, "round trip"), step_name(step));
                self.rectangle(
                    &format!("heat-{}", shade(trips, peak)),
                    index,
                    top_of(step),
                    STEP_HEIGHT - 1.0,
                    &title,
                )?;
            }
        }
        // After all the cells, so that none covers a ring.
        for &((index, slot), step) in cells.iter().filter(|((_, slot), step)| slot.delays[*step] > 0) {
            writeln!(
                self.f,
                r#"<circle class="delay" cx="{:.1}" cy="{:.1}" r="6"><title>{}: {} of {}</title></circle>"#,
                self.axis.middle_of(index),
                top_of(step) + (STEP_HEIGHT - 1.0) / 2.0,
                self.axis.start_of(index),
                count(slot.delays[step], "delay"),
                step_name(step)
            )?;
        }
        Ok(())
    }

    fn lane(&mut self, lane: &Lane, top: f64) -> fmt::Result {
        self.level(top + LANE_HEIGHT / 2.0, lane.name)?;
        for (index, &requests) in lane.counts.iter().enumerate().filter(|(_, requests)| **requests > 0) {
            let title = format!("{}, {}", lane.name, count(requests, "request"));
            self.rectangle("problem", index, top + 5.0, LANE_HEIGHT - 10.0, &title)?;
        }
        Ok(())
    }

    fn legend(&mut self, peak: u64) -> fmt::Result {
        write!(self.f, r#"<p class="legend">"#)?;
        if peak > 0 {
            write!(self.f, "<span>1 ")?;
            for shade in 1..=shade(peak, peak) {
                write!(self.f, r#"<i class="heat-{shade}"></i>"#)?;
            }
            write!(self.f, " {} in {}</span>", count(peak, "round trip"), duration(self.axis.slot_length()))?;
        }
        if self.slots.iter().any(|slot| slot.delays.iter().any(|&delays| delays > 0)) {
            write!(self.f, r#"<span><i class="ring"></i> A delay with a known cause, at its length</span>"#)?;
        }
        writeln!(self.f, "</p>")
    }

    /// Bars of what `of_slot` counts, unless there is none of it. `noun` is also the class of their colour.
    fn rate(&mut self, name: &str, noun: &str, of_slot: fn(&Slot) -> u64) -> fmt::Result {
        let Some(peak) = self.slots.iter().map(of_slot).max().filter(|&peak| peak > 0) else { return Ok(()) };
        let bottom = TOP + BARS_HEIGHT;
        let (slot_length, slots) = (self.axis.slot_length(), self.slots);
        self.open(&format!("{name} a second, averaged over {}", duration(slot_length)), bottom)?;
        self.level(TOP, &rate_name(peak as f64 / slot_length.as_secs_f64()))?;
        self.level(bottom, "0")?;
        for (index, amount) in slots.iter().map(of_slot).enumerate().filter(|(_, amount)| *amount > 0) {
            // Even one among millions can be seen.
            let height = (amount as f64 / peak as f64 * BARS_HEIGHT).max(1.5);
            self.rectangle(noun, index, bottom - height, height, &count(amount, noun))?;
        }
        writeln!(self.f, "</svg></div></figure>")
    }

    /// Starts a figure, and draws its time axis under `bottom`.
    fn open(&mut self, caption: &str, bottom: f64) -> fmt::Result {
        writeln!(
            self.f,
            r#"<figure><figcaption>{caption}</figcaption>
<div class="chart"><svg viewBox="0 0 {WIDTH} {}" role="img" aria-label="{caption}">"#,
            bottom + AXIS_HEIGHT
        )?;
        for (x, label) in self.axis.ticks() {
            writeln!(
                self.f,
                r#"<path d="M{x:.1} {TOP}V{}"/><text x="{x:.1}" y="{}" text-anchor="middle">{label}</text>"#,
                bottom + 5.0,
                bottom + 18.0
            )?;
        }
        Ok(())
    }

    /// A line across the plot, with its label on the left.
    fn level(&mut self, y: f64, label: &str) -> fmt::Result {
        writeln!(
            self.f,
            r#"<path d="M{LEFT} {y:.1}H{RIGHT}"/><text x="{}" y="{:.1}" text-anchor="end">{label}</text>"#,
            LEFT - 8.0,
            y + 4.0
        )
    }

    fn rectangle(&mut self, class: &str, slot: usize, top: f64, height: f64, title: &str) -> fmt::Result {
        writeln!(
            self.f,
            r#"<rect class="{class}" x="{:.1}" y="{top:.1}" width="{:.1}" height="{height:.1}"><title>{}: {title}</title></rect>"#,
            self.axis.left_of(slot) + 0.5,
            self.axis.slot_width() - 1.0,
            self.axis.start_of(slot)
        )
    }
}

/// The steps of the latency scale that are used, widened to whole powers of ten.
fn shown_steps(slots: &[Slot]) -> Option<RangeInclusive<usize>> {
    let is_used = |step: &usize| slots.iter().any(|slot| slot.round_trips[*step] > 0 || slot.delays[*step] > 0);
    let starts_power = |step: &usize| step % STEPS_IN_A_POWER == FIRST_POWER;
    let last_step = STEP_STARTS.len() - 1;
    let (lowest, highest) = ((0..=last_step).find(is_used)?, (0..=last_step).rfind(is_used)?);
    let first = (0..=lowest).rfind(starts_power).unwrap_or(0);
    let last = (highest..last_step).find(|step| starts_power(&(step + 1))).unwrap_or(last_step);
    Some(first..=last)
}

/// One for each cause that was seen, and one for unanswered requests.
fn lanes(slots: &[Slot]) -> Vec<Lane> {
    let of_cause = |(index, cause): (usize, &Cause)| Lane {
        name: cause.name(),
        counts: slots.iter().map(|slot| slot.delays_by_cause[index]).collect(),
    };
    let unanswered = Lane { name: "unanswered", counts: slots.iter().map(|slot| slot.unanswered).collect() };
    let all = Cause::ALL.iter().enumerate().map(of_cause).chain([unanswered]);
    all.filter(|lane| lane.counts.iter().any(|&count| count > 0)).collect()
}

/// On a logarithmic scale, so that a few slow round trips can be seen beside a million quick ones.
fn shade(count: u64, peak: u64) -> u32 {
    let share = (count as f64).ln() / (peak.max(2) as f64).ln();
    1 + (share * f64::from(SHADES - 1)).round() as u32
}

fn step_name(step: usize) -> String {
    match STEP_STARTS.get(step + 1) {
        Some(&end) => format!("{} to {}", round_time(STEP_STARTS[step]), round_time(end)),
        None => format!("{} or more", round_time(STEP_STARTS[step])),
    }
}

fn rate_name(per_second: f64) -> String {
    if per_second >= 10.0 { grouped(per_second.round() as u64) } else { format!("{per_second:.2}") }
}
