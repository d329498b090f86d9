//! Running a source's network side in the background, while its traffic is handed to a sink.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use tokio::runtime::Runtime;

use super::feed::{Batch, Event, Feed, Overflow};
use crate::stop::Stop;
use crate::stream::{Ending, FlowId, Gap, GapCause, Notice, Opening, Origin, Stamp, StreamSink, Timestamp};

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
    let mut courier = Courier { sink, overflow, stop, stopped: None, open: BTreeSet::new(), dropped_bytes: 0 };
    let outcome = courier.carry(feed);
    let end = stamp(Timestamp::now());
    courier.open.iter().for_each(|&flow| courier.sink.close(FlowId(flow), Ending::InputEnded, end));
    outcome.map(|()| courier.dropped_bytes)
}

async fn supervise(mut task: tokio::task::JoinHandle<Result<()>>, stop: Stop, feed: Feed) {
    while !stop.is_raised() {
        if let Ok(joined) = tokio::time::timeout(TICK / 2, &mut task).await {
            return feed.finish(joined.map_err(Error::from).flatten());
        }
    }
    feed.finish(Ok(()));
}

fn stamp(time: Timestamp) -> Stamp {
    Stamp { packet: None, time: Some(time) }
}

struct Courier<'a, S> {
    sink: &'a mut S,
    overflow: Overflow,
    stop: &'a Stop,
    stopped: Option<Instant>,
    open: BTreeSet<u32>,
    dropped_bytes: u64,
}

impl<S: StreamSink> Courier<'_, S> {
    fn carry(&mut self, feed: &Feed) -> Result<()> {
        let mut batch = Batch::default();
        loop {
            feed.take(&mut batch, TICK);
            for (time, event) in &batch.events {
                self.hand_over(event, &batch.bytes, stamp(*time));
                if self.sink.is_done() {
                    return Ok(());
                }
            }
            self.count_dropped(batch.dropped);
            self.sink.idle();
            if self.sink.is_done() {
                return Ok(());
            }
            if let Some(outcome) = batch.outcome.take() {
                return outcome;
            }
        }
    }

    fn hand_over(&mut self, event: &Event, bytes: &[u8], at: Stamp) {
        match *event {
            Event::Open(flow, ends) => {
                self.open.insert(flow.0);
                self.sink.open(flow, Opening { ends: Some(ends), origin: Origin::Handshake }, at);
            }
            Event::Data(_, _, ref range) if self.is_out_of_time() => self.count_dropped(range.len() as u64),
            Event::Data(flow, side, ref range) => self.sink.data(flow, side, &bytes[range.clone()], at),
            Event::Dropped(flow, side, count) => {
                self.sink.gap(flow, side, Gap { bytes: Some(count), cause: GapCause::Limit }, at);
            }
            Event::Close(flow, ending) => {
                self.open.remove(&flow.0);
                self.sink.close(flow, ending, at);
            }
            Event::Notice { code, ref message, is_damage } => {
                self.sink.notice(Notice { flow: None, code, message, is_damage }, at);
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
            self.sink.notice(notice, stamp(Timestamp::now()));
        }
        self.dropped_bytes += bytes;
    }
}
