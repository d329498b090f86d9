//! `redact`: the output tells the same story, and holds none of the data.

mod files;
mod markers;
mod packets;
mod story;

use std::fs;

use serde_json::Value;

use crate::support::capture::Capture;
use crate::support::messages::{get, hit};
use crate::support::program::{run, run_on};
use crate::support::scratch::Scratch;

/// Planted wherever something is private. It is longer than any number that a layout keeps.
const MARKER: &str = "TopSecret42";

fn redact(input: impl AsRef<[u8]>, options: &[&str]) -> Vec<u8> {
    let files = Scratch::default();
    let output = files.path("safe.pcapng");
    run_on(input, &[&["redact", "-w", &output], options].concat()).with_code(0);
    fs::read(output).unwrap()
}

fn frames(capture: impl AsRef<[u8]>) -> Vec<Value> {
    run_on(capture, &["--format", "json", "--show-secrets"]).with_code(0).frames()
}

/// These members of each frame.
fn members(frames: &[Value], names: &[&str]) -> Vec<Vec<Value>> {
    frames.iter().map(|frame| names.iter().map(|&name| frame[name].clone()).collect()).collect()
}

fn holds(bytes: &[u8], part: impl AsRef<[u8]>) -> bool {
    memchr::memmem::find(bytes, part.as_ref()).is_some()
}

/// A capture in which each key is read, and has the marker in its value.
fn reading(keys: &[&str]) -> Vec<u8> {
    let mut capture = Capture::default();
    let mut link = capture.open(0);
    for (key, opaque) in keys.iter().zip(1..) {
        let request = get(key, opaque);
        capture.call(&mut link, &request, 100, &hit(&request, format!(r#"{{"name":"{}"}}"#, MARKER.repeat(9))));
    }
    capture.close(&mut link);
    capture.bytes
}
