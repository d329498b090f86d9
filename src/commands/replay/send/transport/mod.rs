//! The connections to the target.
//!
//! Requests go in, and `Arrival`s come out. A lane has one `Link` to each node that it needs, all in the same session.
//! A link gathers requests until `flush`, and pairs the replies with them by their opaques. Its socket belongs to a
//! task in `socket`, which shares nothing with it: bytes pass between the two through channels.
//!
//! Every request that is sent ends in exactly one last arrival: a reply, a silence or a loss.

mod health;
mod in_flight;
mod link;
mod recording;
mod socket;

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use foldhash::HashMap;
use tokio::sync::mpsc;

use self::health::Health;
pub use self::link::Link;
pub use self::recording::Recording;
pub use self::socket::{Connected, SocketEvent};
use self::socket::{Dial, Events};
use super::Failure;
use super::bucket::Lookup;
use super::retry::Attempt;
use crate::client::{Address, Client, Connection};
use crate::commands::replay::Guard;
use crate::commands::replay::job::LaneId;
use crate::commands::replay::session::{Features, MAX_STREAM_SETUP, Session};
use crate::protocol::Message;

/// Sockets wait with reading while this many reads have not been looked at. So few are still in the CPU's cache then.
const MAX_UNREAD_EVENTS: usize = 8;
/// Keeps sums of times from overflowing.
const MAX_TIMEOUT: Duration = Duration::from_secs(1 << 32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkId {
    pub lane: LaneId,
    serial: u64,
}

/// Why a request was sent.
#[derive(Clone)]
pub enum Purpose {
    Job(Attempt),
    /// To learn something of the bucket with this index.
    Lookup(usize, Box<Lookup>),
    /// Its reply is of no interest.
    Housekeeping,
}

pub enum Arrival<'a> {
    Reply {
        purpose: Purpose,
        message: Message<'a>,
        sent: Instant,
        is_last: bool,
    },
    /// A quiet request had nothing to say.
    Silent(Purpose),
    Lost(Purpose, Failure),
    /// The server sent it by itself. It has been answered.
    Request(Message<'a>),
}

/// The connections of one lane.
pub struct LinkSet {
    pub session: Arc<Session>,
    /// The index of the session's bucket.
    pub bucket: usize,
    /// Of the map that the requests in flight were routed by.
    pub map_version: u64,
    pub links: Vec<Link>,
    /// The requests that made the lane a DCP connection, which every link needs.
    stream_setup: Vec<Vec<u8>>,
    has_output: bool,
}

impl LinkSet {
    pub fn is_connecting(&self) -> bool {
        self.links.iter().any(Link::is_connecting)
    }

    /// Sends a request that went to the link at `first` to all other nodes too, now and as they are connected.
    pub fn repeat_on_other_links(&mut self, first: usize, request: &Message, now: Instant) {
        let others = self.links.iter_mut().enumerate().filter(|(place, link)| *place != first && !link.is_connecting());
        others.for_each(|(_, link)| link.send(request, Purpose::Housekeeping, now));
        if self.stream_setup.len() < MAX_STREAM_SETUP {
            self.stream_setup.push(request.bytes.to_vec());
        }
    }
}

pub struct Transport {
    client: Client,
    guard: Guard,
    recording: Recording,
    lanes: HashMap<LaneId, LinkSet>,
    /// The lanes that may have something to write.
    unflushed: Vec<LaneId>,
    health: HashMap<Address, Health>,
    dialled: u64,
    events: Events,
    incoming: mpsc::Receiver<(LinkId, SocketEvent)>,
}

impl Transport {
    pub fn new(client: Client, guard: Guard, recording: Recording) -> Transport {
        let (events, incoming) = mpsc::channel(MAX_UNREAD_EVENTS);
        let (lanes, unflushed, health) = Default::default();
        Transport { client, guard, recording, lanes, unflushed, health, dialled: 0, events, incoming }
    }

    pub fn timeout(&self) -> Duration {
        self.client.timeout().min(MAX_TIMEOUT)
    }

    /// Fails once the run must not go on.
    pub fn check(&self) -> Result<()> {
        self.guard.check()?;
        self.recording.flush()
    }

    pub async fn next_event(&mut self) -> Option<(LinkId, SocketEvent)> {
        self.incoming.recv().await
    }

    pub fn waiting_event(&mut self) -> Option<(LinkId, SocketEvent)> {
        self.incoming.try_recv().ok()
    }

    #[inline]
    pub fn lane(&self, lane: LaneId) -> Option<&LinkSet> {
        self.lanes.get(&lane)
    }

    /// What is sent on its links is written at the next `flush`.
    #[inline]
    pub fn lane_mut(&mut self, lane: LaneId) -> Option<&mut LinkSet> {
        let set = self.lanes.get_mut(&lane)?;
        if !set.has_output {
            set.has_output = true;
            self.unflushed.push(lane);
        }
        Some(set)
    }

    pub fn link(&self, id: LinkId) -> Option<&Link> {
        self.lane(id.lane)?.links.iter().find(|link| link.id == id)
    }

    fn link_mut(&mut self, id: LinkId) -> Option<&mut Link> {
        self.lane_mut(id.lane)?.links.iter_mut().find(|link| link.id == id)
    }

    fn remove_link(&mut self, id: LinkId) -> Option<Link> {
        self.lanes.get_mut(&id.lane)?.links.extract_if(.., |link| link.id == id).next()
    }

    /// Puts a lane that has no links into a session.
    pub fn enter(&mut self, lane: LaneId, session: Arc<Session>, bucket: usize) {
        let stream_setup = session.stream_setup.to_vec();
        let set = LinkSet { session, bucket, map_version: 0, links: Vec::new(), stream_setup, has_output: false };
        self.lanes.insert(lane, set);
    }

    /// What its links have gathered is still written.
    pub fn close_lane(&mut self, lane: LaneId, now: Instant) -> Vec<Arrival<'static>> {
        let mut arrivals = Vec::new();
        for mut link in self.lanes.remove(&lane).into_iter().flat_map(|set| set.links) {
            link.flush(now);
            let why = format!("{}: the connection is closed", link.address).into();
            link.abandon(&why, &mut arrivals);
        }
        arrivals
    }

    /// Starts to connect the lane to a node. Fails if the node is being left alone.
    pub fn dial(&mut self, lane: LaneId, node: &Address, fetches_map: bool, now: Instant) -> Result<(), Failure> {
        self.health.get(node).map_or(Ok(()), |health| health.may_connect(now))?;
        let set = self.lanes.get_mut(&lane).ok_or("the connection has no session")?;
        self.dialled += 1;
        let id = LinkId { lane, serial: self.dialled };
        // A link that has quit has nothing in flight by now.
        set.links.retain(|link| link.address != *node);
        set.links.push(Link::connecting(id, node.clone(), now));
        let dial = Dial {
            client: self.client.clone(),
            guard: self.guard.clone(),
            node: node.clone(),
            session: Arc::clone(&set.session),
            recorder: self.recording.recorder(),
            fetches_map,
        };
        tokio::spawn(dial.run(id, self.events.clone()));
        Ok(())
    }

    #[inline]
    pub fn may_send(&self, node: &Address, now: Instant) -> Result<(), Failure> {
        self.health.get(node).map_or(Ok(()), |health| health.may_send(now))
    }

    pub fn take_connection(&mut self, id: LinkId, connection: Connection, now: Instant) {
        let events = self.events.clone();
        let Some(LinkSet { links, stream_setup, .. }) = self.lane_mut(id.lane) else { return };
        let Some(link) = links.iter_mut().find(|link| link.id == id) else { return };
        let (requests, receiver) = mpsc::unbounded_channel();
        link.open(Features::of(&connection.features), requests);
        tokio::spawn(socket::serve(id, connection, receiver, events));
        for request in stream_setup.iter().filter_map(|bytes| Message::parse(bytes)) {
            link.send(&request, Purpose::Housekeeping, now);
        }
    }

    pub fn take_refusal(&mut self, id: LinkId, error: &Error, now: Instant) {
        if let Some(link) = self.remove_link(id) {
            let health = self.health.entry(link.address).or_default();
            health.rest(now, now - link.last_progress, &format!("{error:#}").into());
        }
    }

    pub fn take_frames<'a>(&mut self, id: LinkId, frames: &'a [u8], now: Instant) -> Vec<Arrival<'a>> {
        let mut arrivals = Vec::new();
        if let Some(link) = self.link_mut(id) {
            link.receive(frames, now, &mut arrivals);
        }
        let answers_job = |arrival: &Arrival| matches!(arrival, Arrival::Reply { purpose: Purpose::Job(_), .. });
        if !self.health.is_empty()
            && arrivals.iter().any(answers_job)
            && let Some(address) = self.link(id).map(|link| link.address.clone())
        {
            self.health.entry(address).and_modify(Health::note_reply);
        }
        arrivals
    }

    pub fn take_break(&mut self, id: LinkId, error: &Error) -> Vec<Arrival<'static>> {
        let mut arrivals = Vec::new();
        if let Some(link) = self.remove_link(id) {
            let why = format!("{}: {error:#}", link.address).into();
            link.end_at_close(&why, &mut arrivals);
        }
        arrivals
    }

    /// Makes sure that no request stays in flight for ever. All replies up to `read_until` have been taken.
    pub fn check_waits(&mut self, read_until: Instant, now: Instant) -> Vec<Arrival<'static>> {
        let (timeout, mut arrivals) = (self.timeout(), Vec::new());
        for set in self.lanes.values_mut() {
            for link in set.links.extract_if(.., |link| link.is_overdue(read_until, timeout)) {
                let why = format!("{}: no reply in {timeout:?}; --timeout allows more", link.address).into();
                self.health.entry(link.address.clone()).or_default().note_time_out(now, timeout, &why);
                link.abandon(&why, &mut arrivals);
            }
            for link in &mut set.links {
                link.settle_quiet(read_until, &mut arrivals);
                link.flush(now);
            }
        }
        arrivals
    }

    pub fn fence(&mut self, lane: LaneId) {
        self.lane_mut(lane).into_iter().flat_map(|set| &mut set.links).for_each(Link::fence);
    }

    pub fn flush(&mut self, now: Instant) {
        for lane in self.unflushed.drain(..) {
            if let Some(set) = self.lanes.get_mut(&lane) {
                set.has_output = false;
                set.links.iter_mut().for_each(|link| link.flush(now));
            }
        }
    }
}
