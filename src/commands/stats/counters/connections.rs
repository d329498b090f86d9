//! The counts of each open connection. When it closes, they go to its client's.

use std::sync::Arc;

use foldhash::HashMap;

use super::Counts;
use super::clients::Clients;
use super::document::BucketHash;
use super::nodes::{NodeIndex, Nodes};
use crate::frame::{Connection, ConnectionNumber, FrameNumber};
use crate::stream::{Origin, Stamp};

pub struct OpenConnection {
    /// The latest snapshot.
    pub info: Arc<Connection>,
    pub first_frame: FrameNumber,
    pub first_at: Stamp,
    /// Whether its handshake lies within what the report covers.
    pub was_seen_opening: bool,
    pub counts: Counts,
    /// Its requests for documents.
    pub calls: u64,
    pub first_call: Option<FrameNumber>,
    /// Where its node and bucket are counted.
    pub node: Option<NodeIndex>,
    pub bucket: BucketHash,
}

#[derive(Default)]
pub struct Connections {
    pub count: u64,
    open: HashMap<ConnectionNumber, OpenConnection>,
    clients_of_closed: Clients,
    latest: Option<ConnectionNumber>,
    latest_of_earlier_intervals: Option<ConnectionNumber>,
}

impl Connections {
    pub fn next_interval(&self) -> Connections {
        Connections { latest: self.latest, latest_of_earlier_intervals: self.latest, ..Connections::default() }
    }

    /// The connection that has this frame.
    #[inline]
    pub fn of(
        &mut self,
        on: &Arc<Connection>,
        frame: FrameNumber,
        at: Stamp,
        nodes: &mut Nodes,
    ) -> &mut OpenConnection {
        let connection = self.open.entry(on.number).or_insert_with(|| {
            self.count += 1;
            self.latest = self.latest.max(Some(on.number));
            OpenConnection {
                info: Arc::clone(on),
                first_frame: frame,
                first_at: at,
                was_seen_opening: on.origin == Origin::Handshake && Some(on.number) > self.latest_of_earlier_intervals,
                counts: Counts::default(),
                calls: 0,
                first_call: None,
                node: nodes.index_of(on),
                bucket: BucketHash::of(on),
            }
        });
        if !Arc::ptr_eq(&connection.info, on) {
            connection.info = Arc::clone(on);
            connection.node = nodes.index_of(on);
            connection.bucket = BucketHash::of(on);
        }
        connection
    }

    /// `None` if none of its frames was counted.
    pub fn close(&mut self, on: &Arc<Connection>) -> Option<OpenConnection> {
        let connection = OpenConnection { info: Arc::clone(on), ..self.open.remove(&on.number)? };
        self.clients_of_closed.add(&connection);
        Some(connection)
    }

    /// In the order of their numbers, so that a report does not depend on a hash.
    pub fn open(&self) -> Vec<&OpenConnection> {
        let mut open: Vec<_> = self.open.values().collect();
        open.sort_by_key(|connection| connection.info.number);
        open
    }

    pub fn clients(&self) -> Clients {
        let mut clients = self.clients_of_closed.clone();
        for connection in self.open() {
            clients.add(connection);
        }
        clients
    }
}
