//! Takes the packets of several captures in time order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::input::Input;
use super::pipeline::Shared;
use crate::input::capture::{Buffer, Fault, PacketRecord, Reader, Record};
use crate::stream::{StreamSink, Timestamp};

/// A capture that has a packet to give.
pub(super) struct OpenCapture<'a> {
    input: &'a Input,
    reader: Reader<'a>,
    next: PacketRecord,
}

/// When a capture's next packet is due, and the capture's place among the inputs, which settles ties.
type Turn = (Option<Timestamp>, usize);

#[derive(Default)]
pub(super) struct Merge<'a> {
    captures: Vec<(&'a Input, Option<OpenCapture<'a>>)>,
    turns: BinaryHeap<Reverse<Turn>>,
}

impl<'a> Merge<'a> {
    pub fn add(&mut self, capture: Option<OpenCapture<'a>>, stays_open: bool) {
        let Some(capture) = capture else { return };
        self.turns.push(Reverse((capture.next.time, self.captures.len())));
        self.captures.push((capture.input, stays_open.then_some(capture)));
    }

    pub fn read(
        mut self,
        pipeline: &Shared<'_, impl StreamSink>,
        reopen: impl Fn(&'a Input) -> Option<OpenCapture<'a>>,
    ) {
        while let Some(Reverse((_, index))) = self.turns.pop() {
            let (input, slot) = &mut self.captures[index];
            if pipeline.borrow().is_done() {
                return;
            }
            let Some(mut capture) = slot.take().or_else(|| reopen(input)) else { continue };
            let rival = self.turns.peek().map(|turn| turn.0);
            while capture.deliver(pipeline) {
                let turn = (capture.next.time, index);
                if rival.is_some_and(|rival| rival < turn) {
                    self.turns.push(Reverse(turn));
                    *slot = Some(capture);
                    break;
                }
            }
        }
    }
}

impl<'a> OpenCapture<'a> {
    /// `None` if it has no packet.
    pub fn new(input: &'a Input, buffer: Buffer<'a>, pipeline: &Shared<'_, impl StreamSink>) -> Option<Self> {
        pipeline.borrow_mut().has_capture = true;
        let mut reader = Reader::new(buffer);
        next_packet(input, &mut reader, pipeline).map(|next| Self { input, reader, next })
    }

    /// Hands on one packet, and returns whether there is another to hand on.
    #[inline]
    fn deliver(&mut self, shared: &Shared<'_, impl StreamSink>) -> bool {
        let PacketRecord { time, link, data, wire_length } = self.next;
        let mut pipeline = shared.borrow_mut();
        pipeline.packet(link, time, self.reader.bytes(data), wire_length);
        if pipeline.is_done() {
            return false;
        }
        drop(pipeline);
        next_packet(self.input, &mut self.reader, shared).map(|next| self.next = next).is_some()
    }
}

#[inline(always)]
fn next_packet(input: &Input, reader: &mut Reader<'_>, pipeline: &Shared<'_, impl StreamSink>) -> Option<PacketRecord> {
    let fault = loop {
        match reader.next_record() {
            Ok(Some(Record::Packet(packet))) => return Some(packet),
            Ok(Some(Record::Secrets(text))) => pipeline.borrow_mut().tls.add_secrets(reader.bytes(text)),
            Ok(None) => break None,
            Err(fault @ Fault::Skipped { .. }) => {
                pipeline.borrow_mut().damage("file-corrupt", &format!("{input}: {fault}"));
            }
            Err(fault) => break Some(fault),
        }
    };
    let mut pipeline = pipeline.borrow_mut();
    pipeline.dropped = pipeline.dropped.saturating_add(reader.dropped());
    match fault {
        Some(fault @ Fault::CutOff(_)) => pipeline.damage("file-cut-off", &format!("{input}: {fault}")),
        Some(fault) => pipeline.fail_to_read(anyhow::Error::new(fault).context(input.to_string())),
        None => {}
    }
    None
}
