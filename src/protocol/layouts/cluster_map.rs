//! Cluster maps and their revisions.

use super::prelude::*;
use super::secret;
use crate::protocol::cluster_map::ClusterMap;

pub const REVISION_RULE: &str = "The revision is above 0, and so is the epoch unless it is -1";

pub const KNOWN_REVISION: Extras = Extras::new(&[0, 16], revision);
/// Older releases sent no epoch, and the oldest no revision.
pub const NEW_REVISION: Extras = Extras::new(&[0, 4, 16], revision);
pub const MAP: Part = NEW_MAP.optional();
pub const NEW_MAP: Part = Part::new(read).naming_secrets();

fn revision(r: &mut Reader) -> Read {
    if r.remaining() == 4 {
        return r.u32("revision", As::Number).map(drop);
    }
    let is_checked = !r.message.header.opcode.is_from_server();
    let epoch = r.u64("epoch", As::Worked(words::signed))? as i64;
    if is_checked && epoch < 1 && epoch != -1 {
        r.refuse(Code::BadValue, format!("the epoch is {epoch}, and must be above 0, or -1"));
    }
    let revision = r.u64("revision", As::Worked(words::signed))? as i64;
    if is_checked && revision < 1 {
        r.refuse(Code::BadValue, format!("the revision is {revision}, and must be above 0"));
    }
    Ok(())
}

/// Where a map is expected, older servers and proxies may send a message instead.
pub fn read(r: &mut Reader) -> Read {
    let has = |member: &[u8]| memchr::memmem::find(r.peek(), member).is_some();
    let is_map = !r.is_cut() && r.peek().starts_with(b"{") && (has(b"\"rev\"") || has(b"\"nodes"));
    let kind = if is_map { As::SummedUp(sum_up) } else { As::Json };
    secret::text(r, kind, Privacy::Mixed(Mixed::ClusterMap)).map(drop)
}

fn sum_up(json: &[u8], out: &mut String) {
    out.push_str("cluster map");
    let map = match ClusterMap::parse(json) {
        Ok(map) => map,
        Err(error) => return out.push_str(&format!(" that cannot be read: {error}")),
    };
    if let Some(name) = &map.name {
        out.push_str(" of ");
        out.push_str(name);
    }
    for (label, number) in [(", revision ", map.rev), (", epoch ", map.rev_epoch)] {
        if let Some(number) = number {
            out.push_str(label);
            words::signed(number as u64, out);
        }
    }
    let listed = |count: usize| (count > 0).then_some(count as u64);
    let counts = [
        (listed(map.node_count()), "node"),
        (listed(map.vbucket_count()), "vbucket"),
        (map.placement.num_replicas, "replica"),
    ];
    for (count, noun) in counts {
        if let Some(count) = count {
            out.push_str(", ");
            words::count(count, noun, out);
        }
    }
    if map.is_rebalancing() {
        out.push_str(", rebalancing");
    }
}
