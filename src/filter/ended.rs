//! The latest exchanges of each connection that have ended, since a delay may be found after the reply.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::queue::QueuedEvent;
use crate::frame::{ConnectionNumber, FrameNumber};

/// As many as the conversation stage remembers.
const MAX_PER_CONNECTION: usize = 256;
const MAX_BYTES: usize = 16 << 20;

pub enum Ended {
    /// The filter kept it, so it keeps its delays too.
    Kept,
    /// It lacks only the delay that `--delayed` asks for. These are its events.
    LacksDelay(Vec<QueuedEvent>),
}

impl Ended {
    fn memory_bytes(&self) -> usize {
        let events = match self {
            Ended::Kept => 0,
            Ended::LacksDelay(events) => events.iter().map(QueuedEvent::memory_bytes).sum(),
        };
        2 * size_of::<(FrameNumber, Ended)>() + events
    }
}

#[derive(Default)]
pub struct EndedExchanges {
    by_connection: HashMap<ConnectionNumber, VecDeque<(FrameNumber, Ended)>>,
    memory_bytes: usize,
}

impl EndedExchanges {
    pub fn add(&mut self, connection: ConnectionNumber, exchange: FrameNumber, ended: Ended) {
        self.memory_bytes += ended.memory_bytes();
        let latest = self.by_connection.entry(connection).or_default();
        if latest.len() == MAX_PER_CONNECTION
            && let Some((_, oldest)) = latest.pop_front()
        {
            self.memory_bytes -= oldest.memory_bytes();
        }
        latest.push_back((exchange, ended));
        if self.memory_bytes > MAX_BYTES {
            self.make_room();
        }
    }

    pub fn take(&mut self, connection: ConnectionNumber, exchange: FrameNumber) -> Option<Ended> {
        let latest = self.by_connection.get_mut(&connection)?;
        let (_, ended) = latest.remove(latest.iter().rposition(|(number, _)| *number == exchange)?)?;
        self.memory_bytes -= ended.memory_bytes();
        Some(ended)
    }

    pub fn close(&mut self, connection: ConnectionNumber) {
        for (_, ended) in self.by_connection.remove(&connection).into_iter().flatten() {
            self.memory_bytes -= ended.memory_bytes();
        }
    }

    /// Every connection keeps fewer, so that busy ones do not push out the one that is stalled, and therefore quiet.
    #[cold]
    fn make_room(&mut self) {
        let mut kept = MAX_PER_CONNECTION;
        while self.memory_bytes > MAX_BYTES / 4 * 3 {
            kept /= 2;
            for latest in self.by_connection.values_mut() {
                for (_, ended) in latest.drain(..latest.len().saturating_sub(kept)) {
                    self.memory_bytes -= ended.memory_bytes();
                }
                latest.shrink_to_fit();
            }
        }
    }
}
