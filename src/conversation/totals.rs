//! What the whole input held, whatever the filters kept of it.

use std::collections::BTreeMap;

use super::Foreign;
use crate::frame::{Incident, NoReply, Skip};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    pub frames: u64,
    pub partial_frames: u64,
    /// Those that carried frames.
    pub connections: u64,
    pub gaps: u64,
    /// In the gaps whose length is known.
    pub gap_bytes: u64,
    pub skipped_bytes: u64,
    pub no_reply: BTreeMap<NoReply, u64>,
    /// Connections on which collection IDs were guessed.
    pub guessed_collections: u64,
    /// Connections without a frame, by what they seem to carry.
    pub foreign: BTreeMap<Foreign, u64>,
    pub foreign_bytes: u64,
    /// Why the first connection without a frame has none.
    pub first_refusal: Option<Skip>,
    pub damage_notices: u64,
}

impl Totals {
    pub fn without_reply(&self, why: NoReply) -> u64 {
        self.no_reply.get(&why).copied().unwrap_or(0)
    }

    /// Whether some of the protocol's bytes could not be read.
    pub fn has_damage(&self) -> bool {
        self.partial_frames + self.gaps + self.skipped_bytes + self.damage_notices > 0
    }

    pub(super) fn count(&mut self, incident: &Incident) {
        match incident {
            Incident::Opened => self.connections += 1,
            Incident::Closed(_) | Incident::Delay(_) => {}
            Incident::Gap { gap, .. } => {
                self.gaps += 1;
                self.gap_bytes = self.gap_bytes.saturating_add(gap.bytes.unwrap_or(0));
            }
            Incident::Skipped { bytes, .. } => self.skipped_bytes += bytes,
            Incident::NoReply { why, .. } => *self.no_reply.entry(*why).or_default() += 1,
        }
    }
}
