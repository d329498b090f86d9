//! Reads an interface until it is told to stop.

use std::net::IpAddr;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::pipe::POLL_INTERVAL;
use super::stages::InputStages;
use super::{Ports, Report, Settings, announce};
use crate::input::capture::Writer;
use crate::input::capture::live::{self, Interface};
use crate::stream::{StreamSink, Timestamp};

pub(super) struct Capture {
    interface: Interface,
    writer: Option<Writer>,
    name: String,
}

impl Capture {
    pub fn open(
        name: &str,
        ports: &Ports,
        hosts: &[IpAddr],
        write: Option<&Path>,
        settings: &Settings,
    ) -> Result<Self> {
        let interface = Interface::open(name, ports, hosts)?;
        let writer = write.map(|path| create_writer(path, settings)).transpose()?;
        // A key log is opened again and again, and may be another user's.
        if settings.keylog.is_none() {
            live::give_up_privileges().context("cannot give up privileges")?;
        }
        announce(&format!("Listening on {name}, {ports}. Ctrl-C ends it."));
        Ok(Self { interface, writer, name: name.into() })
    }

    pub fn read(mut self, mut stages: InputStages<'_, impl StreamSink>) -> Result<Report> {
        stages.has_capture = true;
        stages.tls.set_live(true);
        let outcome = self.listen(&mut stages).and_then(|()| self.drain(&mut stages));
        let closed = self.writer.map_or(Ok(()), |mut writer| {
            writer.statistics(Timestamp::now(), stages.dropped);
            writer.flush()
        });
        if let Err(error) = outcome.and(closed) {
            stages.fail(error);
        }
        stages.finish()
    }

    fn listen(&mut self, stages: &mut InputStages<'_, impl StreamSink>) -> Result<()> {
        let mut waited = Duration::ZERO;
        while !stages.is_done() {
            if self.take_block(stages)? {
                waited = Duration::ZERO;
                continue;
            }
            self.writer.as_mut().map_or(Ok(()), Writer::flush)?;
            stages.idle(waited);
            let start = Instant::now();
            self.interface.wait(POLL_INTERVAL).with_context(|| format!("the capture on {} has ended", self.name))?;
            waited = start.elapsed();
        }
        Ok(())
    }

    /// Reads what had arrived when the stop came.
    fn drain(&mut self, stages: &mut InputStages<'_, impl StreamSink>) -> Result<()> {
        self.interface.shut()?;
        let deadline = Instant::now() + Interface::MAX_DELAY;
        while !stages.tls.is_done() {
            let time_left = deadline.checked_duration_since(Instant::now());
            if !self.take_block(stages)? {
                let Some(time_left) = time_left else { break };
                self.interface.wait(time_left.max(Duration::from_millis(1)))?;
            }
        }
        Ok(())
    }

    /// Returns whether a block was ready.
    fn take_block(&mut self, stages: &mut InputStages<'_, impl StreamSink>) -> Result<bool> {
        let Some(arrivals) = self.interface.arrivals() else { return Ok(false) };
        for packet in arrivals {
            if let Some(writer) = &mut self.writer {
                writer.packet(Interface::LINK, packet.time, packet.data, packet.wire_length)?;
            }
            stages.packet(Interface::LINK, Some(packet.time), packet.data, packet.wire_length);
            if stages.tls.is_done() {
                break;
            }
        }
        let dropped = self.interface.release()?;
        if dropped > 0 && stages.dropped == 0 {
            stages.damage(
                "packets-dropped",
                "the kernel is dropping packets, which come faster than they are shown; narrow --port and --host, \
                 or send the output to a file",
            );
        }
        stages.dropped += u64::from(dropped);
        Ok(true)
    }
}

fn create_writer(path: &Path, settings: &Settings) -> Result<Writer> {
    let is_new = path.symlink_metadata().is_err();
    let mut writer = Writer::create(path, &settings.paths()?)?;
    writer.interface(Interface::LINK);
    // Only its owner can read it. Some file systems have no owners to change.
    if let Some(user) = live::sudo_user().filter(|_| is_new) {
        _ = std::os::unix::fs::fchown(writer.file(), Some(user.id), Some(user.group));
    }
    Ok(writer)
}
