//! Takes the packets of several captures in time order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::alignment::{self, Lanes};
use super::input::Input;
use super::stages::SharedStages;
use crate::input::capture::{Buffer, Fault, PacketRecord, Reader, Record};
use crate::input::net::{Lane, Source};
use crate::stream::{StreamSink, Timestamp};

/// In nanoseconds. Another file whose next packet is this near may hold copies of the packets in hand.
const RIVAL_WINDOW: u64 = 1_000_000_000;

/// A capture that has a packet to give.
pub(super) struct OpenCapture<'a> {
    input: &'a Input,
    reader: Reader<'a>,
    next: PacketRecord,
}

/// When a capture's next packet is due, and the capture's place among the inputs, which settles ties.
type Turn = (Option<Timestamp>, usize);

struct Entry<'a> {
    input: &'a Input,
    open: Option<OpenCapture<'a>>,
    first_time: Option<Timestamp>,
    /// How many nanoseconds its clock is ahead.
    offset: i64,
    /// `None` until its first turn.
    lane: Option<Lane>,
}

#[derive(Default)]
pub(super) struct Merge<'a> {
    captures: Vec<Entry<'a>>,
}

impl<'a> Merge<'a> {
    pub fn add(&mut self, capture: Option<OpenCapture<'a>>, stays_open: bool) {
        let Some(capture) = capture else { return };
        let (input, first_time) = (capture.input, capture.next.time);
        self.captures.push(Entry { input, open: stays_open.then_some(capture), first_time, offset: 0, lane: None });
    }

    /// Corrects the clocks of captures that hold the same packets. `open` must report no failure.
    pub fn align(
        &mut self,
        stages: &SharedStages<'_, impl StreamSink>,
        open: impl Fn(&'a Input) -> Option<Buffer<'a>>,
    ) {
        let inputs: Vec<_> = self.captures.iter().map(|entry| entry.input).collect();
        let Some(offsets) = alignment::clock_offsets(&inputs, open) else { return };
        log::debug!("the files hold some of the same segments; their clocks are ahead by {offsets:?} ns");
        stages.borrow_mut().reassembler.expect_overlap(alignment::describe(&inputs, &offsets));
        for (entry, offset) in self.captures.iter_mut().zip(offsets) {
            entry.offset = offset;
        }
    }

    pub fn read(
        mut self,
        stages: &SharedStages<'_, impl StreamSink>,
        reopen: impl Fn(&'a Input) -> Option<OpenCapture<'a>>,
    ) {
        let first_turn = |(index, entry): (usize, &Entry)| Reverse((corrected(entry.first_time, entry.offset), index));
        let mut turns: BinaryHeap<Reverse<Turn>> = self.captures.iter().enumerate().map(first_turn).collect();
        let (mut lanes, mut last_change) = (Lanes::default(), None);
        while let Some(Reverse((mut time, index))) = turns.pop() {
            let entry = &mut self.captures[index];
            if stages.borrow().is_done() {
                return;
            }
            let Some(mut capture) = entry.open.take().or_else(|| reopen(entry.input)) else { continue };
            let lane = *entry.lane.get_or_insert_with(|| lanes.take());
            let rival = turns.peek().map(|turn| turn.0);
            loop {
                let has_rival = is_near(rival.and_then(|(due, _)| due), time) || is_near(last_change, time);
                if !capture.deliver(time, Source { lane, has_rival }, stages) {
                    lanes.give_back(lane);
                    break;
                }
                let next_time = corrected(capture.next.time, entry.offset);
                if rival.is_some_and(|rival| rival < (next_time, index)) {
                    turns.push(Reverse((next_time, index)));
                    entry.open = Some(capture);
                    break;
                }
                time = next_time;
            }
            last_change = time;
        }
    }
}

#[inline]
fn corrected(time: Option<Timestamp>, offset: i64) -> Option<Timestamp> {
    time.map(|time| Timestamp(time.0.saturating_sub(offset)))
}

#[inline]
fn is_near(other: Option<Timestamp>, time: Option<Timestamp>) -> bool {
    other.zip(time).is_some_and(|(other, time)| other.0.abs_diff(time.0) < RIVAL_WINDOW)
}

impl<'a> OpenCapture<'a> {
    /// `None` if it has no packet.
    pub fn new(input: &'a Input, buffer: Buffer<'a>, stages: &SharedStages<'_, impl StreamSink>) -> Option<Self> {
        stages.borrow_mut().has_capture = true;
        let mut reader = Reader::new(buffer);
        next_packet(input, &mut reader, stages).map(|next| Self { input, reader, next })
    }

    /// Hands on one packet, and returns whether there is another to hand on.
    #[inline]
    fn deliver(&mut self, time: Option<Timestamp>, source: Source, shared: &SharedStages<'_, impl StreamSink>) -> bool {
        let PacketRecord { link, data, wire_length, .. } = self.next;
        let mut stages = shared.borrow_mut();
        stages.reassembler.set_source(source);
        stages.packet(link, time, self.reader.bytes(data), wire_length);
        if stages.is_done() {
            return false;
        }
        drop(stages);
        next_packet(self.input, &mut self.reader, shared).map(|next| self.next = next).is_some()
    }
}

#[inline(always)]
fn next_packet(
    input: &Input,
    reader: &mut Reader<'_>,
    stages: &SharedStages<'_, impl StreamSink>,
) -> Option<PacketRecord> {
    let fault = loop {
        match reader.next_record() {
            Ok(Some(Record::Packet(packet))) => return Some(packet),
            Ok(Some(Record::Secrets(text))) => stages.borrow_mut().tls.add_secrets(reader.bytes(text)),
            Ok(None) => break None,
            Err(fault @ Fault::Skipped { .. }) => {
                stages.borrow_mut().damage("file-corrupt", &format!("{input}: {fault}"));
            }
            Err(fault) => break Some(fault),
        }
    };
    let mut stages = stages.borrow_mut();
    stages.dropped = stages.dropped.saturating_add(reader.dropped());
    match fault {
        Some(fault @ Fault::CutOff(_)) => stages.damage("file-cut-off", &format!("{input}: {fault}")),
        Some(fault) => stages.fail_to_read(anyhow::Error::new(fault).context(input.to_string())),
        None => {}
    }
    None
}
