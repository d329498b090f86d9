//! From a capture's frames to jobs: what is sent, when, in which session, and what was answered.
//!
//! A request first meets `policy`, or `changes` under `--apply-changes`, and may be skipped there. `requests` then
//! makes its job, with the time from `pace`, the session from `lane`, and the places that `references` finds for the
//! sender to rewrite. The job waits in the `outbox` for a while, so that `replies` can add its captured reply. A reply
//! that comes after the job has left follows it in a later batch.
//!
//! The planner sees only the frames that the filters choose. What it must know of the others is in the `history`.

mod changes;
mod dry_run;
mod history;
mod lane;
mod outbox;
mod pace;
mod policy;
mod references;
mod replies;
mod requests;

use foldhash::HashMap;

pub use self::dry_run::DryRun;
pub use self::history::History;
use self::lane::Lane;
use self::outbox::Outbox;
use self::replies::Replies;
use self::requests::Requests;
use super::job::{BatchSink, Close, LaneId};
use super::outcome::{Captured, Outcome};
use super::report::{Planned, Skip};
use super::{Input, Run};
use crate::frame::{
    Connection, ConnectionNumber, Event, EventSink, Expected, Frame, FrameNumber, Incident, NoReply, Request,
};
use crate::stream::{Origin, Timestamp};

pub struct Planner<'a> {
    run: Run<'a>,
    history: &'a History,
    outbox: Outbox<'a>,
    lanes: HashMap<ConnectionNumber, Lane>,
    lane_count: u64,
    requests: Requests<'a>,
    replies: Replies,
    /// Quiet requests that were silent if the next frame is a reply, their connection's first.
    silenced: Vec<FrameNumber>,
    started: Timestamp,
    is_refused: bool,
}

impl<'a> Planner<'a> {
    pub fn new(run: Run<'a>, history: &'a History, sink: &'a mut dyn BatchSink) -> Self {
        Planner {
            run,
            history,
            outbox: Outbox::new(sink),
            lanes: HashMap::default(),
            lane_count: 0,
            requests: Requests::new(run, history),
            replies: Replies::default(),
            silenced: Vec::new(),
            started: Timestamp::now(),
            is_refused: false,
        }
    }

    pub fn run(mut self, mut input: impl Input) -> Planned {
        let mut outcome = Ok(());
        for _ in 0..self.run.settings.loops.get() {
            let mut observer = self.history;
            outcome = input(&mut observer, &mut self);
            self.end_loop();
            if outcome.is_err() || self.is_done() || self.lane_count == 0 {
                break;
            }
        }
        if outcome.is_ok() && !self.is_done() {
            self.requests.warn_of_unused_rules();
        }
        self.idle();
        Planned { skipped: self.requests.skipped, failure: self.run.guard.check().and(outcome).err() }
    }

    fn end_loop(&mut self) {
        self.replies.give_up(&mut self.outbox);
        let mut lanes: Vec<_> = self.lanes.drain().map(|(_, lane)| lane).collect();
        lanes.sort_by_key(|lane| (lane.streams_until, lane.id));
        lanes.into_iter().for_each(|lane| self.close(lane));
        self.requests.end_loop();
        self.history.clear();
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
            let mut lane = Lane::new(LaneId(self.lane_count), frame, self.history, self.run.settings);
            if let Some(server) = frame.connection.server() {
                let is_fresh = frame.at.time.is_some_and(|time| time >= self.started && time <= Timestamp::now());
                lane.is_echo = self.run.settings.may_capture_itself && is_fresh && self.run.guard.is_target(server);
                if !lane.is_echo {
                    self.run.guard.add_captured(server.ip());
                    self.is_refused = self.run.guard.check().is_err();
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
        if lane.follow(frame, self.history, self.run.settings) {
            lane.take_along(&mut self.outbox);
        }
        if !is_request {
            if let Some(opcode) = self.replies.take(frame, &mut self.outbox) {
                self.requests.skipped.skip(opcode, Skip::Redirected);
            }
        } else if lane.is_echo {
            self.requests.skipped.skip(frame.message.header.opcode, Skip::ToTarget);
        } else if self.run.settings.shard.is_some_and(|shard| !shard.holds(frame.connection.number)) {
            self.requests.pass_over(frame);
        } else {
            self.requests.add(frame, lane, &mut self.replies, &mut self.outbox);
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
        self.is_refused || self.run.stop.is_raised() || self.outbox.is_closed()
    }
}
