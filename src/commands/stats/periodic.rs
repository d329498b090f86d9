//! `--every`: a report on each interval, while the input goes on.

use std::time::{Duration, Instant};

use super::{Collector, Report, Settings};
use crate::frame::{Event, EventSink};
use crate::stream::Timestamp;

/// A busy source is never idle, so the clock is also read after this many events.
const EVENTS_BETWEEN_CLOCK_READINGS: u32 = 256;

enum Clock {
    Wall {
        started: Instant,
        events: u32,
    },
    /// For files, which are read faster than they were recorded. An interval without a frame has no report.
    Capture {
        first_frame: Option<Timestamp>,
        intervals: u128,
    },
}

pub struct Periodic<F> {
    collector: Collector,
    interval: Duration,
    clock: Clock,
    /// Returns whether it wants more.
    show: F,
    is_done: bool,
}

impl<F: FnMut(&Report) -> bool> Periodic<F> {
    pub fn new(settings: Settings, interval: Duration, is_live: bool, show: F) -> Self {
        let clock = if is_live {
            Clock::Wall { started: Instant::now(), events: 0 }
        } else {
            Clock::Capture { first_frame: None, intervals: 0 }
        };
        Periodic { collector: Collector::new(settings), interval, clock, show, is_done: false }
    }

    pub fn finish(mut self) {
        if matches!(self.clock, Clock::Capture { first_frame: Some(_), .. }) {
            self.report();
        }
    }

    fn report(&mut self) {
        self.is_done = !(self.show)(&self.collector.take().report(None));
    }
}

impl<F: FnMut(&Report) -> bool> EventSink for Periodic<F> {
    fn event(&mut self, event: Event<'_>) {
        match (&mut self.clock, event) {
            (Clock::Wall { events, .. }, _) => {
                *events = (*events + 1) % EVENTS_BETWEEN_CLOCK_READINGS;
                if *events == 0 {
                    self.idle();
                }
            }
            (Clock::Capture { first_frame, intervals }, Event::Frame(frame)) => {
                let elapsed = frame.at.time.map(|time| time.since(*first_frame.get_or_insert(time)));
                let passed = elapsed.unwrap_or_default().as_nanos() / self.interval.as_nanos().max(1);
                if passed > *intervals {
                    *intervals = passed;
                    self.report();
                }
            }
            (Clock::Capture { .. }, _) => {}
        }
        self.collector.event(event);
    }

    fn idle(&mut self) {
        if let Clock::Wall { started, .. } = &mut self.clock
            && started.elapsed() >= self.interval
        {
            *started = Instant::now();
            self.report();
        }
    }

    fn is_done(&self) -> bool {
        self.is_done
    }
}
