//! Finds capture files that hold the same packets, and how far apart their clocks are, before they are read.
//!
//! The first segments of every file are remembered, and the start of every file is searched for those of the others. A
//! segment that two files hold gives a difference of times, which is the clocks' offset plus the time on the way. The
//! time on the way has one sign for requests and the other for replies, so the two directions together give the offset,
//! and also which file is nearer to the clients. That file's clock is the one that the others are set to.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::LinkType;
use super::layers::{self, End, Hosts, Layer, Span};
use super::tcp::{Fingerprint, Numbers};
use crate::stream::Timestamp;

/// With more files, the clocks are taken as they are.
pub const MAX_FILES: usize = 64;
/// These are shared out among the files.
const MAX_REMEMBERED: usize = 8192;
pub const MAX_SEARCHED_PACKETS: usize = 400_000;
/// Enough for a median that retransmissions do not move.
const ENOUGH_MATCHES: usize = 256;

/// For one pair of files, the second's time minus the first's, of segments to servers and of segments to clients.
type Differences = [Vec<i64>; 2];

#[derive(Clone, Copy, Default)]
struct Progress {
    packets: usize,
    remembered: usize,
    searched: usize,
    matches: usize,
}

pub struct Overlap {
    starts: HashMap<u64, (usize, Timestamp, Fingerprint)>,
    differences: BTreeMap<[usize; 2], Differences>,
    files: Vec<Progress>,
}

/// Where a file stands against another, in nanoseconds.
#[derive(Clone, Copy, Default)]
struct Standing {
    /// How far its clock is ahead.
    offset: i64,
    /// How much nearer it is to the servers.
    distance: i64,
}

impl Overlap {
    pub fn new(files: usize) -> Overlap {
        Overlap { starts: HashMap::default(), differences: BTreeMap::new(), files: vec![Progress::default(); files] }
    }

    /// Takes the first packets of a file. Returns whether it wants another.
    pub fn remember(&mut self, file: usize, link: LinkType, time: Option<Timestamp>, data: &[u8]) -> bool {
        let (share, progress) = (self.files.len(), &mut self.files[file]);
        progress.packets += 1;
        if let Some((time, fingerprint)) = time.zip(fingerprint(link, data)) {
            progress.remembered += 1;
            self.starts.entry(fingerprint.key).or_insert((file, time, fingerprint));
        }
        progress.remembered < MAX_REMEMBERED / share && progress.packets < MAX_SEARCHED_PACKETS / share
    }

    /// Takes the packets of a file again, after all files' starts. Returns whether it wants another.
    pub fn search(&mut self, file: usize, link: LinkType, time: Option<Timestamp>, data: &[u8]) -> bool {
        if let Some((time, fingerprint)) = time.zip(fingerprint(link, data))
            && let Some(&(other, other_time, known)) = self.starts.get(&fingerprint.key)
            && other != file
            && fingerprint.may_be_copy_of(&known)
        {
            let (first, second) = if other < file { (other_time, time) } else { (time, other_time) };
            let differences = self.differences.entry([other.min(file), other.max(file)]).or_default();
            differences[usize::from(!known.route.is_from_client())].push(second.0.saturating_sub(first.0));
            self.files[file].matches += 1;
        }
        let (share, progress) = (self.files.len(), &mut self.files[file]);
        progress.searched += 1;
        progress.matches < ENOUGH_MATCHES && progress.searched < MAX_SEARCHED_PACKETS / share
    }

    /// How many nanoseconds each file's clock is ahead. `None` if no two files hold the same packets.
    pub fn offsets(self) -> Option<Vec<i64>> {
        let pairs: Vec<_> = self.differences.into_iter().map(|(files, it)| (files, Standing::of(it))).collect();
        let mut offsets = vec![None; self.files.len()];
        for file in 0..offsets.len() {
            if offsets[file].is_some() {
                continue;
            }
            let group = group_of(file, &pairs);
            let nearest = group.values().min_by_key(|standing| standing.distance).copied().unwrap_or_default();
            for (member, standing) in group {
                offsets[member] = Some(standing.offset.saturating_sub(nearest.offset));
            }
        }
        (!pairs.is_empty()).then(|| offsets.into_iter().flatten().collect())
    }
}

impl Standing {
    fn of(differences: Differences) -> Standing {
        let [to_server, to_client] = differences.map(|mut differences| {
            differences.sort_unstable();
            differences.get(differences.len() / 2).copied()
        });
        let (Some(to_server), Some(to_client)) = (to_server.or(to_client), to_client.or(to_server)) else {
            return Standing::default();
        };
        // Clocks on which no packet arrives before it was sent are left alone.
        let is_plausible = to_server.signum() != to_client.signum();
        Standing {
            offset: if is_plausible { 0 } else { to_server.midpoint(to_client) },
            distance: to_server.saturating_sub(to_client) / 2,
        }
    }

    fn plus(self, step: Standing, sign: i64) -> Standing {
        Standing {
            offset: self.offset.saturating_add(step.offset.saturating_mul(sign)),
            distance: self.distance.saturating_add(step.distance.saturating_mul(sign)),
        }
    }
}

/// The files that share packets with `file`, directly or through others, and where they stand against it.
fn group_of(file: usize, pairs: &[([usize; 2], Standing)]) -> BTreeMap<usize, Standing> {
    let mut group = BTreeMap::from([(file, Standing::default())]);
    let mut unvisited = vec![file];
    while let Some(member) = unvisited.pop() {
        for &([first, second], step) in pairs.iter().filter(|(files, _)| files.contains(&member)) {
            let (other, sign) = if first == member { (second, 1) } else { (first, -1) };
            if !group.contains_key(&other) {
                group.insert(other, group[&member].plus(step, sign));
                unvisited.push(other);
            }
        }
    }
    group
}

fn fingerprint(link: LinkType, data: &[u8]) -> Option<Fingerprint> {
    let End::Tcp(segment) = layers::peel(Layer::Link(link), Hosts::default(), Span { bytes: data, missing: 0 }) else {
        return None;
    };
    Fingerprint::of(&segment).filter(|fingerprint| fingerprint.numbers != Numbers::Written)
}
