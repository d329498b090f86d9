//! An open connection, which may turn out to carry frames or something else.

use super::Foreign;
use super::connection_state::{ConnectionState, Peer};
use super::framing::foreign::{is_usual_port, rules_out_frames};
use super::framing::framer::{Found, Framer};
use super::shared::Shared;
use crate::frame::{EventSink, Incident};
use crate::stream::{Ending, Gap, Notice, Opening, Origin, Side, Stamp};

/// Damage before the first frame is held back in case there is none. Past this many pieces, they are added up.
const MAX_WITHHELD: usize = 8;

#[derive(Debug)]
pub struct Flow {
    opening: Opening,
    pub framers: [Framer; 2],
    /// `None` until the first frame.
    pub state: Option<Box<ConnectionState>>,
    withheld: Vec<(Incident, Stamp)>,
    /// What its first bytes look like.
    looks: Option<Foreign>,
    is_ruled_out: bool,
    bytes_before_frames: u64,
    pub unheard: Option<Side>,
}

impl Flow {
    pub fn new(opening: Opening, max_frame: usize) -> Flow {
        Flow {
            opening,
            framers: Side::BOTH.map(|_| Framer::new(opening.origin, max_frame)),
            state: None,
            withheld: Vec::new(),
            looks: None,
            is_ruled_out: false,
            bytes_before_frames: 0,
            unheard: None,
        }
    }

    pub fn holds_bytes(&self) -> bool {
        self.framers.iter().any(Framer::holds_bytes)
    }

    #[inline]
    pub fn data(&mut self, side: Side, bytes: &[u8], at: Stamp, shared: &mut Shared<impl EventSink>) {
        if self.state.is_none() {
            self.bytes_before_frames += bytes.len() as u64;
            if self.looks.is_none() {
                self.looks = Some(Foreign::of(bytes));
                let server_port = self.opening.ends.map(|[_, server]| server.port());
                self.is_ruled_out = self.opening.origin == Origin::Handshake && rules_out_frames(bytes, server_port);
            }
            if self.is_ruled_out {
                return;
            }
        }
        self.drive(side, shared, |framer, out| framer.data(bytes, at, out));
    }

    pub fn gap(&mut self, side: Side, gap: Gap, at: Stamp, shared: &mut Shared<impl EventSink>) {
        if !self.is_ruled_out {
            self.looks.get_or_insert(Foreign::Unknown);
            self.drive(side, shared, |framer, out| framer.gap(gap, at, out));
        }
    }

    /// Makes what it can of the bytes that a side holds.
    pub fn flush(&mut self, side: Side, shared: &mut Shared<impl EventSink>) {
        self.drive(side, shared, |framer, out| framer.finish(out));
    }

    pub fn close(mut self, ending: Ending, at: Stamp, shared: &mut Shared<impl EventSink>) {
        for side in Side::BOTH {
            self.flush(side, shared);
        }
        match self.state {
            Some(state) => state.close(ending, self.unheard, at, shared),
            None => self.close_without_frames(at, shared),
        }
    }

    fn close_without_frames(&self, at: Stamp, shared: &mut Shared<impl EventSink>) {
        let looks = self.looks.unwrap_or(Foreign::Unknown);
        *shared.totals.foreign.entry(looks).or_default() += 1;
        shared.totals.foreign_bytes += self.bytes_before_frames;
        let refusal = self.withheld.iter().find_map(|(incident, _)| match incident {
            Incident::Skipped { why, .. } => Some(*why),
            _ => None,
        });
        shared.totals.first_refusal = shared.totals.first_refusal.or(refusal);
        if let Some([one, other]) = self.opening.ends.filter(|ends| ends.iter().any(|end| is_usual_port(end.port())))
            && let Some(why) = refusal.filter(|_| looks == Foreign::Unknown)
        {
            let bytes = self.bytes_before_frames;
            let message = &format!("no frame in the {bytes} bytes between {one} and {other}: {why}");
            shared.notice(Notice { flow: None, code: "no-frames", message, is_damage: true }, at);
        }
    }

    /// Runs a step of a side's framer, and passes on what it finds.
    #[inline]
    fn drive<S: EventSink>(
        &mut self,
        side: Side,
        shared: &mut Shared<S>,
        step: impl FnOnce(&mut Framer, &mut dyn FnMut(Found, Stamp)),
    ) {
        let [first, second] = &mut self.framers;
        let (framer, other) = if side == Side::First { (first, second) } else { (second, first) };
        let peer = Peer { holds_bytes: other.holds_bytes(), under_way: other.under_way() };
        step(framer, &mut |found, at| {
            let incident = match found {
                Found::Frame(message) => {
                    let state = self.state.get_or_insert_with(|| {
                        let mut state = ConnectionState::open(self.opening, side, &message.header, at, shared);
                        self.withheld.drain(..).for_each(|(incident, at)| state.damage(&incident, at, shared));
                        other.is_proven = true;
                        Box::new(state)
                    });
                    return state.frame(side, message, at, peer, shared);
                }
                Found::Gap { gap, is_inside_frame } => Incident::Gap { side, gap, is_inside_frame },
                Found::Skipped { bytes, why } => Incident::Skipped { side, bytes, why },
            };
            match &mut self.state {
                Some(state) => state.damage(&incident, at, shared),
                None => withhold(&mut self.withheld, incident, at),
            }
        });
    }
}

fn withhold(withheld: &mut Vec<(Incident, Stamp)>, incident: Incident, at: Stamp) {
    for (earlier, _) in withheld.iter_mut().skip(MAX_WITHHELD) {
        match (earlier, &incident) {
            (Incident::Skipped { side, bytes, .. }, Incident::Skipped { side: new_side, bytes: more, .. })
                if side == new_side =>
            {
                return *bytes += more;
            }
            (Incident::Gap { side, gap, is_inside_frame }, Incident::Gap { side: new_side, gap: more, .. })
                if side == new_side =>
            {
                *is_inside_frame = false;
                return gap.bytes = gap.bytes.zip(more.bytes).map(|(bytes, more)| bytes.saturating_add(more));
            }
            _ => {}
        }
    }
    withheld.push((incident, at));
}
