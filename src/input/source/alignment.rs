//! Sets the clocks of capture files that hold the same packets, and gives each file its lane.

use std::time::Duration;

use super::input::Input;
use crate::input::capture::{Buffer, Reader, Record};
use crate::input::net::overlap::{MAX_FILES, Overlap};
use crate::input::net::{Lane, LinkType};
use crate::stream::Timestamp;

/// Further files that are read at the same time share it. The one above has a meaning of its own in reassembly.
const LAST_LANE: u8 = u8::MAX - 1;

/// How many nanoseconds each file's clock is ahead. `None` if no two are found to hold the same packets. A file that
/// cannot be read twice, or is damaged, is passed over here; reading it in earnest reports that.
pub(super) fn clock_offsets<'a>(
    inputs: &[&'a Input],
    open: impl Fn(&'a Input) -> Option<Buffer<'a>>,
) -> Option<Vec<i64>> {
    if !(2..=MAX_FILES).contains(&inputs.len()) {
        return None;
    }
    let mut overlap = Overlap::new(inputs.len());
    type Pass = fn(&mut Overlap, usize, LinkType, Option<Timestamp>, &[u8]) -> bool;
    for pass in [Overlap::remember as Pass, Overlap::search] {
        for (file, input) in inputs.iter().enumerate().filter(|(_, input)| input.can_reopen()) {
            let Some(mut reader) = open(input).map(Reader::new) else { continue };
            while let Ok(Some(record)) = reader.next_record() {
                if let Record::Packet(packet) = record
                    && !pass(&mut overlap, file, packet.link, packet.time, reader.bytes(packet.data))
                {
                    break;
                }
            }
        }
    }
    overlap.offsets()
}

/// The end of the notice about copies.
pub(super) fn describe(inputs: &[&Input], offsets: &[i64]) -> String {
    let moved = inputs.iter().zip(offsets).filter(|(_, offset)| **offset != 0);
    let clause = |(input, offset): (&&Input, &i64)| {
        let seconds = Duration::from_nanos(offset.unsigned_abs()).as_secs_f64();
        let way = if *offset > 0 { "ahead" } else { "behind" };
        format!("; the clock of {input} is {seconds:.6} s {way}, and its times are corrected")
    };
    moved.map(clause).collect()
}

/// A file that starts after another has ended takes over that one's lane, as the files of `tcpdump -C` do.
#[derive(Default)]
pub(super) struct Lanes {
    issued: u8,
    free: Vec<Lane>,
}

impl Lanes {
    pub fn take(&mut self) -> Lane {
        self.free.pop().unwrap_or_else(|| {
            let lane = Lane(self.issued);
            self.issued = self.issued.saturating_add(1).min(LAST_LANE);
            lane
        })
    }

    pub fn give_back(&mut self, lane: Lane) {
        self.free.push(lane);
    }
}
