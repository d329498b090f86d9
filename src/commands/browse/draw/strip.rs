//! Rate, errors and latency over the whole input, with the chosen row's time marked.

use std::time::Duration;

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::Canvas;
use crate::commands::browse::Browser;
use crate::commands::browse::index::Slot;
use crate::commands::browse::state::layout::{STRIP_MARGIN, TimeAxis};
use crate::commands::browse::state::lines::fitted;
use crate::output::Tone;
use crate::output::units::{duration, grouped};

const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub fn draw(browser: &Browser, canvas: &mut Canvas) {
    let (area, bars) = (browser.areas.strip, browser.areas.bars());
    let Some(span) = browser.index.timeline.span() else {
        return canvas.line(area, 1, &vec![(Tone::Faint, "Nothing has a time, so there is no chart".into())]);
    };
    let axis = TimeAxis { span, columns: bars.width };
    let timeline = browser.list.filter.as_ref().map_or(&browser.index.timeline, |filter| &filter.timeline);
    let columns = timeline.columns(bars.width.into(), |time| axis.column_of(time));

    let mut chart = |index, name: &str, tone, value: fn(&Slot) -> u64, words: &dyn Fn(u64) -> String| {
        let peak = columns.iter().map(value).max().unwrap_or(0);
        // Any value above zero has a bar, so that one error among millions of frames is seen.
        let bar = |slot| BARS[(u128::from(value(slot)) * 8).div_ceil(peak.max(1).into()) as usize];
        let (margin, peak) = (usize::from(STRIP_MARGIN), if peak == 0 { "none".into() } else { words(peak) });
        let bars = columns.iter().map(bar).collect();
        canvas.line(
            area,
            index,
            &vec![(Tone::Plain, fitted(name, margin)), (tone, bars), (Tone::Faint, format!("{peak:>margin$}"))],
        );
    };
    chart(0, "Frames", Tone::Reply, |slot| slot.frames, &|frames| rate(frames as f64 / axis.seconds_per_column()));
    chart(1, "Errors", Tone::Error, |slot| slot.errors, &grouped);
    chart(2, "Latency", Tone::Meaning, |slot| slot.slowest.as_nanos() as u64, &|it| duration(Duration::from_nanos(it)));

    let chosen = browser.list.chosen().and_then(|row| browser.list_rows.get(&row)).and_then(|row| row.time);
    if let Some(column) = chosen.and_then(|time| axis.column_of(time)) {
        let mark = Rect { x: bars.x + column as u16, width: 1, ..bars };
        for position in mark.positions() {
            // An error or a peak of latency is what one has come to see, so its bar stays.
            let is_low = matches!(canvas.buffer[position].symbol(), " " | "▁");
            if is_low || position.y == bars.y {
                canvas.put(position, "┃", Style::reset().add_modifier(Modifier::BOLD));
            }
        }
    }
}

fn rate(per_second: f64) -> String {
    match per_second {
        1e7.. => format!("{:.0}M/s", per_second / 1e6),
        1e4.. => format!("{:.0}k/s", per_second / 1e3),
        10.0.. => format!("{per_second:.0}/s"),
        _ => format!("{per_second:.2}/s"),
    }
}
