//! What the packets were, whether or not they carried frames.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::LinkType;
use crate::stream::Timestamp;

const MAX_OTHER_ADDRESSES: usize = 65_536;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub packets: u64,
    /// Those in which a TCP header was reached. A fragmented one counts once.
    pub tcp_packets: u64,
    /// Not counting those that carry a tunnel.
    pub udp_packets: u64,
    /// The UDP packets to or from port 11211 that look like memcached's.
    pub memcached_udp_packets: u64,
    /// Packets of each link type that is not read.
    pub unread_links: BTreeMap<LinkType, u64>,
    /// Neither TCP nor UDP: ARP, ICMP and the like.
    pub other_packets: u64,
    /// Those with a header that contradicts itself or the packet's length.
    pub malformed_packets: u64,
    /// Those that the snapshot length cut.
    pub cut_packets: u64,
    /// Segments whose bytes had all been seen: sent again, or captured twice.
    pub retransmissions: u64,
    /// Segments that came after later ones.
    pub out_of_order: u64,
    pub zero_windows: u64,
    pub resets: u64,
    /// IP datagrams of which some fragment never came.
    pub fragments_given_up: u64,
    /// Those given up at the limits on open and on half-open connections.
    pub connections_evicted: u64,
    /// How often a connection stopped waiting for missing bytes because the buffer was full.
    pub waits_given_up: u64,
    /// The earliest time of any packet.
    pub first_time: Option<Timestamp>,
    /// The latest time of any packet.
    pub last_time: Option<Timestamp>,
    /// Hosts that the capture has under two addresses, as on both sides of NAT: the one that is shown, and the other.
    pub other_addresses: BTreeSet<(IpAddr, IpAddr)>,
}

impl Counters {
    pub(super) fn add_other_address(&mut self, shown: IpAddr, other: IpAddr) {
        if shown != other && self.other_addresses.len() < MAX_OTHER_ADDRESSES {
            self.other_addresses.insert((shown, other));
        }
    }
}
