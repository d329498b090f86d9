//! The stage that applies the criteria, and keeps the frames in their order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};

use super::counter::{Count, Counter};
use super::criterion::{Criterion, Match};
use super::ended::{Ended, EndedExchanges};
use super::queue::{Queue, QueuedEvent, Ticket};
use crate::frame::{Connection, Delay, Event, EventSink, Frame, FrameNumber, Incident};
use crate::protocol::Decoder;
use crate::stream::{Stamp, Timestamp};

const MAX_HELD: usize = 96 << 20;
/// How long a match on a live input waits for an earlier exchange to be decided.
const MAX_WAIT: Duration = Duration::from_secs(1);

/// One bit for each criterion that no frame has satisfied yet.
type Unmet = u128;

struct Undecided {
    unmet: Unmet,
    tickets: Vec<Ticket>,
}

#[derive(Clone, Debug, Default)]
pub struct Kept {
    pub frames: u64,
    pub has_reached_count: bool,
    /// Exchanges that were given up undecided, at the limit on memory.
    pub given_up: u64,
    /// About names in `--where` that no frame had.
    pub complaints: Vec<String>,
}

pub struct Filter<'a> {
    criteria: Vec<Criterion>,
    /// Gets every event, before the criteria test it.
    observer: Option<&'a mut dyn EventSink>,
    counter: Counter<'a>,
    decoder: Decoder,
    queue: Queue,
    undecided: HashMap<FrameNumber, Undecided>,
    /// Those that are kept and have not ended.
    kept: HashSet<FrameNumber>,
    ended: EndedExchanges,
    first_frame: Option<Timestamp>,
    waiting_since: Option<Instant>,
    given_up: u64,
}

impl<'a> Filter<'a> {
    pub const MAX_CRITERIA: usize = Unmet::BITS as usize;

    pub fn new(criteria: Vec<Criterion>, count: Option<Count>, sink: &'a mut dyn EventSink) -> Self {
        let counter = Counter::new(sink, count, !criteria.is_empty());
        let (decoder, queue, undecided, kept, ended, first_frame, waiting_since, given_up) = Default::default();
        Filter {
            criteria,
            observer: None,
            counter,
            decoder,
            queue,
            undecided,
            kept,
            ended,
            first_frame,
            waiting_since,
            given_up,
        }
    }

    pub fn observed_by(self, observer: Option<&'a mut dyn EventSink>) -> Self {
        Filter { observer, ..self }
    }

    pub fn finish(mut self) -> Kept {
        self.release(true);
        let complaint = |criterion: &Criterion| match criterion {
            Criterion::Where(comparison) => comparison.selector.complaint(),
            _ => None,
        };
        Kept {
            frames: self.counter.frames,
            has_reached_count: self.counter.has_reached_count(),
            given_up: self.given_up,
            complaints: self.criteria.iter().filter_map(complaint).collect(),
        }
    }

    fn apply_criteria(&mut self, event: Event) {
        match event {
            Event::Frame(frame) => self.frame(frame),
            Event::Incident(on, incident, at) => self.incident(on, incident, at),
            Event::Notice(..) => self.counter.event(event),
        }
        if self.queue.memory_bytes() > MAX_HELD {
            self.make_room();
        }
    }

    fn frame(&mut self, frame: &Frame) {
        self.first_frame = self.first_frame.or(frame.at.time);
        let exchange = frame.exchange();
        let mut state = match frame.request {
            None => Undecided { unmet: Unmet::MAX >> (Self::MAX_CRITERIA - self.criteria.len()), tickets: Vec::new() },
            Some(_) if self.kept.contains(&exchange) => Undecided { unmet: 0, tickets: Vec::new() },
            Some(_) => match self.undecided.remove(&exchange) {
                Some(state) => state,
                None => return,
            },
        };
        for (index, criterion) in self.criteria.iter_mut().enumerate() {
            if state.unmet & 1 << index != 0 {
                match criterion.test(frame, self.first_frame, &mut self.decoder) {
                    Match::Yes => state.unmet &= !(1 << index),
                    Match::NotYet => {}
                    Match::No => return self.decide(&state, false),
                }
            }
        }
        if state.unmet == 0 {
            if frame.ends_exchange {
                self.kept.remove(&exchange);
                self.ended.add(frame.connection.number, exchange, Ended::Kept);
            } else {
                self.kept.insert(exchange);
            }
            self.decide(&state, true);
            self.pass(Event::Frame(frame), || QueuedEvent::frame(frame));
        } else if frame.ends_exchange {
            // Only `--delayed` leaves an exchange undecided at its end.
            let earlier = state.tickets.iter().filter_map(|&ticket| self.queue.withdraw(ticket));
            let events = earlier.chain([QueuedEvent::frame(frame)]).collect();
            self.ended.add(frame.connection.number, exchange, Ended::LacksDelay(events));
            self.release(false);
        } else {
            state.tickets.push(self.queue.hold(QueuedEvent::frame(frame)));
            self.undecided.insert(exchange, state);
        }
    }

