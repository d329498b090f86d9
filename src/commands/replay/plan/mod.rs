//! From a capture's frames to jobs: what is sent, when, in which session, and what was answered.

mod changes;
mod dry_run;
mod lane;
mod outbox;
mod pace;
mod policy;
mod references;
mod replies;
mod requests;

use anyhow::Result;
use foldhash::HashMap;

pub use self::dry_run::DryRun;
use self::lane::Lane;
use self::outbox::Outbox;
use self::pace::Schedule;
use self::replies::Replies;
use self::requests::Requests;
use super::job::{BatchSink, Close, LaneId};
use super::outcome::{Captured, Outcome};
use super::report::{Planned, Skip, Tally};
use super::{Guard, Settings};
use crate::frame::{
    Connection, ConnectionNumber, Event, EventSink, Expected, Frame, FrameNumber, Incident, NoReply, Request,
};
use crate::stop::Stop;
use crate::stream::{Origin, Timestamp};

pub struct Planner<'a> {
    settings: &'a Settings,
    guard: &'a Guard,
    stop: &'a Stop,
    outbox: Outbox<'a>,
    lanes: HashMap<ConnectionNumber, Lane>,
    lane_count: u64,
    requests: Requests<'a>,
    replies: Replies,
    /// Quiet requests that were silent if the next frame is a reply, their connection's first.
    silenced: Vec<FrameNumber>,
    skipped: Tally,
    started: Timestamp,
    is_refused: bool,
}

impl<'a> Planner<'a> {
    pub fn new(settings: &'a Settings, guard: &'a Guard, stop: &'a Stop, sink: &'a mut dyn BatchSink) -> Self {
        Planner {
            settings,
            guard,
            stop,
            outbox: Outbox::new(sink),
            lanes: HashMap::default(),
            lane_count: 0,
            requests: Requests::new(settings, Schedule::new(settings.speed)),
            replies: Replies::default(),
            silenced: Vec::new(),
            skipped: Tally::default(),
            started: Timestamp::now(),
            is_refused: false,
        }
    }

    pub fn run(mut self, mut feed: impl FnMut(&mut dyn EventSink) -> Result<()>) -> Planned {
        let mut outcome = Ok(());
        for _ in 0..self.settings.loops.get() {
            outcome = feed(&mut self);
            self.end_loop();
            if outcome.is_err() || self.is_done() || self.lane_count == 0 {
                break;
            }
        }
        self.idle();
        Planned { skipped: self.skipped, failure: self.guard.check().and(outcome).err() }
    }

    fn end_loop(&mut self) {
        self.replies.give_up(&mut self.outbox);
        let mut lanes: Vec<_> = self.lanes.drain().map(|(_, lane)| lane).collect();
        lanes.sort_by_key(|lane| (lane.streams_until, lane.id));
        lanes.into_iter().for_each(|lane| self.close(lane));
        self.requests.rewind();
    }

    fn close(&mut self, lane: Lane) {
        if lane.has_jobs && !self.is_refused {
            self.outbox.make_room();
            let batch = &mut self.outbox.current;
            batch.closes.push(Close { lane: lane.id, before: batch.next_id(), due: lane.streams_until });
        }
    }

    /// Silence says nothing where no reply could have been seen: in pasted requests, or in one direction.
    fn no_reply(&mut self, connection: &Connection, request: &Request, why: NoReply) {
        let has_replies = self.lanes.get(&connection.number).is_some_and(|lane| lane.has_replies);
        let is_doubtful = connection.origin == Origin::Pasted || request.expected == Expected::OnHit;
        let captured = match why {
            NoReply::NoneExpected if request.expected == Expected::Always => Captured::Absent,
            NoReply::NoneExpected if is_doubtful && !has_replies => return self.silenced.push(request.number),
            NoReply::NoneExpected => Captured::of(request, Outcome::Silent),
            _ => Captured::Absent,
        };
        self.replies.end(request.number, captured, &mut self.outbox);
    }

    fn frame(&mut self, frame: &Frame) {
        let lane = self.lanes.entry(frame.connection.number).or_insert_with(|| {
            self.lane_count += 1;
            let mut lane = Lane::new(LaneId(self.lane_count), frame.connection, self.settings);
            if let Some(server) = frame.connection.server() {
                let is_fresh = frame.at.time.is_some_and(|time| time >= self.started && time <= Timestamp::now());
                lane.is_echo = self.settings.may_capture_itself && is_fresh && self.guard.is_target(server);
                if !lane.is_echo {
                    self.guard.add_captured(server.ip());
                    self.is_refused = self.guard.check().is_err();
                }
            }
            lane
        });
        if self.is_refused {
            return;
        }
        let is_request = frame.message.header.is_request();
        lane.has_replies |= !is_request;
        for request in self.silenced.drain(..) {
            let captured = if is_request { Captured::Absent } else { Captured::Known(Outcome::Silent) };
            self.replies.end(request, captured, &mut self.outbox);
        }
        if lane.observe(frame, self.settings) {
            lane.take_along(&mut self.outbox);
        }
        if !is_request {
            if let Some(opcode) = self.replies.take(frame, &mut self.outbox) {
                self.skipped.skip(opcode, Skip::Redirected);
            }
        } else if lane.is_echo {
            self.skipped.skip(frame.message.header.opcode, Skip::ToTarget);
        } else if self.settings.shard.is_some_and(|shard| !shard.holds(frame.connection.number)) {
            self.requests.pass_over(frame);
        } else if let Err(why) = self.requests.add(frame, lane, &mut self.replies, &mut self.outbox) {
            self.skipped.skip(frame.message.header.opcode, why);
        }
    }
}

impl EventSink for Planner<'_> {
    fn event(&mut self, event: Event<'_>) {
        match event {
            _ if self.is_refused => {}
            Event::Frame(frame) => self.frame(frame),
            Event::Incident(connection, Incident::NoReply { request, why, .. }, _) => {
                self.no_reply(connection, request, *why);
            }
            Event::Incident(connection, Incident::Closed(_), _) => {
                self.silenced
                    .drain(..)
                    .for_each(|request| self.replies.end(request, Captured::Absent, &mut self.outbox));
                if let Some(lane) = self.lanes.remove(&connection.number) {
                    self.close(lane);
                }
            }
            Event::Incident(..) | Event::Notice(..) => {}
        }
    }

    fn idle(&mut self) {
        if !self.is_refused {
            self.outbox.flush();
        }
    }

    fn is_done(&self) -> bool {
        self.is_refused || self.stop.is_raised() || self.outbox.is_closed()
    }
}
