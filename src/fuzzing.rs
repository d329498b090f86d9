//! The entry points of the targets in `fuzz/`. Each takes any bytes, and panics only at a fault.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use crate::commands::stats::{self, Collector};
use crate::conversation::{self, Conversations};
use crate::filter::{Comparison, Criterion, Filter};
use crate::frame::record::Secrets;
use crate::input::net;
use crate::input::tls::{Decrypting, KeyLog};
pub use crate::input::{capture::fuzz as captures, paste::fuzz as pasted_text, tls::fuzz as tls_records};
use crate::output::{self, Column, DEFAULT_COLUMNS, Format, Printer, Screen, Warnings};
use crate::protocol::{Depth, HEADER_LENGTH, Header};
use crate::stream::{Ending, FlowId, Gap, GapCause, Opening, Origin, Side, Stamp, StreamSink, Timestamp};

const MAX_FRAME: usize = 1 << 16;

/// What the steps of an input stand for.
#[derive(Clone, Copy)]
enum Steps {
    Segments,
    Packets,
}

pub fn frames(data: &[u8]) {
    run_stages(data, Steps::Segments);
}

/// The reassembler is checked alone, and then with the stages that take its bytes and its events.
pub fn packets(data: &[u8]) {
    net::fuzz(data.get(2..).unwrap_or_default());
    run_stages(data, Steps::Packets);
}

/// Two bytes choose the options. The steps after them go through conversations, a filter, a format and `stats`.
fn run_stages(data: &[u8], kind: Steps) {
    let Some((&[look, choice], steps)) = data.split_first_chunk() else { return };
    let (settings, written) = (output_settings(look), Written::default());
    let mut printer = Printer::new(settings.clone(), Box::new(written.clone()), Warnings::new(false));
    let collections = [None, None, Some(true), Some(false)][usize::from(choice & 3)];
    let coverage = stats::Coverage::WholeConnections;
    let mut collector = Collector::new(stats::Settings { top: 3, coverage, depth: Depth::Findings });
    let (has_stats, mut both) = (look >> 7 == 1, (&mut printer, &mut collector));
    let filter = Filter::new(criteria(choice >> 4), None, if has_stats { &mut both } else { both.0 });
    let mut stages = Conversations::new(conversation::Settings { max_frame: MAX_FRAME, collections }, filter);
    match kind {
        Steps::Segments => feed(steps, choice >> 2, &mut stages),
        Steps::Packets => {
            let mut preamble_and_tls = Decrypting::new(stages, KeyLog::default());
            net::feed_packets(steps, &mut preamble_and_tls);
            (stages, _) = preamble_and_tls.finish();
        }
    }
    let (filter, totals) = stages.finish();
    let kept = filter.finish().frames;
    assert!(kept == totals.frames || kept < totals.frames && !criteria(choice >> 4).is_empty());
    assert_eq!(printer.finish().expect("memory takes any write").frames, kept);
    check_output(
        str::from_utf8(&written.0.lock().expect("no write panics")).expect("output is UTF-8"),
        settings.format,
        kept,
    );
    if has_stats {
        let report = collector.report(None);
        assert_harmless(&report.screen(settings.screen, 3));
        assert_harmless(&report.html("", 3));
        report.json().expect("a report is JSON");
    }
}

fn output_settings(look: u8) -> output::Settings {
    let is = |bit: u8| look >> bit & 1 == 1;
    let (format, width) = match look & 7 {
        0 => (Format::Line, None),
        1 => (Format::Csv, None),
        2 => (Format::Hex, None),
        3 | 4 => (Format::Json, None),
        5 => (Format::Table, None),
        6 => (Format::Table, Some(20)),
        _ => (Format::Table, Some(100)),
    };
    let columns = DEFAULT_COLUMNS.split(',').chain(["value", "extras.flags", "collection"]);
    output::Settings {
        format,
        screen: Screen { width, has_color: false },
        secrets: if is(3) { Secrets::Shown } else { Secrets::Masked },
        has_grid: is(4),
        is_full: is(5),
        is_strict: is(6),
        columns: columns.flat_map(Column::parse).collect(),
    }
}

