//! `redact`: a capture that tells the same story and holds none of the data.
//!
//! Any input goes in, and a pcapng file comes out. The input is read once, by the same stages as for every other
//! command, and [`sinks`] listens at three places:
//!
//! 1. Each packet is written at once, with new addresses and with zeros for its payload ([`packets`]).
//! 2. The reassembler's streams show which sequence numbers the framer is working on.
//! 3. Each frame is decoded, and a copy is made of it in which every field is what its privacy class allows
//!    ([`frame`], [`stand_ins`]). That copy is written over the zeros.
//!
//! Pasted and decrypted frames have no packets to go into, so they are written as made-up segments to a second file.
//! At the end, [`files`] joins the two and leaves out the connections that carried no frame.
//!
//! What must stay true: the output starts as zeros, and a byte of the input gets into it only because some code names
//! it as harmless. No temporary file holds private data, except that of `--mapping`.

mod files;
mod frame;
mod packets;
mod sinks;
mod stand_ins;
mod summary;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use self::files::Target;
use self::frame::FrameRedactor;
use self::packets::PacketWriter;
use self::sinks::{AfterFraming, BeforeFraming, MadeUp};
use self::stand_ins::{Mapping, Salt, StandIns};
use self::summary::Replaced;
pub use self::summary::Summary;
use crate::conversation::{self, Conversations, Totals};
use crate::input::capture::{SegmentWriter, Writer};
use crate::input::source::{self, Report};
use crate::output::{ExchangeWriter, Warnings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Level {
    /// Keep the names of buckets, scopes, collections and clients
    Partial,
    /// Replace those names too
    Full,
}

pub struct Settings {
    pub input: source::Settings,
    pub conversation: conversation::Settings,
    pub output: PathBuf,
    pub level: Level,
    pub salt_file: Option<PathBuf>,
    pub mapping: Option<PathBuf>,
}

pub enum Outcome {
    Written(Summary),
    /// Nothing was written. These say why there are none.
    NoFrames(Box<(Report, Totals)>),
}

pub fn run(settings: &Settings, warnings: Warnings) -> Result<Outcome> {
    let inputs: Vec<_> = settings.input.paths()?.into_iter().chain(settings.salt_file.clone()).collect();
    let output = Target::new(&settings.output, "-w", &inputs)?;
    let mapping = settings.mapping.as_deref().map(|path| Target::new(path, "--mapping", &inputs)).transpose()?;
    if mapping.as_ref().is_some_and(|mapping| mapping.is_same_as(&output)) {
        bail!("-w and --mapping name the same file; the mapping holds the original keys, and must stay apart");
    }
    let salt = settings.salt_file.as_deref().map_or_else(Salt::random, Salt::from_file)?;
    let (packet_file, segment_file) = (output.temporary()?, output.temporary()?);
    let sink = AfterFraming {
        stand_ins: StandIns::new(salt, mapping.as_ref().map(Target::temporary).transpose()?.map(Mapping::new)),
        redactor: FrameRedactor::new(settings.level),
        packets: PacketWriter::new(packet_file.reopen()?),
        segments: ExchangeWriter::new(SegmentWriter::new(Writer::create(segment_file.path(), &[])?), false),
        warnings,
        made_up: MadeUp::default(),
        place: None,
    };

    let mut stages = BeforeFraming(Conversations::new(settings.conversation, sink));
    let mut report = source::read_with_packets(&settings.input, &mut stages)?;
    let (mut sink, totals) = stages.0.finish();
    sink.warnings.finish();
    let spooled = sink.packets.finish(report.dropped).with_context(|| output.cannot_write())?;
    sink.segments.finish().with_context(|| output.cannot_write())?;
    if let Some(failure) = report.failure.take() {
        return Err(failure.context("nothing was written"));
    }
    if settings.input.stop.is_raised() {
        bail!("stopped before the end of the input, so nothing was written");
    }
    if totals.frames == 0 {
        return Ok(Outcome::NoFrames(Box::new((report, totals))));
    }

    let capture = if spooled.kept_packets == spooled.packets && sink.made_up.frames == 0 {
        packet_file
    } else {
        let (merged, parts) = (output.temporary()?, [packet_file.path(), segment_file.path()]);
        files::merge(parts, report.dropped, merged.path()).with_context(|| output.cannot_write())?;
        merged
    };
    if let Some((target, table)) = mapping.zip(sink.stand_ins.mapping) {
        target.replace_with(table.finish().with_context(|| target.cannot_write())?)?;
    }
    output.replace_with(capture)?;

    let replaced = sink.redactor.replaced;
    Ok(Outcome::Written(Summary {
        level: settings.level,
        replaced: Replaced { zeroed_bytes: replaced.zeroed_bytes + totals.skipped_bytes, ..replaced },
        frames: totals.frames,
        connections: totals.connections,
        made_up_frames: sink.made_up.frames,
        kept_packets: spooled.kept_packets,
        dropped_packets: report.packets.packets - spooled.kept_packets,
        given_up: spooled.given_up,
    }))
}
