//! An open interface, whose packets come a block at a time.

use std::mem::offset_of;
use std::net::IpAddr;
use std::time::Duration;
use std::{env, fs, io};

use anyhow::{Context, Result, anyhow};
use libc::{tpacket_hdr_v1, tpacket3_hdr};

use super::ring::{self, BLOCK_HEADER, BLOCK_TIMEOUT, Ring};
use super::{OTHER_WAYS_TO_WATCH, Ports, filter};
use crate::input::net::LinkType;
use crate::stream::Timestamp;

const ALL_INTERFACES: &str = "any";

pub struct Interface(Ring);

pub struct Arrival<'a> {
    pub time: Timestamp,
    pub data: &'a [u8],
    pub wire_length: u32,
}

impl Interface {
    /// The kernel takes the link header off, so every kind of interface reads alike.
    pub const LINK: LinkType = LinkType::RAW;
    /// The longest that the kernel keeps a packet back, with room to spare.
    pub const MAX_DELAY: Duration = BLOCK_TIMEOUT.saturating_mul(3);

    /// Without `hosts`, packets of any host are taken.
    pub fn open(name: &str, ports: &Ports, hosts: &[IpAddr]) -> Result<Interface> {
        let index = match name {
            ALL_INTERFACES => None,
            _ => Some(ring::interface_index(name).with_context(|| unknown_interface(name))?),
        };
        let program = filter::program(ports, hosts);
        anyhow::ensure!(program.len() <= libc::BPF_MAXINSNS as usize, "too many ports and hosts for a kernel filter");
        Ring::open(index, &program).map(Interface).map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied => anyhow!(no_permission(name)),
            _ => anyhow!(error).context(format!("cannot capture on {name}")),
        })
    }

    /// The packets of the next block, if it is ready. They come again until `release` is called.
    pub fn arrivals(&self) -> Option<impl Iterator<Item = Arrival<'_>>> {
        let block = self.0.block()?;
        let word = |at: usize| block.get(at..)?.first_chunk().copied().map(u32::from_ne_bytes);
        let count = word(BLOCK_HEADER + offset_of!(tpacket_hdr_v1, num_pkts))?;
        let mut start = word(BLOCK_HEADER + offset_of!(tpacket_hdr_v1, offset_to_first_pkt))? as usize;
        Some((0..count).map_while(move |_| {
            let field = |offset| word(start + offset);
            let data_offset =
                u16::from_ne_bytes(*block.get(start + offset_of!(tpacket3_hdr, tp_net)..)?.first_chunk()?);
            let length = field(offset_of!(tpacket3_hdr, tp_snaplen))? as usize;
            let seconds = i64::from(field(offset_of!(tpacket3_hdr, tp_sec))?);
            let arrival = Arrival {
                time: Timestamp(seconds * 1_000_000_000 + i64::from(field(offset_of!(tpacket3_hdr, tp_nsec))?)),
                data: block.get(start + usize::from(data_offset)..)?.get(..length)?,
                wire_length: field(offset_of!(tpacket3_hdr, tp_len))?,
            };
            start += field(offset_of!(tpacket3_hdr, tp_next_offset))? as usize;
            Some(arrival)
        }))
    }

    /// Gives the block back, and returns how many packets the kernel has dropped since the last time.
    pub fn release(&mut self) -> io::Result<u32> {
        self.0.release();
        self.0.take_dropped()
    }

    pub fn wait(&self, timeout: Duration) -> io::Result<()> {
        self.0.wait(timeout)
    }

    /// Takes no new packets. Those that have arrived can still be read.
    pub fn shut(&self) -> io::Result<()> {
        self.0.set_filter(&filter::nothing())
    }
}

fn unknown_interface(name: &str) -> String {
    let table = fs::read_to_string("/proc/net/dev").unwrap_or_default();
    let names = table.lines().filter_map(|row| Some(row.rsplit_once(':')?.0.trim()));
    let names: Vec<_> = names.chain([ALL_INTERFACES]).collect();
    format!("there is no interface {name:?}; choose one of {}", names.join(", "))
}

fn no_permission(name: &str) -> String {
    let program = env::current_exe().unwrap_or_else(|_| "mcbp-dump".into());
    format!(
        "no permission to capture on {name}: that needs the capability CAP_NET_RAW. Run this with sudo, or grant it \
         once:\n    sudo setcap cap_net_raw+ep {}\n{OTHER_WAYS_TO_WATCH}",
        program.display()
    )
}
