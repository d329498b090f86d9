//! The stages that every input feeds, and what went wrong on the way.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::io;
use std::num::NonZeroU64;
use std::time::Duration;

use anyhow::{Error, Result};

use super::multiplexer::Multiplexer;
use super::pipe::Watcher;
use super::{PacketSink, Report};
use crate::input::net::{LinkType, Packet, Reassembler};
use crate::input::tls::{Decrypting, KeyLog};
use crate::stop::Stop;
use crate::stream::{Notice, Stamp, StreamSink, Timestamp};

const MAX_WARNINGS: u32 = 50;

/// Shared between what parses an input and the pipe below it, which reports its silences.
pub(super) type SharedStages<'s, S> = RefCell<InputStages<'s, S>>;

pub(super) struct InputStages<'s, S: StreamSink> {
    pub tls: Decrypting<Multiplexer<'s, S>>,
    pub dropped: u64,
    pub has_capture: bool,
    pub reassembler: Reassembler,
    tap: Option<Tap<S>>,
    next_packet: NonZeroU64,
    failure: Option<Error>,
    warnings: u32,
    stop: Stop,
}

/// The methods of a [`PacketSink`], so that the code for other sinks need not know that trait.
struct Tap<S> {
    packet: fn(&mut S, &Packet<'_>, &Reassembler),
    end_of_packets: fn(&mut S, &Reassembler),
}

impl<S: PacketSink> InputStages<'_, S> {
    pub fn with_packets(self) -> Self {
        Self { tap: Some(Tap { packet: S::packet, end_of_packets: S::end_of_packets }), ..self }
    }
}

impl<'s, S: StreamSink> InputStages<'s, S> {
    pub fn new(sink: &'s mut S, keys: KeyLog, stop: Stop) -> Self {
        Self {
            tls: Decrypting::new(Multiplexer::new(sink), keys),
            dropped: 0,
            has_capture: false,
            reassembler: Reassembler::default(),
            tap: None,
            next_packet: NonZeroU64::MIN,
            failure: None,
            warnings: 0,
            stop,
        }
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.stop.is_raised() || self.tls.is_done()
    }

    #[inline]
    pub fn packet(&mut self, link: LinkType, time: Option<Timestamp>, data: &[u8], wire_length: u32) {
        let number = self.next_packet;
        self.next_packet = number.saturating_add(1);
        let packet = &Packet { number, time, link, data, wire_length };
        if let Some(tap) = &self.tap {
            (tap.packet)(self.tls.inner_mut().sink, packet, &self.reassembler);
        }
        self.reassembler.packet(packet, &mut self.tls);
    }

    pub fn idle(&mut self, waited: Duration) {
        self.reassembler.idle(waited, &mut self.tls);
    }

    pub fn multiplexer(&mut self) -> &mut Multiplexer<'s, S> {
        self.tls.inner_mut()
    }

    pub fn note(&mut self, code: &'static str, message: &str) {
        self.multiplexer().notice(Notice { flow: None, code, message, is_damage: false }, Stamp::default());
    }

    pub fn damage(&mut self, code: &'static str, message: &str) {
        self.warnings = self.warnings.saturating_add(1);
        let message = match self.warnings.cmp(&MAX_WARNINGS) {
            Ordering::Less => message,
            Ordering::Equal => "further warnings about damaged files are left out",
            Ordering::Greater => return,
        };
        self.multiplexer().notice(Notice { flow: None, code, message, is_damage: true }, Stamp::default());
    }

    /// The first failure decides how the run ends.
    pub fn fail(&mut self, error: Error) {
        match self.failure {
            None => self.failure = Some(error),
            Some(_) => self.damage("unreadable-input", &format!("{error:#}")),
        }
    }

    /// A stop breaks off a read, which is no failure.
    pub fn fail_to_read(&mut self, error: Error) {
        if !self.is_done() {
            self.fail(error);
        }
    }

    pub fn finish(mut self) -> Result<Report> {
        self.reassembler.finish(&mut self.tls);
        let (mut multiplexer, tls) = self.tls.finish();
        if let Some(tap) = &self.tap {
            (tap.end_of_packets)(multiplexer.sink, &self.reassembler);
        }
        multiplexer.progress.finish_and_clear();
        let mut report = Report {
            packets: self.reassembler.counters().clone(),
            tls,
            dropped: self.dropped,
            failure: self.failure,
            has_capture: self.has_capture,
            has_bytes: multiplexer.has_bytes,
        };
        if let Some(failure) = report.failure.take_if(|_| report.packets.packets == 0 && !report.has_bytes) {
            return Err(failure);
        }
        for (code, message) in report.losses() {
            multiplexer.notice(Notice { flow: None, code, message: &message, is_damage: true }, Stamp::default());
        }
        Ok(report)
    }
}

impl<S: StreamSink> Watcher for SharedStages<'_, S> {
    fn before_read(&self) -> io::Result<()> {
        if self.borrow().is_done() { Err(io::Error::other("the reading was stopped")) } else { Ok(()) }
    }

    fn before_wait(&self, waited: Duration) {
        self.borrow_mut().idle(waited);
    }
}
