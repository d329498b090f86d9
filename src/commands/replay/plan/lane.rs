//! What the planner knows of one captured connection, and the session that its requests need on the target.

use std::sync::Arc;
use std::time::Duration;

use super::history::History;
use super::outbox::Outbox;
use super::requests::with_new_name;
use crate::commands::replay::Settings;
use crate::commands::replay::job::{JobId, LaneId};
use crate::commands::replay::session::{Features, Session};
use crate::frame::{Connection, Frame};
use crate::protocol::{Feature, Message, Role};

pub struct Lane {
    pub id: LaneId,
    pub session: Arc<Session>,
    pub has_jobs: bool,
    pub has_replies: bool,
    /// It goes to the target while we run. To replay it might be to replay ourselves without end.
    pub is_echo: bool,
    /// The first of its last jobs that work in any session.
    pub neutral_since: Option<JobId>,
    /// When the server last sent a request of its own. A stream is kept open until then.
    pub streams_until: Duration,
    /// Whether its DCP_OPEN is sent, as a job or with the session.
    pub has_opened_streams: bool,
    connection: Arc<Connection>,
    has_collections: bool,
    /// What its requests have shown that they need.
    needs: Features,
    stream_setup: Vec<Vec<u8>>,
}

impl Lane {
    pub fn new(id: LaneId, frame: &Frame, history: &History, settings: &Settings) -> Lane {
        let mut lane = Lane {
            id,
            session: Arc::default(),
            has_jobs: false,
            has_replies: false,
            is_echo: false,
            neutral_since: None,
            streams_until: Duration::ZERO,
            has_opened_streams: false,
            connection: Arc::clone(frame.connection),
            has_collections: frame.collections.are_on(),
            needs: Features::default(),
            stream_setup: Vec::new(),
        };
        lane.renew(history, settings);
        lane
    }

    /// Follows what the frame's connection has negotiated. Says whether the session has changed.
    #[inline]
    pub fn follow(&mut self, frame: &Frame, history: &History, settings: &Settings) -> bool {
        if Arc::ptr_eq(&self.connection, frame.connection) && self.has_collections == frame.collections.are_on() {
            return false;
        }
        self.connection = Arc::clone(frame.connection);
        self.has_collections = frame.collections.are_on();
        self.renew(history, settings)
    }

    /// Says whether the session has changed.
    #[inline]
    pub fn require(&mut self, needs: Features, history: &History, settings: &Settings) -> bool {
        self.needs = self.needs.with(needs);
        !needs.without(self.session.features).is_empty() && self.renew(history, settings)
    }

    /// A DCP request needs the DCP_OPEN and the controls before it, even if the filters have dropped them.
    pub fn open_streams_for(&mut self, frame: &Frame, history: &History, settings: &Settings) {
        let Some(facts) = history.of(frame.connection.number) else { return };
        let earlier = facts.stream_setup.iter().filter(|(number, _)| *number < frame.number);
        for request in earlier.filter_map(|(_, bytes)| Message::parse(bytes)) {
            self.has_opened_streams = true;
            self.stream_setup.push(match request.command().role {
                Role::OpensStreams => with_new_name(&request),
                _ => request.bytes.to_vec(),
            });
        }
        self.renew(history, settings);
    }

    /// Moves its last neutral jobs to its present session.
    pub fn take_along(&self, outbox: &mut Outbox) {
        if let Some(since) = self.neutral_since {
            outbox.move_jobs(self.id, since, &self.session);
        }
    }

    fn renew(&mut self, history: &History, settings: &Settings) -> bool {
        let granted = self.connection.features.as_deref().map(Features::of);
        let captured = granted.or_else(|| history.of(self.connection.number)?.asked_features);
        let features = match captured {
            // These connections carry our own writes, whatever the consumer had asked for.
            Some(features) if !settings.applies_changes => features.without(Features::UNWANTED),
            _ => Features::HARMLESS,
        };
        // The target must read the keys as they were read here, so this feature follows nothing else.
        let has_collections = self.has_collections || settings.applies_changes || settings.maps_default_collection();
        let features = features.with(self.needs).without(Features::of(&[Feature::COLLECTIONS]));
        let session = Session {
            bucket: settings.bucket_for(self.connection.bucket.as_deref()).map(Arc::from),
            features: features.with_if(Feature::COLLECTIONS, has_collections),
            stream_setup: self.stream_setup.clone(),
        };
        let is_new = session != *self.session;
        if is_new {
            self.session = Arc::new(session);
        }
        is_new
    }
}