    fn incident(&mut self, on: &Arc<Connection>, incident: &Incident, at: Stamp) {
        let passes = match incident {
            Incident::NoReply { request, why, waited } => match self.undecided.remove(&request.number) {
                None => self.kept.remove(&request.number),
                Some(state) => {
                    let mut unmet = self.criteria.iter().enumerate().filter(|(index, _)| state.unmet & 1 << index != 0);
                    let keeps = unmet.all(|(_, it)| it.holds_without_reply(*why, *waited));
                    self.decide(&state, keeps);
                    keeps
                }
            },
            Incident::Delay(delay) => {
                let hold = || QueuedEvent::incident(on, incident, at);
                self.kept.contains(&delay.request) || self.judge_delay(on, delay, hold)
            }
            // The counter knows whether a frame of it was shown.
            Incident::Closed(_) => {
                self.ended.close(on.number);
                true
            }
            _ => self
                .criteria
                .iter()
                .all(|it| it.matches_connection(on).or(it.matches_time(at.time, self.first_frame)) == Some(true)),
        };
        if passes {
            self.pass(Event::Incident(on, incident, at), || QueuedEvent::incident(on, incident, at));
        }
    }

    /// Returns whether the delay's exchange is kept. If that is still open, the delay is held with the exchange.
    fn judge_delay(&mut self, on: &Connection, delay: &Delay, hold: impl FnOnce() -> QueuedEvent) -> bool {
        let satisfied = self.criteria.iter().position(|criterion| criterion.holds_for_delay(delay.cause));
        if let Some(mut state) = self.undecided.remove(&delay.request) {
            state.unmet &= !satisfied.map_or(0, |index| 1 << index);
            if state.unmet == 0 {
                self.kept.insert(delay.request);
                self.decide(&state, true);
                return true;
            }
            state.tickets.push(self.queue.hold(hold()));
            self.undecided.insert(delay.request, state);
            return false;
        }
        match self.ended.take(on.number, delay.request) {
            None => return false,
            Some(Ended::Kept) => {}
            Some(Ended::LacksDelay(mut events)) if satisfied.is_none() => {
                events.push(hold());
                self.ended.add(on.number, delay.request, Ended::LacksDelay(events));
                return false;
            }
            Some(Ended::LacksDelay(events)) => {
                for event in events {
                    let ticket = self.queue.hold(event);
                    self.queue.decide(ticket, true);
                }
            }
        }
        self.ended.add(on.number, delay.request, Ended::Kept);
        true
    }

    fn decide(&mut self, state: &Undecided, keeps: bool) {
        state.tickets.iter().for_each(|&ticket| self.queue.decide(ticket, keeps));
        self.release(false);
    }

    fn pass(&mut self, event: Event, hold: impl FnOnce() -> QueuedEvent) {
        if self.queue.is_empty() {
            return self.counter.event(event);
        }
        let ticket = self.queue.hold(hold());
        self.queue.decide(ticket, true);
        self.release(false);
    }

    fn release(&mut self, overtakes: bool) {
        while let Some(queued) = self.queue.take_kept(overtakes) {
            queued.show(|event| self.counter.event(event));
            self.waiting_since = None;
        }
    }

    /// First lets the matches go ahead, which costs only their order.
    #[cold]
    fn make_room(&mut self) {
        self.release(true);
        let before = self.given_up;
        while self.queue.undecided_bytes() > MAX_HELD / 8 * 7
            && let Some((ticket, queued)) = self.queue.oldest_undecided()
        {
            if let QueuedEvent::Frame(frame) = queued
                && let Some(state) = self.undecided.remove(&frame.frame().exchange())
            {
                self.decide(&state, false);
                self.given_up += 1;
            }
            self.queue.decide(ticket, false);
        }
        if self.given_up > before {
            let (limit, count) = (MAX_HELD >> 20, self.given_up - before);
            let message = format!(
                "frames that the filter holds for a reply reached {limit} MiB; the oldest {count} are given up"
            );
            self.counter.notice("limit", &message, true);
        }
    }
}

impl EventSink for Filter<'_> {
    #[inline(always)]
    fn event(&mut self, event: Event<'_>) {
        if let Some(observer) = &mut self.observer {
            observer.event(event);
        }
        if self.criteria.is_empty() { self.counter.event(event) } else { self.apply_criteria(event) }
    }

    fn idle(&mut self) {
        if self.queue.has_kept() && self.waiting_since.get_or_insert_with(Instant::now).elapsed() >= MAX_WAIT {
            self.release(true);
        }
        self.counter.sink.idle();
    }

    #[inline]
    fn is_done(&self) -> bool {
        self.counter.has_reached_count() || self.counter.sink.is_done()
    }
}