fn criteria(choice: u8) -> Vec<Criterion> {
    let comparison = |test| Criterion::Where(Box::new(Comparison::parse(test).expect("the test is valid")));
    match choice {
        1 => vec![Criterion::Errors],
        2 => vec![Criterion::Unanswered],
        3 => vec![Criterion::Findings(Vec::new())],
        4 => vec![Criterion::LargerThan(30), comparison("value != 5")],
        _ => Vec::new(),
    }
}

/// Each step is an action, a length and that many bytes: a segment, a frame whose length is put right, a gap or an end.
fn feed(mut steps: &[u8], origin: u8, sink: &mut impl StreamSink) {
    let origin = [Origin::Handshake, Origin::Midstream, Origin::Pasted, Origin::Handshake][usize::from(origin & 3)];
    let ends = (origin != Origin::Pasted).then(|| [40_000, 11_210].map(|port| ([192, 0, 2, 1], port).into()));
    let flows = [FlowId(0), FlowId(1)];
    let mut at = Stamp::default();
    flows.into_iter().for_each(|flow| sink.open(flow, Opening { ends, origin }, at));
    while let &[action, high, low, ref rest @ ..] = steps {
        let length = usize::from(high & 3) << 8 | usize::from(low);
        let (bytes, after) = rest.split_at(rest.len().min(length));
        let (side, flow) = (Side::BOTH[usize::from(action & 1)], flows[usize::from(action >> 1 & 1)]);
        at.time = ends.map(|_| Timestamp(i64::from(high.cast_signed()) << (action >> 5 << 3)));
        steps = after;
        match action >> 2 & 7 {
            0..=3 if bytes.len() >= HEADER_LENGTH => {
                let body_length = (bytes.len() - HEADER_LENGTH) as u32;
                sink.data(flow, side, &[&bytes[..8], &body_length.to_be_bytes(), &bytes[12..]].concat(), at);
            }
            0..=5 if !bytes.is_empty() => sink.data(flow, side, bytes, at),
            7 => {
                sink.close(flow, [Ending::Closed, Ending::Reset, Ending::Evicted][length % 3], at);
                sink.open(flow, Opening { ends, origin }, at);
                steps = rest;
            }
            _ => {
                let bytes = (low > 0).then_some(u64::from(low) << (high >> 3));
                sink.gap(flow, side, Gap { bytes, cause: GapCause::Lost }, at);
                steps = rest;
            }
        }
    }
    flows.into_iter().for_each(|flow| sink.close(flow, Ending::InputEnded, at));
}

fn assert_harmless(text: &str) {
    let steers =
        |it: char| it.is_control() && it != '\n' || matches!(it, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    assert!(!text.contains(steers), "a terminal would obey {text:?}");
}

fn check_output(text: &str, format: Format, frames: u64) {
    assert_harmless(text);
    match format {
        Format::Table => {}
        Format::Line => assert_eq!(text.lines().count() as u64, frames),
        Format::Csv => assert_eq!(text.lines().count() as u64, 1 + frames),
        Format::Hex => {
            for frame in text.lines().map(|line| hex::decode(line).expect("a line of hex")) {
                assert_eq!(Header::parse(&frame).map(|header| header.frame_length()), Some(frame.len()));
            }
        }
        Format::Json => {
            let records = text.lines().map(|line| serde_json::from_str::<Value>(line).expect("a line of JSON"));
            let shown = records.filter(|record| record["type"] == "frame");
            assert_eq!(shown.inspect(|frame| assert_eq!(frame["length"], tiled_length(frame))).count() as u64, frames);
        }
    }
}

/// Panics unless each field starts where the one before it ends.
fn tiled_length(parent: &Value) -> u64 {
    parent["fields"].as_array().into_iter().flatten().fold(0, |end, field| {
        assert_eq!(field["offset"], end, "{field}");
        tiled_length(field);
        end + field["length"].as_u64().expect("a field has a length")
    })
}

#[derive(Clone, Default)]
struct Written(Arc<Mutex<Vec<u8>>>);

impl Write for Written {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().expect("no write panics").write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
