//! Running a source's network side in the background, while its traffic is handed to a sink.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use tokio::runtime::Runtime;

use super::feed::{Arrivals, Feed, Overflow, now};
use crate::stop::Stop;
use crate::stream::{Call, Ending, FlowId, Notice, StreamBatch, StreamSink};

const TICK: Duration = Duration::from_millis(100);
/// How long a sink that may lose output has for its backlog, once the run is stopped.
const GRACE: Duration = Duration::from_secs(3);

/// Ends when `network` does, on `stop`, or when the sink is done. Returns how many bytes never reached the sink.
pub fn deliver(
    network: impl Future<Output = Result<()>> + Send + 'static,
    feed: &Feed,
    stop: &Stop,
    sink: &mut impl StreamSink,
) -> Result<u64> {
    let runtime = Runtime::new()?;
    let task = runtime.spawn(network);
    runtime.spawn(supervise(task, stop.clone(), feed.clone()));
    let outcome = drain(feed, stop, sink);
    // Lets a reply that has been shown reach its client too.
    runtime.shutdown_timeout(TICK);
    outcome
}

/// Hands over the feed until it ends or the sink is done. Every flow is closed, also after an error. Returns how many
/// bytes never reached the sink.
pub fn drain(feed: &Feed, stop: &Stop, sink: &mut impl StreamSink) -> Result<u64> {
    let overflow = feed.overflow();
    let mut forwarder = Forwarder { sink, overflow, stop, stopped: None, open: BTreeSet::new(), dropped_bytes: 0 };
    let outcome = forwarder.run(feed);
    let end = now();
    forwarder.open.iter().for_each(|&flow| forwarder.sink.close(FlowId(flow), Ending::InputEnded, end));
    outcome.map(|()| forwarder.dropped_bytes)
}

async fn supervise(mut task: tokio::task::JoinHandle<Result<()>>, stop: Stop, feed: Feed) {
    while !stop.is_raised() {
        if let Ok(joined) = tokio::time::timeout(TICK / 2, &mut task).await {
            return feed.finish(joined.map_err(Error::from).flatten());
        }
    }
    feed.finish(Ok(()));
}

struct Forwarder<'a, S> {
    sink: &'a mut S,
    overflow: Overflow,
    stop: &'a Stop,
    stopped: Option<Instant>,
    open: BTreeSet<u32>,
    dropped_bytes: u64,
}

impl<S: StreamSink> Forwarder<'_, S> {
    fn run(&mut self, feed: &Feed) -> Result<()> {
        let mut arrivals = Arrivals::default();
        loop {
            feed.take(&mut arrivals, TICK);
            self.forward(&arrivals.calls);
            if self.sink.is_done() {
                return Ok(());
            }
            self.count_dropped(arrivals.dropped);
            self.sink.idle();
            if self.sink.is_done() {
                return Ok(());
            }
            if let Some(outcome) = arrivals.outcome.take() {
                return outcome;
            }
        }
    }

    fn forward(&mut self, batch: &StreamBatch) {
        for (call, at) in batch.calls() {
            match call {
                Call::Open(flow, _) => {
                    self.open.insert(flow.0);
                }
                Call::Close(flow, _) => {
                    self.open.remove(&flow.0);
                }
                Call::Data(_, _, range) if self.is_out_of_time() => {
                    self.count_dropped(range.len() as u64);
                    continue;
                }
                _ => {}
            }
            batch.deliver(call, *at, self.sink);
            if self.sink.is_done() {
                return;
            }
        }
    }

    fn is_out_of_time(&mut self) -> bool {
        self.overflow == Overflow::Drop
            && self.stop.is_raised()
            && self.stopped.get_or_insert_with(Instant::now).elapsed() > GRACE
    }

    fn count_dropped(&mut self, bytes: u64) {
        if bytes > 0 && self.dropped_bytes == 0 {
            let message = "the output cannot keep up, so some traffic is forwarded without being shown";
            let notice = Notice { flow: None, code: "output-dropped", message, is_damage: true };
            self.sink.notice(notice, now());
        }
        self.dropped_bytes += bytes;
    }
}
