//! Clients, by the agent that their HELLO names.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;

use super::commands::Counts;
use crate::frame::{Connection, ConnectionNumber};

const MAX_AGENTS: usize = 1000;
const MAX_HOSTS_OF_AN_AGENT: usize = 1000;

#[derive(Clone, Debug, Default, Serialize)]
pub struct ClientRow {
    /// `None` where no HELLO was captured.
    pub agent: Option<String>,
    pub hosts: BTreeSet<IpAddr>,
    pub connections: u64,
    #[serde(flatten)]
    pub counts: Counts,
}

#[derive(Clone, Default)]
struct Agents {
    rows: BTreeMap<Option<Arc<str>>, ClientRow>,
    is_full: bool,
}

impl Agents {
    fn add(&mut self, on: &Connection, counts: Counts) {
        if self.rows.len() >= MAX_AGENTS && !self.rows.contains_key(&on.agent) {
            self.is_full = true;
            return;
        }
        let new = || ClientRow { agent: on.agent.as_deref().map(String::from), ..ClientRow::default() };
        let row = self.rows.entry(on.agent.clone()).or_insert_with(new);
        row.connections += 1;
        row.counts.add(counts);
        match row.hosts.len() < MAX_HOSTS_OF_AN_AGENT {
            true => row.hosts.extend(on.client().map(|client| client.ip())),
            false => self.is_full = true,
        }
    }
}

#[derive(Default)]
pub struct Clients {
    open: HashMap<ConnectionNumber, (Arc<Connection>, Counts)>,
    closed: Agents,
    pub connections: u64,
}

impl Clients {
    #[inline]
    pub fn of(&mut self, on: &Arc<Connection>) -> &mut Counts {
        let (known, counts) = self.open.entry(on.number).or_insert_with(|| {
            self.connections += 1;
            (Arc::clone(on), Counts::default())
        });
        if !Arc::ptr_eq(known, on) {
            *known = Arc::clone(on);
        }
        counts
    }

    pub fn close(&mut self, on: &Connection) {
        if let Some((_, counts)) = self.open.remove(&on.number) {
            self.closed.add(on, counts);
        }
    }

    /// The busiest first, and whether any were left out.
    pub fn rows(&self) -> (Vec<ClientRow>, bool) {
        let mut agents = self.closed.clone();
        self.open.values().for_each(|(on, counts)| agents.add(on, *counts));
        let mut rows: Vec<_> = agents.rows.into_values().collect();
        rows.sort_by_key(|row| Reverse(row.counts.requests));
        (rows, agents.is_full)
    }
}
