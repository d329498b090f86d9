//! What the inputs held, apart from their bytes.

use crate::input::net;
use crate::input::tls;

#[derive(Debug, Default)]
pub struct Report {
    pub packets: net::Counters,
    pub tls: tls::Counters,
    /// Packets that the kernel dropped, now or when the file was recorded.
    pub dropped: u64,
    /// Unreadable input that was met after some had been read.
    pub failure: Option<anyhow::Error>,
    pub(super) has_capture: bool,
    /// Whether the sink was given any bytes.
    pub(super) has_bytes: bool,
}

impl Report {
    /// Why the sink got no bytes, and what to do about it. `None` if it got some.
    pub fn why_no_frames(&self) -> Option<String> {
        let counts = &self.packets;
        Some(if self.has_bytes {
            return None;
        } else if counts.packets == 0 && !self.has_capture {
            "the input is empty; give a capture file, or pipe in a capture, a hex dump or the bytes of a stream".into()
        } else if counts.packets == 0 {
            "the capture has no packets; check its interface and its filter (Couchbase uses port 11210, memcached \
             11211), and that a client was at work"
                .into()
        } else if let Some(why) = self.why_unreadable() {
            why
        } else if counts.tcp_packets > 0 {
            format!(
                "no data was sent in the {}; check that the server accepts connections, and capture while a client \
                 is at work",
                count(counts.tcp_packets, "TCP packet")
            )
        } else {
            format!(
                "there is no TCP in the {} ({} UDP, {} malformed); check the capture's interface and filter",
                count(counts.packets, "packet"),
                counts.udp_packets,
                counts.malformed_packets
            )
        })
    }

    /// Why traffic that may hold frames could not be read, and what to do about it.
    pub fn why_unreadable(&self) -> Option<String> {
        let counts = &self.packets;
        Some(if self.tls.connections > 0 && (self.tls.undecrypted > 0 || !self.has_bytes) {
            format!(
                "the traffic is encrypted with TLS ({}); capture from the start of a connection and give its keys \
                 with --keylog FILE, or put `mcbp-dump proxy` in front of the server",
                count(self.tls.connections, "connection")
            )
        } else if counts.memcached_udp_packets > 0 {
            format!(
                "memcached is spoken over UDP here ({}), and only TCP is read; have the client use TCP",
                count(counts.memcached_udp_packets, "packet")
            )
        } else if let Some(links) = self.unread_links() {
            format!("{links}; capture on an Ethernet or loopback interface, or with `tcpdump -i any`")
        } else if counts.cut_packets > 0 {
            "the snapshot length left too little of each packet; capture whole packets, with `tcpdump -s 0`".into()
        } else {
            return None;
        })
    }

    /// A code and a warning for each way in which packets were not read whole.
    pub(super) fn losses(&self) -> impl Iterator<Item = (&'static str, String)> {
        let of = |number, noun| (number > 0).then(|| count(number, noun));
        let snaplen = of(self.packets.cut_packets, "packet")
            .map(|cut| format!("the snapshot length (snaplen) cut {cut} short; `tcpdump -s 0` keeps them whole"));
        let dropped = of(self.dropped, "packet")
            .map(|dropped| format!("the kernel dropped {dropped} during the capture, so frames may be missing"));
        // Without any bytes, these are the reason for that, and are given as such.
        let links = self.unread_links().filter(|_| self.has_bytes);
        [("snaplen", snaplen), ("packets-dropped", dropped), ("link-type", links)]
            .into_iter()
            .filter_map(|(code, message)| Some((code, message?)))
    }

    fn unread_links(&self) -> Option<String> {
        let links = &self.packets.unread_links;
        let (&commonest, &packets) = links.iter().max_by_key(|(_, packets)| **packets)?;
        let others = match links.len() as u64 - 1 {
            0 => String::new(),
            others => format!(", nor {}", count(others, "other type")),
        };
        Some(format!("link type {commonest} of {} is not read{others}", count(packets, "packet")))
    }
}

fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
