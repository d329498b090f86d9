//! An open connection, which may turn out to carry frames or something else.

use super::Foreign;
use super::connection_state::{ConnectionState, Peer};
use super::framing::foreign::{self, is_usual_port, rules_out_frames};
use super::framing::framer::{Found, Framer};
use super::shared::Shared;
use crate::frame::{EventSink, Incident, StreamPlace};
use crate::protocol::words;
use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Origin, Side, Stamp};

/// Damage before the first frame is held back in case there is none. Past this many pieces, they are added up.
const MAX_WITHHELD: usize = 8;

#[derive(Debug)]
pub struct Flow {
    id: FlowId,
    opening: Opening,
    pub framers: [Framer; 2],
    /// `None` until the first frame.
    pub state: Option<Box<ConnectionState>>,
    withheld: Vec<(Incident, Stamp)>,
    /// What its first bytes look like.
    looks: Option<Foreign>,
    /// `None` until bytes have come that tell whether it may carry frames.
    is_ruled_out: Option<bool>,
    /// What the server said in text, which is told once the connection is known to matter.
    text_answer: Option<String>,
    bytes_before_frames: u64,
    pub unheard: Option<Side>,
}

impl Flow {
    pub fn new(id: FlowId, opening: Opening, max_frame: usize) -> Flow {
        Flow {
            id,
            opening,
            framers: Side::BOTH.map(|_| Framer::new(opening, max_frame)),
            state: None,
            withheld: Vec::new(),
            looks: None,
            is_ruled_out: None,
            text_answer: None,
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
            if self.is_ruled_out.is_none() {
                self.see_first_bytes(side, bytes);
            }
            if self.is_ruled_out == Some(true) {
                return;
            }
        }
        self.drive(side, shared, |framer, out| framer.data(bytes, at, out));
    }

    #[cold]
    fn see_first_bytes(&mut self, side: Side, bytes: &[u8]) {
        let looks = *self.looks.get_or_insert(Foreign::of(bytes));
        // A server may greet or refuse in text before the client has sent its first frame.
        if side == Side::Second && looks == Foreign::Unknown && foreign::is_text(bytes) {
            return;
        }
        let server_port = self.opening.ends.map(|[_, server]| server.port());
        let is_ruled_out = self.opening.origin == Origin::Handshake && rules_out_frames(bytes, server_port);
        if is_ruled_out {
            log::debug!("a connection{} is passed over: it starts with no magic", between(&self.opening));
        }
        self.is_ruled_out = Some(is_ruled_out);
    }

    pub fn gap(&mut self, side: Side, gap: Gap, at: Stamp, shared: &mut Shared<impl EventSink>) {
        if !*self.is_ruled_out.get_or_insert(false) {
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
        let has_usual_port = self.opening.ends.iter().flatten().any(|end| is_usual_port(end.port()));
        if let Some(message) = &self.text_answer
            && (has_usual_port || self.opening.origin == Origin::Pasted)
        {
            tell_text_answer(message, at, shared);
        }
        if let Some([one, other]) = self.opening.ends.filter(|_| has_usual_port)
            && let Some(why) = refusal.filter(|_| looks == Foreign::Unknown)
        {
            let mut bytes = String::new();
            words::count(self.bytes_before_frames, "byte", &mut bytes);
            let message = &format!("no frame in the {bytes} between {one} and {other}: {why}");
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
                Found::Frame(message, from_end) => {
                    let state = self.state.get_or_insert_with(|| {
                        let mut state = ConnectionState::open(self.opening, side, &message.header, at, shared);
                        self.withheld.drain(..).for_each(|(incident, at)| state.damage(&incident, at, shared));
                        self.text_answer.take().inspect(|message| tell_text_answer(message, at, shared));
                        other.is_proven = true;
                        Box::new(state)
                    });
                    shared.sink.place_of_next_frame(StreamPlace { flow: self.id, side, from_end });
                    state.frame(side, message, at, peer, shared);
                    return shared.findings.clear();
                }
                Found::Hint(hint) => return shared.findings.push(hint.clone()),
                Found::Text(line) => {
                    match describe_text_answer(&self.opening, side, line) {
                        Some(message) if self.state.is_some() => tell_text_answer(&message, at, shared),
                        message => self.text_answer = self.text_answer.take().or(message),
                    }
                    return;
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

/// `None` unless the line is a server's. A client's may hold a password.
fn describe_text_answer(opening: &Opening, side: Side, line: &str) -> Option<String> {
    let is_server = opening.origin == Origin::Handshake && side == Side::Second;
    let meaning = foreign::meaning_of_answer(line).or(is_server.then_some(foreign::ANOTHER_SERVICE))?;
    let address = opening.ends.map(|ends| format!(" at {}", ends[side.index()])).unwrap_or_default();
    Some(format!("the server{address} answered in text, with {line:?}: {meaning}"))
}

fn tell_text_answer(message: &str, at: Stamp, shared: &mut Shared<impl EventSink>) {
    shared.notice(Notice { flow: None, code: "text-answer", message, is_damage: true }, at);
}

fn between(opening: &Opening) -> String {
    opening.ends.map(|[one, other]| format!(" between {one} and {other}")).unwrap_or_default()
}

fn withhold(withheld: &mut Vec<(Incident, Stamp)>, incident: Incident, at: Stamp) {
    for (earlier, _) in withheld.iter_mut().skip(MAX_WITHHELD) {
        match (earlier, &incident) {
            (Incident::Skipped { side, bytes, .. }, Incident::Skipped { side: new_side, bytes: more, .. })
                if side == new_side =>
            {
                *bytes += more;
                return;
            }
            (Incident::Gap { side, gap, is_inside_frame }, Incident::Gap { side: new_side, gap: more, .. })
                if side == new_side =>
            {
                *is_inside_frame = false;
                gap.bytes = gap.bytes.zip(more.bytes).map(|(bytes, more)| bytes.saturating_add(more));
                return;
            }
            _ => {}
        }
    }
    withheld.push((incident, at));
}
