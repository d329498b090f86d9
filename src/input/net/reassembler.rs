//! The way in: takes packets and tells a sink of connections and their bytes.

use std::time::Duration;

use super::clock::Clock;
use super::fragments::{self, Fragments, Payload};
use super::layers::{self, End, Hosts, Layer, Span};
use super::tcp::{Context, Route, Source, Tcp, UnackedBudget};
use super::{Counters, Packet};
use crate::stream::{Notice, Stamp, StreamSink};

#[derive(Default)]
pub struct Reassembler {
    counters: Counters,
    clock: Clock,
    fragments: Fragments,
    tcp: Tcp,
    budget: UnackedBudget,
    latest: Stamp,
}

impl Reassembler {
    pub fn packet(&mut self, packet: &Packet<'_>, sink: &mut impl StreamSink) {
        let span = Span::of(packet);
        self.counters.packets += 1;
        self.counters.cut_packets += u64::from(span.missing > 0);
        if let Some(time) = packet.time {
            self.counters.first_time = Some(self.counters.first_time.map_or(time, |first| first.min(time)));
            self.counters.last_time = self.counters.last_time.max(packet.time);
        }
        self.clock.see_packet(packet.time);
        self.latest = Stamp { packet: Some(packet.number), time: packet.time };

        let mut datagram = self.read(Layer::Link(packet.link), Hosts::default(), span, sink);
        while let Some((layer, hosts, payload)) = datagram {
            datagram = self.read(layer, hosts, payload.span(), sink);
        }
        self.tcp.catch_up(&mut Context {
            sink,
            counters: &mut self.counters,
            budget: &mut self.budget,
            now: self.clock.now(),
        });
    }

    /// Says where the next packets come from, if there are several capture files.
    #[inline]
    pub fn set_source(&mut self, source: Source) {
        self.tcp.source = source;
    }

    /// Some of the files are known to hold the same packets. `clock_remark` is added to the notice that says so.
    pub fn expect_overlap(&mut self, clock_remark: String) {
        self.tcp.expect_overlap(clock_remark);
    }

    /// The route under which the segments of `route` are delivered, which differs for a copy on the other side of NAT.
    pub fn original_route(&self, route: Route) -> Route {
        self.tcp.original_route(route)
    }

    /// The source has had nothing for `waited` more of wall time, since the last packet or the last call of this.
    pub fn idle(&mut self, waited: Duration, sink: &mut impl StreamSink) {
        self.clock.wait(waited);
        self.tcp.catch_up(&mut Context {
            sink,
            counters: &mut self.counters,
            budget: &mut self.budget,
            now: self.clock.now(),
        });
        sink.idle();
    }

    /// Delivers what is held and closes every connection.
    pub fn finish(&mut self, sink: &mut impl StreamSink) {
        self.tcp.finish(
            self.latest,
            &mut Context { sink, counters: &mut self.counters, budget: &mut self.budget, now: self.clock.now() },
        );
        self.fragments.finish();
        let given_up = self.fragments.given_up();
        self.counters.fragments_given_up = given_up.datagrams;
        if given_up.datagrams > 0 {
            let message = &format!(
                "gave up on {} fragmented IP datagram(s): a fragment was not captured (a filter by port drops all but \
                 the first), or over {} MiB of fragments were waiting",
                given_up.datagrams,
                fragments::MAX_BYTES >> 20
            );
            sink.notice(Notice { flow: None, code: "ip-fragments", message, is_damage: given_up.any_tcp }, self.latest);
        }
    }

    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Returns the datagram that a fragment completes, which is still to be read.
    #[inline]
    fn read(
        &mut self,
        layer: Layer,
        hosts: Hosts,
        span: Span<'_>,
        sink: &mut impl StreamSink,
    ) -> Option<(Layer, Hosts, Payload)> {
        let (counters, now) = (&mut self.counters, self.clock.now());
        match layers::peel(layer, hosts, span) {
            End::Tcp(ref mut segment) => {
                counters.tcp_packets += 1;
                // A mirror port, or a tool that rewrote the file, may cut a packet without recording it.
                counters.cut_packets += u64::from(segment.payload.missing > 0 && span.missing == 0);
                self.tcp.segment(segment, self.latest, &mut Context { sink, counters, budget: &mut self.budget, now });
            }
            End::UnreadableTcp => {
                counters.tcp_packets += 1;
                counters.malformed_packets += u64::from(span.missing == 0);
            }
            End::Udp { is_memcached } => {
                counters.udp_packets += 1;
                counters.memcached_udp_packets += u64::from(is_memcached);
            }
            End::Fragment(fragment) => {
                let payload = self.fragments.add(&fragment, now);
                counters.fragments_given_up = self.fragments.given_up().datagrams;
                return Some((Layer::InIp(fragment.datagram.protocol), fragment.datagram.hosts, payload?));
            }
            End::UnreadLink(link) => *counters.unread_links.entry(link).or_default() += 1,
            End::Other => counters.other_packets += 1,
            End::Unreadable => counters.malformed_packets += u64::from(span.missing == 0),
        }
        None
    }
}
