//! What the planner knows of one captured connection.

use std::sync::Arc;
use std::time::Duration;

use super::outbox::Outbox;
use crate::commands::replay::Settings;
use crate::commands::replay::job::{JobId, LaneId};
use crate::commands::replay::session::{Features, Session};
use crate::frame::{Connection, Frame};
use crate::protocol::{DcpOpenFlags, Feature, Opcode, StreamFlags};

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
    pub is_stream_withheld: bool,
    pub streams_keys_only: bool,
    connection: Arc<Connection>,
    /// From a request whose reply has not come. Clients pipeline behind those.
    asked_bucket: Option<String>,
    asked_features: Option<Features>,
    /// What its requests have shown that they need.
    needs: Features,
}

impl Lane {
    pub fn new(id: LaneId, connection: &Arc<Connection>, settings: &Settings) -> Lane {
        let mut lane = Lane {
            id,
            session: Arc::new(Session { bucket: None, features: Features::default() }),
            has_jobs: false,
            has_replies: false,
            is_echo: false,
            neutral_since: None,
            streams_until: Duration::ZERO,
            is_stream_withheld: false,
            streams_keys_only: false,
            connection: Arc::clone(connection),
            asked_bucket: None,
            asked_features: None,
            needs: Features::default(),
        };
        lane.renew(settings);
        lane
    }

    /// Follows the greeting. Says whether the session has changed.
    pub fn observe(&mut self, frame: &Frame, settings: &Settings) -> bool {
        let message = &frame.message;
        let is_asking = message.header.is_request() && message.is_whole();
        let has_flag = |flag: u32| message.extras().last_chunk().is_some_and(|&b| u32::from_be_bytes(b) & flag != 0);
        match message.header.opcode {
            Opcode::SELECT_BUCKET => {
                self.asked_bucket = is_asking.then(|| String::from_utf8_lossy(message.key()).into_owned());
            }
            Opcode::HELLO => {
                self.asked_features = is_asking.then(|| Features::of(&Vec::from_iter(Feature::list(message.value()))));
                self.needs = Features::default();
            }
            Opcode::DCP_OPEN if is_asking => {
                let keys_only = DcpOpenFlags::NO_VALUE.with(DcpOpenFlags::NO_VALUE_WITH_UNDERLYING_DATATYPE);
                self.streams_keys_only = has_flag(keys_only.0);
            }
            Opcode::DCP_STREAM_REQ if is_asking => {
                let flags = message.extras().first_chunk().map_or(0, |&flags| u32::from_be_bytes(flags));
                self.streams_keys_only |= StreamFlags(flags).has(StreamFlags::NO_VALUE);
            }
            _ if Arc::ptr_eq(&self.connection, frame.connection) => return false,
            _ => {}
        }
        self.connection = Arc::clone(frame.connection);
        self.renew(settings)
    }

    /// Says whether the session has changed.
    pub fn require(&mut self, needs: Features, settings: &Settings) -> bool {
        self.needs = self.needs.with(needs);
        !needs.without(self.session.features).is_empty() && self.renew(settings)
    }

    /// Moves its last neutral jobs to its present session.
    pub fn take_along(&self, outbox: &mut Outbox) {
        if let Some(since) = self.neutral_since {
            outbox.move_jobs(self.id, since, &self.session);
        }
    }

    fn renew(&mut self, settings: &Settings) -> bool {
        let bucket = settings.bucket_for(self.asked_bucket.as_deref().or(self.connection.bucket.as_deref()));
        let features = match self.asked_features.or(self.connection.features.as_deref().map(Features::of)) {
            // These connections carry our own writes, whatever the consumer had asked for.
            _ if settings.applies_changes => Features::HARMLESS.with_if(Feature::COLLECTIONS, true),
            Some(features) => features.without(Features::UNWANTED),
            None => Features::HARMLESS,
        };
        let session = Session { bucket: bucket.map(Arc::from), features: features.with(self.needs) };
        let is_new = session != *self.session;
        if is_new {
            self.session = Arc::new(session);
        }
        is_new
    }
}

/// Whether a request can as well be sent in the session that follows it, which saves a second connection.
pub fn is_neutral(opcode: Opcode) -> bool {
    matches!(
        opcode,
        Opcode::NOOP | Opcode::VERSION | Opcode::GET_ERROR_MAP | Opcode::GET_CLUSTER_CONFIG | Opcode::LIST_BUCKETS
    )
}
