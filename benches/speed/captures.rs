//! The captures that the benchmark reads. They stay in `target/tmp/` for a profiler.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Write;
use std::sync::Mutex;

use anyhow::Result;

use crate::measure::Results;
use crate::{busy_node, tiny_frames};

pub const SMALL: usize = 100_000;
pub const LARGE: usize = 1_000_000;

#[derive(Clone, Copy)]
pub enum Workload {
    BusyNode,
    TinyFrames,
}

impl Workload {
    /// The path of a capture with this many frames, which is written once in each run.
    pub fn capture(self, frames: usize) -> Result<String> {
        static WRITTEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
        let (name, generate): (_, fn(usize) -> Vec<u8>) = match self {
            Workload::BusyNode => ("busy-node", busy_node::capture),
            Workload::TinyFrames => ("tiny-frames", tiny_frames::capture),
        };
        let path = format!("{}/{name}-{frames}.pcap", env!("CARGO_TARGET_TMPDIR"));
        if WRITTEN.lock().unwrap().insert(path.clone()) {
            let mut file = File::create(&path)?;
            file.write_all(&generate(frames))?;
            // Otherwise the kernel writes it out during a measurement.
            file.sync_all()?;
        }
        Ok(path)
    }
}

/// Writes them all, and measures nothing.
pub fn write(_: &mut Results) -> Result<()> {
    for workload in [Workload::BusyNode, Workload::TinyFrames] {
        for frames in [SMALL, LARGE] {
            eprintln!("wrote {}", workload.capture(frames)?);
        }
    }
    Ok(())
}
