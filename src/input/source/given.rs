//! Reads bytes that come without packets round them: raw, or as pasted text.

use std::collections::BTreeMap;
use std::io::BufRead;
use std::ops::ControlFlow;

use anyhow::Error;

use super::input::Input;
use super::pipeline::{Pipeline, Shared};
use crate::input::capture::Buffer;
use crate::input::net::LinkType;
use crate::input::paste::{self, Link, Piece};
use crate::stream::{Ending, FlowId, Gap, GapCause, Side, Stamp, StreamSink, Timestamp};

const MAX_OPEN_CONNECTIONS: usize = 1 << 14;

pub(super) fn read_raw(input: &Input, mut buffer: Buffer<'_>, pipeline: &Shared<'_, impl StreamSink>) {
    let mut streams = Streams::default();
    let outcome = loop {
        match buffer.fill_buf() {
            Ok([]) => break Ok(()),
            Ok(bytes) => {
                let (length, mut pipeline) = (bytes.len(), pipeline.borrow_mut());
                streams.take(Piece::Bytes { connection: 0, side: Side::First, bytes }, &mut pipeline);
                if pipeline.is_done() {
                    break Ok(());
                }
                buffer.consume(length);
            }
            Err(error) => break Err(error.into()),
        }
    };
    streams.finish(input, &buffer, outcome, &mut pipeline.borrow_mut());
}

pub(super) fn read_text(
    input: &Input,
    mut buffer: Buffer<'_>,
    format: paste::Format,
    pipeline: &Shared<'_, impl StreamSink>,
) {
    let mut streams = Streams::default();
    let outcome = paste::read(&mut buffer, format, &mut |piece| {
        let mut pipeline = pipeline.borrow_mut();
        streams.take(piece, &mut pipeline);
        // After a stop, what has been read is still shown.
        if pipeline.tls.is_done() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    streams.finish(input, &buffer, outcome.map_err(Error::new), &mut pipeline.borrow_mut());
}

/// The open connections of one input, by the number that the text gives them.
#[derive(Default)]
struct Streams(BTreeMap<u32, FlowId>);

impl Streams {
    fn take(&mut self, piece: Piece<'_>, pipeline: &mut Pipeline<'_, impl StreamSink>) {
        match piece {
            Piece::Bytes { connection, side, bytes } => {
                let flow = self.flow(connection, pipeline);
                pipeline.outlet().sink.data(flow, side, bytes, Stamp::default());
            }
            Piece::Missing { connection, side, count } => {
                let (flow, gap) = (self.flow(connection, pipeline), Gap { bytes: count, cause: GapCause::Omitted });
                pipeline.outlet().sink.gap(flow, side, gap, Stamp::default());
            }
            Piece::Packet { link, nanos, bytes } => {
                pipeline.packet(link_type(link), nanos.map(Timestamp), bytes, bytes.len() as u32);
            }
            Piece::Note(note) => pipeline.note("pasted-text", note),
        }
    }

    fn flow(&mut self, connection: u32, pipeline: &mut Pipeline<'_, impl StreamSink>) -> FlowId {
        if self.0.len() == MAX_OPEN_CONNECTIONS
            && !self.0.contains_key(&connection)
            && let Some((_, oldest)) = self.0.pop_first()
        {
            pipeline.outlet().close_in_sink(oldest, Ending::Evicted, Stamp::default());
        }
        *self.0.entry(connection).or_insert_with(|| pipeline.outlet().open_given())
    }

    fn finish(
        self,
        input: &Input,
        buffer: &Buffer<'_>,
        outcome: Result<(), Error>,
        pipeline: &mut Pipeline<'_, impl StreamSink>,
    ) {
        if let Err(error) = outcome {
            pipeline.fail_to_read(error.context(input.to_string()));
        }
        for flow in self.0.into_values() {
            pipeline.outlet().close_in_sink(flow, Ending::InputEnded, Stamp::default());
        }
        if buffer.is_cut_off() {
            pipeline.damage("file-cut-off", &format!("{input}: the compressed data is cut off"));
        }
    }
}

fn link_type(link: Link) -> LinkType {
    match link {
        Link::Ethernet => LinkType::ETHERNET,
        Link::Ip => LinkType::RAW,
        Link::Sll => LinkType::LINUX_SLL,
        Link::Sll2 => LinkType::LINUX_SLL2,
        Link::Null => LinkType::NULL,
    }
}
