//! How whole the capture is.

use serde::Serialize;

use crate::commands::stats::report::Time;
use crate::conversation::Totals;
use crate::input::net::Counters;
use crate::output::percentiles::Micros;

#[derive(Clone, Debug, Serialize)]
pub struct Health {
    pub start: Option<Time>,
    pub end: Option<Time>,
    pub span_us: Option<Micros>,
    pub packets: u64,
    pub tcp_packets: u64,
    pub udp_packets: u64,
    pub other_packets: u64,
    /// Those of a link type that is not read.
    pub unread_packets: u64,
    pub malformed_packets: u64,
    pub cut_packets: u64,
    pub dropped_packets: u64,
    pub retransmissions: u64,
    pub out_of_order: u64,
    pub zero_windows: u64,
    pub resets: u64,
    pub incomplete_datagrams: u64,
    pub gaps: u64,
    pub gap_bytes: u64,
    pub skipped_bytes: u64,
    pub partial_frames: u64,
    /// Those that carried bytes and no frame.
    pub other_connections: u64,
    pub other_bytes: u64,
    pub undecrypted_connections: u64,
    pub guessed_collections: u64,
    pub frames_before_filters: u64,
}

impl Health {
    pub fn new(packets: &Counters, dropped: u64, undecrypted: u64, totals: &Totals) -> Health {
        Health {
            start: packets.first_time.map(Time),
            end: packets.last_time.map(Time),
            span_us: packets.last_time.zip(packets.first_time).map(|(last, first)| Micros(last.since(first))),
            packets: packets.packets,
            tcp_packets: packets.tcp_packets,
            udp_packets: packets.udp_packets,
            other_packets: packets.other_packets,
            unread_packets: packets.unread_links.values().sum(),
            malformed_packets: packets.malformed_packets,
            cut_packets: packets.cut_packets,
            dropped_packets: dropped,
            retransmissions: packets.retransmissions,
            out_of_order: packets.out_of_order,
            zero_windows: packets.zero_windows,
            resets: packets.resets,
            incomplete_datagrams: packets.fragments_given_up,
            gaps: totals.gaps,
            gap_bytes: totals.gap_bytes,
            skipped_bytes: totals.skipped_bytes,
            partial_frames: totals.partial_frames,
            other_connections: totals.foreign.values().sum(),
            other_bytes: totals.foreign_bytes,
            undecrypted_connections: undecrypted,
            guessed_collections: totals.guessed_collections,
            frames_before_filters: totals.frames,
        }
    }
}
