//! Reads bytes that come without packets: raw, or as pasted text.

use std::collections::BTreeMap;
use std::io::BufRead;
use std::ops::ControlFlow;

use anyhow::Error;

use super::input::Input;
use super::stages::{InputStages, SharedStages};
use crate::input::capture::Buffer;
use crate::input::capture::transfer::UntilCapture;
use crate::input::net::LinkType;
use crate::input::paste::{self, Link, Piece};
use crate::input::preamble::Preamble;
use crate::protocol::HEADER_LENGTH;
use crate::stream::{Ending, FlowId, Gap, GapCause, Opening, Origin, Side, Stamp, StreamSink, Timestamp};

const MAX_OPEN_CONNECTIONS: usize = 1 << 14;

pub(super) fn read_raw(input: &Input, mut buffer: Buffer<'_>, stages: &SharedStages<'_, impl StreamSink>) {
    let mut streams = Streams::default();
    let outcome = loop {
        match buffer.fill_buf() {
            Ok([]) => break Ok(()),
            Ok(bytes) => {
                let (length, mut stages) = (bytes.len(), stages.borrow_mut());
                streams.take(Piece::Bytes { connection: 0, side: Side::First, bytes }, &mut stages);
                if stages.is_done() {
                    break Ok(());
                }
                buffer.consume(length);
            }
            Err(error) => break Err(error.into()),
        }
    };
    streams.finish(input, &buffer, outcome, &mut stages.borrow_mut());
}

/// Returns the rest of the input if a capture follows the text.
pub(super) fn read_text<'a>(
    input: &Input,
    mut buffer: Buffer<'a>,
    format: paste::Format,
    stages: &SharedStages<'_, impl StreamSink>,
) -> Option<Buffer<'a>> {
    let mut streams = Streams::default();
    let mut text = UntilCapture::new(&mut buffer);
    let outcome = paste::read(&mut text, format, &mut |piece| {
        let mut stages = stages.borrow_mut();
        streams.take(piece, &mut stages);
        // After a stop, what has been read is still shown.
        if stages.tls.is_done() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    if text.pass_rest_of_text() {
        // A banner is no dump, so what the reader made of it is no fault.
        streams.finish(input, &buffer, Ok(()), &mut stages.borrow_mut());
        return Some(buffer);
    }
    streams.finish(input, &buffer, outcome.map_err(Error::new), &mut stages.borrow_mut());
    None
}

/// The open connections of one input, by the number that the text gives them.
#[derive(Default)]
struct Streams {
    flows: BTreeMap<u32, FlowId>,
    /// Of the connection that opened last, until it is over.
    preamble: Option<(FlowId, Preamble)>,
}

impl Streams {
    fn take(&mut self, piece: Piece<'_>, stages: &mut InputStages<'_, impl StreamSink>) {
        match piece {
            Piece::Bytes { connection, side, bytes } => {
                let is_start = !self.flows.contains_key(&connection) && bytes.len() >= HEADER_LENGTH;
                let flow = self.flow(connection, stages);
                if is_start {
                    let opening = Opening { ends: None, origin: Origin::Pasted };
                    self.preamble = Preamble::starting(opening, side, bytes).map(|preamble| (flow, preamble));
                }
                self.pass_on(flow, side, bytes, stages.multiplexer().sink);
            }
            Piece::Missing { connection, side, count } => {
                let (flow, gap) = (self.flow(connection, stages), Gap { bytes: count, cause: GapCause::Omitted });
                stages.multiplexer().sink.gap(flow, side, gap, Stamp::default());
            }
            Piece::Packet { link, nanos, bytes } => {
                stages.packet(link_type(link), nanos.map(Timestamp), bytes, bytes.len() as u32);
            }
            Piece::Note(note) => stages.note("pasted-text", note),
        }
    }

    fn pass_on(&mut self, flow: FlowId, side: Side, mut bytes: &[u8], sink: &mut impl StreamSink) {
        if let Some((_, preamble)) = self.preamble.as_mut().filter(|(owner, _)| *owner == flow) {
            bytes = preamble.read(flow, side, bytes, Stamp::default(), sink);
            if bytes.is_empty() {
                return;
            }
            if let Some((held, at)) = preamble.release(side) {
                sink.data(flow, side, &held, at);
            }
            self.preamble.take_if(|(_, preamble)| preamble.is_over());
        }
        sink.data(flow, side, bytes, Stamp::default());
    }

    fn flow(&mut self, connection: u32, stages: &mut InputStages<'_, impl StreamSink>) -> FlowId {
        if self.flows.len() == MAX_OPEN_CONNECTIONS
            && !self.flows.contains_key(&connection)
            && let Some((_, oldest)) = self.flows.pop_first()
        {
            stages.multiplexer().close_in_sink(oldest, Ending::Evicted, Stamp::default());
        }
        *self.flows.entry(connection).or_insert_with(|| stages.multiplexer().open_pasted())
    }

    fn finish(
        self,
        input: &Input,
        buffer: &Buffer<'_>,
        outcome: Result<(), Error>,
        stages: &mut InputStages<'_, impl StreamSink>,
    ) {
        if let Err(error) = outcome {
            stages.fail_to_read(error.context(input.to_string()));
        }
        for flow in self.flows.into_values() {
            stages.multiplexer().close_in_sink(flow, Ending::InputEnded, Stamp::default());
        }
        if buffer.is_cut_off() {
            stages.damage("file-cut-off", &format!("{input}: the compressed data is cut off"));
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
