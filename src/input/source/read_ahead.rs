//! Reads and reassembles on a thread of its own, and hands the result over in batches that keep its order.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::{io, mem, panic, thread};

use super::Inputs;
use super::input::Input;
use crate::stream::{Call, Ending, FlowId, Gap, Notice, Opening, Side, Stamp, StreamBatch, StreamSink, TcpEvent};

/// Large enough that the threads seldom wake each other, and small enough for the caches.
const BATCH_BYTES: usize = 256 << 10;
const BATCHES_AHEAD: usize = 4;
/// Less is read before a thread has paid for its start.
const MIN_FILE_BYTES: u64 = 1 << 20;

impl Inputs {
    /// Whether they are regular files, and large. A pipe or an interface is read directly, so that each frame is shown
    /// as soon as it is complete.
    pub fn are_worth_threads(&self) -> bool {
        let Inputs::Files(paths) = self else { return false };
        let total = |inputs: Vec<Input>| inputs.iter().try_fold(0, |sum: u64, it| Some(sum.saturating_add(it.size?)));
        Input::list(paths).ok().and_then(total).is_some_and(|bytes| bytes >= MIN_FILE_BYTES)
    }
}

/// The sink of the reading thread.
pub(super) struct ReadAhead {
    batch: StreamBatch,
    full: SyncSender<StreamBatch>,
    emptied: Receiver<StreamBatch>,
    is_done: bool,
}

/// Gives `sink` what `read` gives its own. Fails, with nothing read, if the system refuses a thread.
pub(super) fn run<T: Send>(read: impl FnOnce(&mut ReadAhead) -> T + Send, sink: &mut impl StreamSink) -> io::Result<T> {
    let ((full, batches), (give_back, emptied)) = (mpsc::sync_channel(BATCHES_AHEAD), mpsc::channel());
    thread::scope(|scope| {
        let reader = thread::Builder::new().spawn_scoped(scope, || {
            let mut ahead = ReadAhead { batch: StreamBatch::default(), full, emptied, is_done: false };
            let outcome = read(&mut ahead);
            ahead.send();
            outcome
        })?;
        log::debug!("the input is read ahead on another thread");
        let mut give_back = Some(give_back);
        for batch in batches {
            deliver(&batch, sink);
            // Hanging up tells the reader to stop.
            give_back = give_back.filter(|to| !sink.is_done() && to.send(batch).is_ok());
        }
        Ok(reader.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
    })
}

/// A sink that is done still sees its connections open and close.
fn deliver(batch: &StreamBatch, sink: &mut impl StreamSink) {
    for (call, at) in batch.calls() {
        if !sink.is_done() || matches!(call, Call::Open(..) | Call::Unheard(..) | Call::Close(..)) {
            batch.deliver(call, *at, sink);
        }
    }
}

impl ReadAhead {
    /// The batch for the next call.
    #[inline]
    fn batch(&mut self) -> &mut StreamBatch {
        if self.batch.memory_bytes() >= BATCH_BYTES {
            self.send();
        }
        &mut self.batch
    }

    fn send(&mut self) {
        let has_failed = self.full.send(mem::take(&mut self.batch)).is_err();
        let emptied = self.emptied.try_recv();
        self.is_done |= has_failed || matches!(emptied, Err(mpsc::TryRecvError::Disconnected));
        // A buffer that one huge segment has made large is not kept.
        self.batch = emptied.ok().filter(|batch| batch.memory_bytes() < 2 * BATCH_BYTES).unwrap_or_default();
        self.batch.clear();
    }
}

impl StreamSink for ReadAhead {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        self.batch().open(flow, opening, at);
    }

    #[inline]
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        self.batch().data(flow, side, bytes, at);
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.batch().gap(flow, side, gap, at);
    }

    fn tcp_event(&mut self, flow: FlowId, event: TcpEvent, at: Stamp) {
        self.batch().tcp_event(flow, event, at);
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.batch().unheard(flow, side);
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.batch().close(flow, ending, at);
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        self.batch().notice(notice, at);
    }

    fn idle(&mut self) {}

    #[inline]
    fn is_done(&self) -> bool {
        self.is_done
    }
}
