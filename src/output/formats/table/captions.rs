//! The lines above and below a frame's table.

use super::row::Offsets;
use crate::frame::Expected;
use crate::frame::record::Record;
use crate::output::text::put::Put;
use crate::output::text::style::{Palette, Tone};
use crate::output::text::units::{Clock, put_duration};
use crate::output::text::{escape, start_of};
use crate::output::{MAX_KEY_LENGTH, tone_of};
use crate::protocol::Finding;

/// Which frame it is, and where it went.
#[inline]
pub fn put_place(record: &Record, clock: &mut Clock, palette: &Palette, out: &mut Vec<u8>) {
    let frame = record.frame;
    palette.paint(Tone::Heading, out, |out| {
        out.put("#").number(frame.number.0);
    });
    if let Some(time) = frame.at.time {
        clock.put_time_of_day(time, out.put("  "));
    }
    if let Some(ends) = frame.connection.ends {
        out.put("  conn ").number(frame.connection.number.0).put("  ");
        out.address(ends[frame.side.index()]).put(" > ").address(ends[frame.side.other().index()]);
    }
}

/// What it is, and what history tells of it.
#[inline]
pub fn put_summary(record: &Record, palette: &Palette, out: &mut Vec<u8>) {
    let (frame, message) = (record.frame, &record.frame.message);
    let header = &message.header;
    let kind = if header.is_request() { " request" } else { " reply" };
    palette.paint(tone_of(header), out, |out| {
        out.put(header.opcode.name()).put(kind);
    });
    out.put(", ").number(header.frame_length() as u64).put(" bytes");
    if !message.is_whole() {
        palette.paint(Tone::Warning, out.put(", "), |out| {
            out.number(message.missing() as u64).put(" missing");
        });
    }
    if let Some(request) = frame.request {
        out.put(if request.is_in_doubt { ", perhaps to #" } else { ", to #" }).number(request.number.0);
        if header.key_length == 0 && !record.key.is_empty() {
            escape(start_of(&record.key, MAX_KEY_LENGTH), out.put(" ("));
            out.put(")");
        }
        if let Some(latency) = frame.latency() {
            put_duration(latency, out.put(" after "));
        }
    } else if header.is_request() {
        if let Some(bucket) = &frame.connection.bucket {
            escape(bucket.as_bytes(), out.put(", bucket "));
        }
        out.put(match Expected::of(message) {
            Expected::Always => "",
            Expected::OnHit => ", no reply expected on a miss",
            Expected::OnFailure => ", no reply expected on success",
            Expected::Never => ", no reply expected",
        });
    }
}

/// What follows the severity and the code.
pub fn put_finding(finding: &Finding, out: &mut Vec<u8>) {
    escape(finding.message.as_bytes(), out);
    if let Some(place) = finding.place.clone().filter(|place| !place.is_empty()) {
        out.put(if place.len() == 1 { " (byte " } else { " (bytes " });
        Offsets { range: place, is_inflated: false }.put(out);
        out.put(")");
    }
}
