//! Reads on a thread of its own, and hands the result over in batches that keep its order.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::{io, mem, panic, thread};

use super::Inputs;
use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Side, Stamp, StreamSink, TcpEvent};

/// Large enough that the threads seldom wake each other, and small enough for the caches.
const BATCH_BYTES: usize = 256 << 10;
const BATCH_CALLS: usize = 4096;
const BATCHES_AHEAD: usize = 4;
const WORTH_A_THREAD: u64 = 1 << 20;

enum Call {
    Open(FlowId, Opening),
    /// With the number of the batch's bytes that it takes.
    Data(FlowId, Side, usize),
    Gap(FlowId, Side, Gap),
    Tcp(FlowId, TcpEvent),
    Unheard(FlowId, Side),
    Close(FlowId, Ending),
    /// Apart from its message, which is the second member.
    Notice(Box<(Notice<'static>, String)>),
}

#[derive(Default)]
struct Batch {
    calls: Vec<(Call, Stamp)>,
    bytes: Vec<u8>,
}

pub(super) struct Relay {
    batch: Batch,
    full: SyncSender<Batch>,
    emptied: Receiver<Batch>,
    is_done: bool,
}

/// Only files will do, since no idle time is passed on.
pub(super) fn is_worthwhile(inputs: &Inputs) -> bool {
    let Inputs::Files(paths) = inputs else { return false };
    let bytes = paths.iter().flat_map(|path| path.metadata()).map(|file| file.len()).fold(0, u64::saturating_add);
    let has_second_core = || thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
    bytes >= WORTH_A_THREAD && !inputs.may_be_live() && has_second_core()
}

/// Gives `sink` what `read` gives its own. Fails, with nothing read, if there is no thread to be had.
pub(super) fn run<T: Send>(read: impl FnOnce(&mut Relay) -> T + Send, sink: &mut impl StreamSink) -> io::Result<T> {
    let ((full, batches), (give_back, emptied)) = (mpsc::sync_channel::<Batch>(BATCHES_AHEAD), mpsc::channel());
    thread::scope(|scope| {
        let reader = thread::Builder::new().spawn_scoped(scope, || {
            let mut relay = Relay { batch: Batch::default(), full, emptied, is_done: false };
            let outcome = read(&mut relay);
            relay.send();
            outcome
        })?;
        let mut give_back = Some(give_back);
        for mut batch in batches {
            batch.deliver(sink);
            // Hanging up tells the reader to stop.
            give_back = give_back.filter(|to| !sink.is_done() && to.send(batch).is_ok());
        }
        Ok(reader.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
    })
}

impl Batch {
    fn deliver(&mut self, sink: &mut impl StreamSink) {
        let mut bytes = &self.bytes[..];
        for (call, at) in self.calls.drain(..) {
            match call {
                Call::Data(..) | Call::Gap(..) | Call::Tcp(..) | Call::Notice(_) if sink.is_done() => {}
                Call::Open(flow, opening) => sink.open(flow, opening, at),
                Call::Data(flow, side, length) => {
                    sink.data(flow, side, bytes.split_off(..length).unwrap_or_default(), at)
                }
                Call::Gap(flow, side, gap) => sink.gap(flow, side, gap, at),
                Call::Tcp(flow, event) => sink.tcp_event(flow, event, at),
                Call::Unheard(flow, side) => sink.unheard(flow, side),
                Call::Close(flow, ending) => sink.close(flow, ending, at),
                Call::Notice(notice) => sink.notice(Notice { message: &notice.1, ..notice.0 }, at),
            }
        }
        self.bytes.clear();
        self.bytes.shrink_to(2 * BATCH_BYTES);
    }
}

impl Relay {
    #[inline]
    fn add(&mut self, call: Call, at: Stamp) {
        self.batch.calls.push((call, at));
        if self.batch.bytes.len() >= BATCH_BYTES || self.batch.calls.len() >= BATCH_CALLS {
            self.send();
        }
    }

    fn send(&mut self) {
        let has_failed = self.full.send(mem::take(&mut self.batch)).is_err();
        let emptied = self.emptied.try_recv();
        self.is_done |= has_failed || matches!(emptied, Err(mpsc::TryRecvError::Disconnected));
        self.batch = emptied.unwrap_or_default();
    }
}

impl StreamSink for Relay {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        self.add(Call::Open(flow, opening), at);
    }

    #[inline]
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        self.batch.bytes.extend_from_slice(bytes);
        self.add(Call::Data(flow, side, bytes.len()), at);
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        self.add(Call::Gap(flow, side, gap), at);
    }

    fn tcp_event(&mut self, flow: FlowId, event: TcpEvent, at: Stamp) {
        self.add(Call::Tcp(flow, event), at);
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.add(Call::Unheard(flow, side), Stamp::default());
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.add(Call::Close(flow, ending), at);
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        let Notice { flow, code, message, is_damage } = notice;
        self.add(Call::Notice(Box::new((Notice { flow, code, message: "", is_damage }, message.into()))), at);
    }

    fn idle(&mut self) {}

    #[inline]
    fn is_done(&self) -> bool {
        self.is_done
    }
}
