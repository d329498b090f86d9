//! The stage that turns TLS connections into plain ones and lets all others pass.
//!
//! It also takes a proxy's preamble off each connection. That is done here, and not in a stage of its own, so that a
//! plain connection pays for one look-up and not for two.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::KeyLog;
use super::decrypted::{Decrypted, Input};
use super::probe::{Guess, Head, Probe};
use crate::input::preamble::Preamble;
use crate::stream::{Ending, FlowId, FlowIds, Gap, Notice, Opening, Side, Stamp, StreamSink, TcpEvent};

/// What all connections together hold while they wait for keys.
pub const MAX_WAITING_BYTES: usize = 24 << 20;
pub const LIVE_WAIT: Duration = Duration::from_secs(5);
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Where more connections than this wait, several blocks of secrets share one round of retries.
const RETRIES_FOR_A_BLOCK: usize = 256;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub connections: u64,
    /// TLS connections that had a problem and gave no plaintext. Each is counted when it closes.
    pub undecrypted: u64,
}

enum Mode {
    Plain,
    /// Plain, but a proxy's answer may still come.
    PlainAfterPreamble,
    /// It has carried nothing yet.
    Opened(Opening),
    Probing(Probe),
    Tls(Box<Tls>),
}

struct Tls {
    connection: Decrypted,
    waiting_since: Option<Instant>,
    /// It has closed, which the sink hears when the wait for its key is over.
    end: Option<(Ending, Stamp)>,
}

pub struct Decrypting<S> {
    sink: S,
    keys: KeyLog,
    is_live: bool,
    counters: Counters,
    /// The sink has IDs of its own, since a connection that waits for its key outlives the one that it came with.
    ids: FlowIds,
    sink_ids: Vec<FlowId>,
    /// By the sink's ID.
    modes: Vec<Mode>,
    /// Those that are not over yet.
    preambles: HashMap<FlowId, Preamble>,
    waiting: BTreeSet<(Instant, u32)>,
    waiting_bytes: usize,
    next_poll: Instant,
    untried_blocks: usize,
}

impl<S: StreamSink> Decrypting<S> {
    pub fn new(sink: S, keys: KeyLog) -> Self {
        Self {
            sink,
            keys,
            is_live: false,
            counters: Counters::default(),
            ids: FlowIds::default(),
            sink_ids: Vec::new(),
            modes: Vec::new(),
            preambles: HashMap::default(),
            waiting: BTreeSet::new(),
            waiting_bytes: 0,
            next_poll: Instant::now(),
            untried_blocks: 0,
        }
    }

    /// Whether the packets are being captured now, so that a missing key may yet be written to the log.
    pub fn set_live(&mut self, is_live: bool) {
        self.is_live = is_live;
    }

    /// Takes the text of a key log, such as a pcapng decryption secrets block.
    pub fn add_secrets(&mut self, text: &[u8]) {
        self.keys.add_text(text);
        self.untried_blocks += 1;
        if self.untried_blocks * RETRIES_FOR_A_BLOCK >= self.waiting.len() {
            self.untried_blocks = 0;
            self.retry_waiting(|_| false);
        }
    }

    pub fn inner_mut(&mut self) -> &mut S {
        &mut self.sink
    }

    /// Stops waiting for keys, and reports what concerns the whole input. Comes after the last connection has closed.
    pub fn finish(mut self) -> (S, Counters) {
        self.retry_waiting(|_| true);
        if let Some(message) = &self.keys.complaint() {
            self.sink.notice(Notice { flow: None, code: "tls-key-log", message, is_damage: false }, Stamp::default());
        }
        (self.sink, self.counters)
    }

    /// Reads the key log again if that is due, and gives up on the keys that are too late.
    pub(super) fn poll(&mut self, now: Instant) {
        if now >= self.next_poll {
            self.next_poll = now + POLL_INTERVAL;
            self.retry_waiting(|since| now >= since + LIVE_WAIT);
        }
    }

    #[inline]
    fn poll_if_live(&mut self) {
        if self.is_live && !self.waiting.is_empty() {
            self.poll(Instant::now());
        }
    }

    fn retry_waiting(&mut self, is_last_try: impl Fn(Instant) -> bool) {
        for (since, flow) in self.waiting.clone() {
            self.feed(FlowId(flow), if is_last_try(since) { Input::GiveUp } else { Input::Retry });
        }
    }

    #[inline(never)]
    fn examine(&mut self, flow: FlowId, side: Side, mut bytes: &[u8], at: Stamp) {
        if let Mode::Opened(opening) = self.modes[flow.index()] {
            self.modes[flow.index()] = Mode::Probing(Probe::new(opening.origin));
            self.preambles.extend(Preamble::starting(opening, side, bytes).map(|preamble| (flow, preamble)));
        }
        if let Some(preamble) = self.preambles.get_mut(&flow) {
            bytes = preamble.read(flow, side, bytes, at, &mut self.sink);
            if bytes.is_empty() {
                return;
            }
            self.end_preamble(flow, side);
        }
        self.probe(flow, side, bytes, at);
    }

    /// Ends the preamble of one direction, and passes on the bytes that turn out not to be part of it.
    fn end_preamble(&mut self, flow: FlowId, side: Side) {
        let Some(preamble) = self.preambles.get_mut(&flow) else { return };
        let held = preamble.release(side);
        if preamble.is_over() {
            self.preambles.remove(&flow);
            if let Mode::PlainAfterPreamble = self.modes[flow.index()] {
                self.modes[flow.index()] = Mode::Plain;
            }
        }
        if let Some((bytes, at)) = held {
            self.probe(flow, side, &bytes, at);
        }
    }

