//! How often a problem was seen, when, on which nodes and from which clients.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use crate::frame::{Connection, Frame, FrameNumber};
use crate::output::text::escaped;
use crate::output::units::{grouped, time_of_day};
use crate::stream::Timestamp;

/// Of nodes, and of clients.
const MAX_HOSTS_OF_A_DIAGNOSIS: usize = 1000;
/// An SDK's agent names its whole platform, and only the start tells clients apart.
const MAX_AGENT_CHARACTERS: usize = 40;

#[derive(Clone, Default)]
pub struct Occurrences {
    pub count: u64,
    pub first_frame: Option<FrameNumber>,
    pub span: Option<(Timestamp, Timestamp)>,
    nodes: BTreeMap<SocketAddr, u64>,
    /// By address and agent.
    clients: BTreeMap<(IpAddr, Option<Arc<str>>), u64>,
}

impl Occurrences {
    /// Many at once, of which only the node is known.
    pub fn on_node(
        node: Option<SocketAddr>,
        count: u64,
        first: FrameNumber,
        span: Option<(Timestamp, Timestamp)>,
    ) -> Self {
        let nodes = node.into_iter().map(|node| (node, count)).collect();
        Occurrences { count, first_frame: Some(first), span, nodes, clients: BTreeMap::new() }
    }

    pub fn add(&mut self, on: &Connection, frame: FrameNumber, time: Option<Timestamp>) {
        self.count += 1;
        self.first_frame = Some(self.first_frame.map_or(frame, |first| first.min(frame)));
        self.extend_to(time);
        if let Some(node) = on.server() {
            count_host(&mut self.nodes, node);
        }
        if let Some(client) = on.client() {
            count_host(&mut self.clients, (client.ip(), on.agent.clone()));
        }
    }

    /// Counts the frame's exchange, at its request.
    pub fn add_exchange(&mut self, frame: &Frame) {
        let sent = frame.request.map_or(frame.at, |request| request.at);
        self.add(frame.connection, frame.exchange(), sent.time);
    }

    pub fn extend_to(&mut self, time: Option<Timestamp>) {
        let Some(time) = time else { return };
        let (first, last) = self.span.unwrap_or((time, time));
        self.span = Some((first.min(time), last.max(time)));
    }

    pub fn main_node(&self) -> Option<SocketAddr> {
        most_frequent(&self.nodes).map(|(node, _)| *node)
    }

    pub fn main_client(&self) -> Option<IpAddr> {
        most_frequent(&self.clients).map(|((address, _), _)| *address)
    }

    /// As in `at 09:41:20.555, on node 192.0.2.1:11210, with client 192.0.2.10`. Pasted frames may have none of it.
    pub fn when_and_where(&self) -> Option<String> {
        let when = self.span.map(|(first, last)| {
            let (first, last) = (to_milliseconds(first), to_milliseconds(last));
            if first == last { format!("at {first}") } else { format!("from {first} to {last}") }
        });
        let nodes = hosts("on", "node", &self.nodes, SocketAddr::to_string);
        let clients =
            hosts("with", "client", &self.clients, |(address, agent)| client_name(*address, agent.as_deref()));
        let parts: Vec<_> = [when, nodes, clients].into_iter().flatten().collect();
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

fn count_host<H: Ord>(hosts: &mut BTreeMap<H, u64>, host: H) {
    if hosts.len() < MAX_HOSTS_OF_A_DIAGNOSIS || hosts.contains_key(&host) {
        *hosts.entry(host).or_default() += 1;
    }
}

fn most_frequent<H>(hosts: &BTreeMap<H, u64>) -> Option<(&H, &u64)> {
    hosts.iter().min_by_key(|(_, count)| Reverse(**count))
}

fn hosts<H>(preposition: &str, noun: &str, hosts: &BTreeMap<H, u64>, name: impl Fn(&H) -> String) -> Option<String> {
    let (host, count) = most_frequent(hosts)?;
    if hosts.len() == 1 {
        return Some(format!("{preposition} {noun} {}", name(host)));
    }
    let at_least = if hosts.len() >= MAX_HOSTS_OF_A_DIAGNOSIS { "at least " } else { "" };
    let all = grouped(hosts.len() as u64);
    Some(format!("{preposition} {at_least}{all} {noun}s ({} {preposition} {})", grouped(*count), name(host)))
}

fn client_name(address: IpAddr, agent: Option<&str>) -> String {
    let Some(product) = agent.and_then(|agent| agent.split([' ', ';']).next()).filter(|it| !it.is_empty()) else {
        return address.to_string();
    };
    let start: String = product.chars().take(MAX_AGENT_CHARACTERS).collect();
    format!("{address} \"{}\"", escaped(start))
}

fn to_milliseconds(time: Timestamp) -> String {
    let mut text = time_of_day(time);
    text.truncate("09:41:20.555".len());
    text
}
