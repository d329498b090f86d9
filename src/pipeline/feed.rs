//! The queue from the network's threads to the thread that shows the traffic.

use std::mem;
use std::net::SocketAddr;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use tokio::sync::Notify;

use crate::stream::{Ending, FlowId, Side, Timestamp};

/// What happens when the sink is slower than the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overflow {
    /// Bytes become gaps.
    Drop,
    /// All is queued, and the network's side waits for `Feed::room`.
    Wait,
}

impl Overflow {
    /// The bytes that may wait while the sink works on as many.
    fn limit(self) -> usize {
        match self {
            Overflow::Drop => 16 << 20,
            Overflow::Wait => 1 << 20,
        }
    }
}

pub enum Event {
    Open(FlowId, [SocketAddr; 2]),
    /// A range of the batch's bytes.
    Data(FlowId, Side, Range<usize>),
    Dropped(FlowId, Side, u64),
    Close(FlowId, Ending),
    Notice {
        code: &'static str,
        message: String,
        is_damage: bool,
    },
}

#[derive(Default)]
pub struct Batch {
    pub events: Vec<(Timestamp, Event)>,
    pub bytes: Vec<u8>,
    /// Bytes dropped while it was full.
    pub dropped: u64,
    /// Set on the last batch.
    pub outcome: Option<Result<()>>,
}

#[derive(Default)]
struct Queue {
    batch: Batch,
    flows: u32,
    free_flows: Vec<FlowId>,
    is_finished: bool,
}

#[derive(Clone)]
pub struct Feed(Arc<Shared>);

struct Shared {
    overflow: Overflow,
    queue: Mutex<Queue>,
    filled: Condvar,
    emptied: Notify,
    /// Gets the same traffic, for a sink with a pace of its own.
    copy: Option<Feed>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Feed {
    pub fn new(overflow: Overflow, copy: Option<Feed>) -> Feed {
        let (queue, filled, emptied) = Default::default();
        Feed(Arc::new(Shared { overflow, queue, filled, emptied, copy }))
    }

    pub fn overflow(&self) -> Overflow {
        self.0.overflow
    }

    /// The entry for one connection's bytes.
    pub fn flow(&self) -> Flow {
        let state = FlowState { ends: None, id: None, dropped: [0; 2], ending: Ending::Closed };
        Flow {
            feed: self.clone(),
            state: Mutex::new(state),
            copy: self.0.copy.as_ref().map(|copy| Box::new(copy.flow())),
        }
    }

    pub fn notice(&self, code: &'static str, message: String, is_damage: bool) {
        self.change(|queue| {
            if !self.must_drop(queue) {
                queue.push(Event::Notice { code, message, is_damage });
            }
        });
    }

    pub fn has_room(&self) -> bool {
        !self.is_full(&lock(&self.0.queue))
    }

    pub async fn room(&self) {
        loop {
            let emptied = self.0.emptied.notified();
            if self.has_room() {
                return;
            }
            emptied.await;
        }
    }

    /// Ends the feed, unless it has ended. Whatever comes later is ignored.
    pub fn finish(&self, outcome: Result<()>) {
        self.change(|queue| {
            queue.batch.outcome = Some(outcome);
            queue.is_finished = true;
        });
        self.0.copy.iter().for_each(|copy| copy.finish(Ok(())));
    }

    /// Swaps the spent `batch` for what has come since, waiting at most `patience` for anything to come.
    pub fn take(&self, batch: &mut Batch, patience: Duration) {
        batch.events.clear();
        batch.bytes.clear();
        batch.dropped = 0;
        let is_quiet = |queue: &mut Queue| queue.batch.events.is_empty() && !queue.is_finished;
        let wait = self.0.filled.wait_timeout_while(lock(&self.0.queue), patience, is_quiet);
        mem::swap(&mut wait.unwrap_or_else(PoisonError::into_inner).0.batch, batch);
        self.0.emptied.notify_waiters();
    }

    fn change(&self, change: impl FnOnce(&mut Queue)) {
        let mut queue = lock(&self.0.queue);
        let was_empty = queue.batch.events.is_empty();
        if !queue.is_finished {
            change(&mut queue);
        }
        drop(queue);
        if was_empty {
            self.0.filled.notify_one();
        }
    }

    fn is_full(&self, queue: &Queue) -> bool {
        queue.batch.bytes.len() + mem::size_of_val(&queue.batch.events[..]) >= self.0.overflow.limit()
    }

    fn must_drop(&self, queue: &Queue) -> bool {
        self.0.overflow == Overflow::Drop && self.is_full(queue)
    }
}

impl Queue {
    fn push(&mut self, event: Event) {
        self.batch.events.push((Timestamp::now(), event));
    }

    fn open(&mut self, ends: [SocketAddr; 2]) -> FlowId {
        let id = self.free_flows.pop().unwrap_or(FlowId(self.flows));
        self.flows = self.flows.max(id.0 + 1);
        self.push(Event::Open(id, ends));
        id
    }
}

/// Closes its connection's flow when it is dropped.
pub struct Flow {
    feed: Feed,
    state: Mutex<FlowState>,
    copy: Option<Box<Flow>>,
}

struct FlowState {
    ends: Option<[SocketAddr; 2]>,
    /// Given with the first bytes that find room, so connections that come and go unseen cost no memory.
    id: Option<FlowId>,
    /// For each side, the bytes that no gap has told of yet.
    dropped: [u64; 2],
    ending: Ending,
}

impl FlowState {
    fn tell_of_drops(&mut self, id: FlowId, queue: &mut Queue) {
        for (side, bytes) in Side::BOTH.into_iter().zip(mem::take(&mut self.dropped)) {
            if bytes > 0 {
                queue.push(Event::Dropped(id, side, bytes));
            }
        }
    }
}

impl Flow {
    /// The client is the first side.
    pub fn data(&self, side: Side, bytes: &[u8]) {
        self.copy.iter().for_each(|copy| copy.data(side, bytes));
        let mut state = lock(&self.state);
        let Some(ends) = state.ends else { return };
        self.feed.change(|queue| {
            if self.feed.must_drop(queue) {
                state.dropped[side.index()] += bytes.len() as u64;
                queue.batch.dropped += bytes.len() as u64;
                return;
            }
            let id = *state.id.get_or_insert_with(|| queue.open(ends));
            state.tell_of_drops(id, queue);
            let start = queue.batch.bytes.len();
            queue.batch.bytes.extend_from_slice(bytes);
            queue.push(Event::Data(id, side, start..start + bytes.len()));
        });
    }

    pub fn mark_reset(&self) {
        self.copy.iter().for_each(|copy| copy.mark_reset());
        lock(&self.state).ending = Ending::Reset;
    }

    /// Bytes that come before this are ignored.
    pub fn set_ends(&self, client: SocketAddr, server: SocketAddr) {
        self.copy.iter().for_each(|copy| copy.set_ends(client, server));
        lock(&self.state).ends = Some([client, server]);
    }
}

impl Drop for Flow {
    fn drop(&mut self) {
        let mut state = lock(&self.state);
        let Some(id) = state.id else { return };
        self.feed.change(|queue| {
            state.tell_of_drops(id, queue);
            queue.push(Event::Close(id, state.ending));
            queue.free_flows.push(id);
        });
    }
}
