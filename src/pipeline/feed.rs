//! The queue from the network's threads to the thread that shows the traffic.

use std::mem;
use std::net::SocketAddr;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use tokio::sync::Notify;

use crate::stream::{
    Ending, FlowId, FlowIds, Gap, GapCause, Notice, Opening, Origin, Side, Stamp, StreamBatch, StreamSink, Timestamp,
};

const MAX_BYTES_BEFORE_DROPPING: usize = 16 << 20;
const MAX_BYTES_BEFORE_WAITING: usize = 1 << 20;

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
            Overflow::Drop => MAX_BYTES_BEFORE_DROPPING,
            Overflow::Wait => MAX_BYTES_BEFORE_WAITING,
        }
    }
}

/// What has come since the last `Feed::take`.
#[derive(Default)]
pub struct Arrivals {
    pub calls: StreamBatch,
    /// Bytes dropped while it was full.
    pub dropped: u64,
    /// Set on the last ones.
    pub outcome: Option<Result<()>>,
}

#[derive(Default)]
struct Queue {
    arrivals: Arrivals,
    flows: FlowIds,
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
                queue.arrivals.calls.notice(Notice { flow: None, code, message: &message, is_damage }, now());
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
            queue.arrivals.outcome = Some(outcome);
            queue.is_finished = true;
        });
        self.0.copy.iter().for_each(|copy| copy.finish(Ok(())));
    }

    /// Swaps the used `arrivals` for what has come since, waiting at most `timeout` for anything to come.
    pub fn take(&self, arrivals: &mut Arrivals, timeout: Duration) {
        arrivals.calls.clear();
        arrivals.dropped = 0;
        let is_quiet = |queue: &mut Queue| queue.arrivals.calls.is_empty() && !queue.is_finished;
        let wait = self.0.filled.wait_timeout_while(lock(&self.0.queue), timeout, is_quiet);
        mem::swap(&mut wait.unwrap_or_else(PoisonError::into_inner).0.arrivals, arrivals);
        self.0.emptied.notify_waiters();
    }

    fn change(&self, change: impl FnOnce(&mut Queue)) {
        let mut queue = lock(&self.0.queue);
        let was_empty = queue.arrivals.calls.is_empty();
        if !queue.is_finished {
            change(&mut queue);
        }
        drop(queue);
        if was_empty {
            self.0.filled.notify_one();
        }
    }

    fn is_full(&self, queue: &Queue) -> bool {
        queue.arrivals.calls.memory_bytes() >= self.0.overflow.limit()
    }

    fn must_drop(&self, queue: &Queue) -> bool {
        self.0.overflow == Overflow::Drop && self.is_full(queue)
    }
}

impl Queue {
    fn open(&mut self, ends: [SocketAddr; 2]) -> FlowId {
        let id = self.flows.take();
        self.arrivals.calls.open(id, Opening { ends: Some(ends), origin: Origin::Handshake }, now());
        id
    }
}

/// Traffic from a socket has a time, and no packets.
pub(super) fn now() -> Stamp {
    Stamp { time: Some(Timestamp::now()), ..Stamp::default() }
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
                queue.arrivals.calls.gap(id, side, Gap { bytes: Some(bytes), cause: GapCause::Limit }, now());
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
                queue.arrivals.dropped += bytes.len() as u64;
                return;
            }
            let id = *state.id.get_or_insert_with(|| queue.open(ends));
            state.tell_of_drops(id, queue);
            queue.arrivals.calls.data(id, side, bytes, now());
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
            queue.arrivals.calls.close(id, state.ending, now());
            queue.flows.give_back(id);
        });
    }
}