    fn probe(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        if let Mode::Probing(probe) = &mut self.modes[flow.index()] {
            let mode = match probe.see(side, bytes, at) {
                Guess::Kept => return,
                Guess::Undecided => return self.sink.data(flow, side, bytes, at),
                Guess::Plain if self.preambles.contains_key(&flow) => Mode::PlainAfterPreamble,
                Guess::Plain => Mode::Plain,
                Guess::Tls => {
                    log::debug!("a connection is taken for TLS: a segment starts with the header of a record");
                    self.counters.connections += 1;
                    self.sink.encrypted(flow);
                    Mode::Tls(Box::new(Tls { connection: Decrypted::new(flow), waiting_since: None, end: None }))
                }
            };
            let head = probe.take_head();
            self.modes[flow.index()] = mode;
            self.pass_head(flow, head);
        }
        self.pass(flow, side, bytes, at);
    }

    fn pass(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        match self.modes[flow.index()] {
            Mode::Tls(_) => self.feed_within_limit(flow, Input::Bytes(side, bytes, at)),
            _ => self.sink.data(flow, side, bytes, at),
        }
    }

    fn pass_head(&mut self, flow: FlowId, head: Head) {
        for (side, bytes, at) in head {
            self.pass(flow, side, &bytes, at);
        }
    }

    /// Lets out the bytes that were too few to judge, since no more will follow them directly.
    fn interrupt_probe(&mut self, flow: FlowId) {
        for side in Side::BOTH {
            self.end_preamble(flow, side);
        }
        if let Mode::Opened(opening) = self.modes[flow.index()] {
            self.modes[flow.index()] = Mode::Probing(Probe::new(opening.origin));
        }
        if let Mode::Probing(probe) = &mut self.modes[flow.index()] {
            let head = probe.take_head();
            self.pass_head(flow, head);
        }
    }

    fn feed_within_limit(&mut self, flow: FlowId, input: Input<'_>) {
        self.feed(flow, input);
        while self.waiting_bytes > MAX_WAITING_BYTES
            && let Some(&(_, oldest)) = self.waiting.first()
        {
            self.feed(FlowId(oldest), Input::GiveUp);
        }
    }

    /// Keeps track of which connections wait, and closes a connection that has ended and waits no more.
    fn feed(&mut self, flow: FlowId, input: Input<'_>) {
        let Mode::Tls(tls) = &mut self.modes[flow.index()] else { return };
        self.waiting_bytes -= tls.connection.memory_bytes();
        tls.connection.take(input, &mut self.keys, &mut self.sink);
        self.waiting_bytes += tls.connection.memory_bytes();
        if tls.connection.is_waiting() {
            self.waiting.insert((*tls.waiting_since.get_or_insert_with(Instant::now), flow.0));
            return;
        }
        if let Some(since) = tls.waiting_since.take() {
            self.waiting.remove(&(since, flow.0));
        }
        if let Some((ending, at)) = tls.end {
            tls.connection.take(Input::End(at), &mut self.keys, &mut self.sink);
            self.counters.undecrypted += u64::from(tls.connection.is_undecrypted());
            self.close_in_sink(flow, ending, at);
        }
    }

    fn close_in_sink(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        self.modes[flow.index()] = Mode::Plain;
        self.ids.give_back(flow);
        self.sink.close(flow, ending, at);
    }
}

impl<S: StreamSink> StreamSink for Decrypting<S> {
    fn open(&mut self, flow: FlowId, opening: Opening, at: Stamp) {
        let sink_id = self.ids.take();
        self.sink_ids.resize(self.sink_ids.len().max(flow.index() + 1), sink_id);
        self.sink_ids[flow.index()] = sink_id;
        self.modes.resize_with(self.modes.len().max(sink_id.index() + 1), || Mode::Plain);
        self.modes[sink_id.index()] = Mode::Opened(opening);
        self.sink.open(sink_id, opening, at);
    }

    #[inline]
    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        // A busy source is never idle.
        self.poll_if_live();
        let flow = self.sink_ids[flow.index()];
        match self.modes[flow.index()] {
            Mode::Plain => self.sink.data(flow, side, bytes, at),
            _ => self.examine(flow, side, bytes, at),
        }
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        let flow = self.sink_ids[flow.index()];
        self.interrupt_probe(flow);
        match self.modes[flow.index()] {
            Mode::Tls(_) => self.feed_within_limit(flow, Input::Gap(side, gap, at)),
            _ => self.sink.gap(flow, side, gap, at),
        }
    }

    fn tcp_event(&mut self, flow: FlowId, event: TcpEvent, at: Stamp) {
        self.sink.tcp_event(self.sink_ids[flow.index()], event, at);
    }

    fn unheard(&mut self, flow: FlowId, side: Side) {
        self.sink.unheard(self.sink_ids[flow.index()], side);
    }

    fn close(&mut self, flow: FlowId, ending: Ending, at: Stamp) {
        let flow = self.sink_ids[flow.index()];
        self.interrupt_probe(flow);
        let Mode::Tls(tls) = &mut self.modes[flow.index()] else { return self.close_in_sink(flow, ending, at) };
        tls.end = Some((ending, at));
        self.feed(flow, Input::Retry);
    }

    fn notice(&mut self, notice: Notice<'_>, at: Stamp) {
        let flow = notice.flow.map(|flow| self.sink_ids[flow.index()]);
        self.sink.notice(Notice { flow, ..notice }, at);
    }

    fn idle(&mut self) {
        self.poll_if_live();
        self.sink.idle();
    }

    #[inline]
    fn is_done(&self) -> bool {
        self.sink.is_done()
    }
}
