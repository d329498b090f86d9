//! What a run replaced, kept and dropped.

use super::Level;
use crate::output::units::{count, grouped};

/// Counts places in frames, not different values.
#[derive(Clone, Copy, Debug, Default)]
pub struct Replaced {
    pub keys: u64,
    pub values: u64,
    /// Paths, the names of xattrs, and whatever else is private.
    pub other_texts: u64,
    pub credentials: u64,
    pub hosts: u64,
    /// Replaced only at the full level.
    pub names: u64,
    pub zeroed_bytes: u64,
}

#[derive(Debug)]
pub struct Summary {
    pub level: Level,
    pub replaced: Replaced,
    pub frames: u64,
    pub connections: u64,
    pub made_up_frames: u64,
    pub kept_packets: u64,
    pub dropped_packets: u64,
    /// Segments that were left as zeros at a limit.
    pub given_up: u64,
}

impl Summary {
    /// Each line with its heading.
    pub fn lines(&self) -> Vec<(&'static str, String)> {
        let Replaced { keys, values, other_texts, credentials, hosts, names, zeroed_bytes } = self.replaced;
        let names = format!("{} of buckets, scopes, collections and clients", count(names, "name"));
        let mut replaced = format!(
            "{}, {}, {}, {} of logins, {} in frames, and every IP and MAC address",
            count(keys, "key"),
            count(values, "value"),
            count(other_texts, "other private field"),
            count(credentials, "field"),
            count(hosts, "host name"),
        );
        let mut kept = format!(
            "{} on {}, in {}",
            count(self.frames, "frame"),
            count(self.connections, "connection"),
            count(self.kept_packets, "original packet")
        );
        if self.made_up_frames > 0 {
            kept += &format!(" and in made-up segments ({} pasted or decrypted)", grouped(self.made_up_frames));
        }
        kept += "; their sizes, times, ports, vbuckets, CAS values and patterns of access";
        match self.level {
            Level::Partial => kept += &format!("; {names}, which --level full replaces"),
            Level::Full => replaced += &format!("; {names}"),
        }
        let dropped = format!(
            "{} of other traffic or of TLS, and any comments and TLS secrets in the file",
            count(self.dropped_packets, "packet")
        );
        let zeroed = format!("{} that could not be decoded", count(zeroed_bytes, "byte"));
        vec![("replaced: ", replaced), ("zeroed: ", zeroed), ("kept: ", kept), ("dropped: ", dropped)]
    }
}
