//! Clients, by the agent that their HELLO names.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::Arc;

use serde::Serialize;

use super::Counts;
use super::connections::OpenConnection;

const MAX_AGENTS: usize = 1000;
const MAX_HOSTS_OF_AN_AGENT: usize = 1000;

#[derive(Clone, Debug, Serialize)]
pub struct ClientRow {
    /// `None` where no HELLO was captured.
    pub agent: Option<String>,
    pub hosts: BTreeSet<IpAddr>,
    pub connections: u64,
    #[serde(flatten)]
    pub counts: Counts,
    pub first_frame: u64,
}

#[derive(Clone, Default)]
pub struct Clients {
    rows: BTreeMap<Option<Arc<str>>, ClientRow>,
    pub is_full: bool,
}

impl Clients {
    pub fn add(&mut self, connection: &OpenConnection) {
        let on = &connection.info;
        if self.rows.len() >= MAX_AGENTS && !self.rows.contains_key(&on.agent) {
            self.is_full = true;
            return;
        }
        let row = self.rows.entry(on.agent.clone()).or_insert_with(|| ClientRow {
            agent: on.agent.as_deref().map(String::from),
            hosts: BTreeSet::new(),
            connections: 0,
            counts: Counts::default(),
            first_frame: connection.first_frame.0,
        });
        row.connections += 1;
        row.counts.add(connection.counts);
        row.first_frame = row.first_frame.min(connection.first_frame.0);
        let Some(host) = on.client().map(|client| client.ip()) else { return };
        if row.hosts.len() < MAX_HOSTS_OF_AN_AGENT {
            row.hosts.insert(host);
        } else if !row.hosts.contains(&host) {
            self.is_full = true;
        }
    }

    /// The busiest first.
    pub fn rows(self) -> Vec<ClientRow> {
        let mut rows: Vec<_> = self.rows.into_values().collect();
        rows.sort_by_key(|row| Reverse(row.counts.requests));
        rows
    }
}
