//! From a capture's frames to steps: what is sent, when, in which session, and what was answered.

mod changes;
mod client;
mod outbox;
mod pace;
mod policy;
mod references;
mod rehearsal;
mod replies;
mod requests;

use anyhow::Result;
use foldhash::HashMap;

use self::client::Client;
use self::outbox::Outbox;
use self::pace::Schedule;
pub use self::rehearsal::Rehearsal;
use self::replies::Replies;
use self::requests::Requests;
use super::outcome::{Captured, Outcome};
use super::report::{Planned, Skip, Tally};
use super::step::{Close, LaneId, Outlet};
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
    clients: HashMap<ConnectionNumber, Client>,
    lanes: u64,
    requests: Requests<'a>,
    replies: Replies,
    /// Quiet requests that were silent if the next frame is a reply, their connection's first.
    silenced: Vec<FrameNumber>,
    skipped: Tally,
    started: Timestamp,
    is_refused: bool,
}

impl<'a> Planner<'a> {
    pub fn new(settings: &'a Settings, guard: &'a Guard, stop: &'a Stop, outlet: &'a mut dyn Outlet) -> Self {
        Planner {
            settings,
            guard,
            stop,
            outbox: Outbox::new(outlet),
            clients: HashMap::default(),
            lanes: 0,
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
            if outcome.is_err() || self.is_done() || self.lanes == 0 {
                break;
            }
        }
        self.idle();
        Planned { skipped: self.skipped, failure: self.guard.check().and(outcome).err() }
    }

    fn end_loop(&mut self) {
        self.replies.give_up(&mut self.outbox);
        let mut clients: Vec<_> = self.clients.drain().map(|(_, client)| client).collect();
        clients.sort_by_key(|client| (client.streams_until, client.lane));
        clients.into_iter().for_each(|client| self.close(client));
        self.requests.rewind();
    }

    fn close(&mut self, client: Client) {
        if client.has_steps && !self.is_refused {
            self.outbox.make_room();
            let batch = &mut self.outbox.current;
            batch.closes.push(Close { lane: client.lane, before: batch.next_id(), due: client.streams_until });
        }
    }

    /// Silence says nothing where no reply could have been seen: in pasted requests, or in one direction.
    fn no_reply(&mut self, connection: &Connection, request: &Request, why: NoReply) {
        let has_replies = self.clients.get(&connection.number).is_some_and(|client| client.has_replies);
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
        let client = self.clients.entry(frame.connection.number).or_insert_with(|| {
            self.lanes += 1;
            let mut client = Client::new(LaneId(self.lanes), frame.connection, self.settings);
            if let Some(server) = frame.connection.server() {
                let is_fresh = frame.at.time.is_some_and(|time| time >= self.started && time <= Timestamp::now());
                client.is_echo = self.settings.is_input_live && is_fresh && self.guard.is_target(server);
                if !client.is_echo {
                    self.guard.add_captured(server.ip());
                    self.is_refused = self.guard.check().is_err();
                }
            }
            client
        });
        if self.is_refused {
            return;
        }
        let is_request = frame.message.header.is_request();
        client.has_replies |= !is_request;
        for request in self.silenced.drain(..) {
            let captured = if is_request { Captured::Absent } else { Captured::Known(Outcome::Silent) };
            self.replies.end(request, captured, &mut self.outbox);
        }
        if client.observe(frame, self.settings) {
            client.take_along(&mut self.outbox);
        }
        if !is_request {
            if let Some(opcode) = self.replies.take(frame, &mut self.outbox) {
                self.skipped.skip(opcode, Skip::Redirected);
            }
        } else if client.is_echo {
            self.skipped.skip(frame.message.header.opcode, Skip::ToTarget);
        } else if self.settings.shard.is_some_and(|shard| !shard.holds(frame.connection.number)) {
            self.requests.pass_over(frame);
        } else if let Err(why) = self.requests.add(frame, client, &mut self.replies, &mut self.outbox) {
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
                if let Some(client) = self.clients.remove(&connection.number) {
                    self.close(client);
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
