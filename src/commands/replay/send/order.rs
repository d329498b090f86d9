//! Keeps the requests for one document in the capture's order, across connections.
//!
//! A read waits for the write before it, and a write for all since the write before it. Within a lane the server keeps
//! the order, so only a request with a CAS waits there: it needs the replies.

use std::time::Duration;

use super::window::Window;
use crate::commands::replay::Settings;
use crate::commands::replay::step::{Document, Step, StepId};
use crate::recent::Recent;

/// More than the steps that a window holds.
const MAX_DOCUMENTS: usize = 50_000;
/// A few hot keys can make all connections take turns. So in a run longer than this, the order yields to the pace.
const SHORT_RUN: u64 = 10_000;
/// At full speed, it is given up once more than one step in this many has had to wait.
const STEPS_PER_WAIT: u64 = 1000;
/// At any other, a step that is this late does not wait.
const MAX_LATENESS: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default)]
struct Latest {
    step: Option<StepId>,
    write: Option<StepId>,
    has_met_cas: bool,
}

/// A step's place among those for its document.
#[derive(Clone, Copy, Default)]
pub struct Position {
    previous: Option<StepId>,
    /// The latest step that it may still have to wait for.
    awaits: Option<StepId>,
    /// Its document is updated by CAS, and so always keeps its order.
    is_strict: bool,
    has_waited: bool,
    /// It went without waiting, so its end says nothing of the steps before it.
    has_jumped: bool,
}

pub struct Order {
    latest: Recent<Document, Latest, MAX_DOCUMENTS>,
    may_give_up: bool,
    steps: u64,
    waits: u64,
    is_given_up: bool,
    is_broken: bool,
}

impl Order {
    pub fn new(settings: &Settings) -> Order {
        let may_give_up = !settings.keeps_order && !settings.applies_changes;
        Order { latest: Recent::reserved(), may_give_up, steps: 0, waits: 0, is_given_up: false, is_broken: false }
    }

    pub fn is_broken(&self) -> bool {
        self.is_broken
    }

    pub fn position(&mut self, step: &Step) -> Position {
        let Some(document) = step.subject.document.filter(|_| !step.is_done) else { return Position::default() };
        self.steps += 1;
        let latest = self.latest.entry(document);
        latest.has_met_cas |= step.cas().is_some();
        let awaits = if step.is_write() { latest.step } else { latest.write };
        let position = Position { previous: latest.step, awaits, is_strict: latest.has_met_cas, ..Position::default() };
        latest.step = Some(step.id);
        latest.write = if step.is_write() { latest.step } else { latest.write };
        position
    }

    /// An earlier step that must be done before this one is sent. At full speed there is no `lateness`.
    pub fn obstacle(&mut self, id: StepId, lateness: Option<Duration>, window: &mut Window) -> Option<StepId> {
        let (_, step, slot) = window.get(id)?;
        let mut position = slot.position;
        position.awaits?;
        position.has_jumped = self.is_given_up && !position.is_strict;
        position.awaits = if position.has_jumped { None } else { first_undone(step, position.awaits, window) };
        if position.awaits.is_some() && !position.is_strict {
            self.waits += u64::from(!position.has_waited);
            position.has_waited = true;
            let is_costly = lateness.map_or(self.waits > self.steps / STEPS_PER_WAIT, |late| late > MAX_LATENESS);
            if is_costly && self.may_give_up && self.steps > SHORT_RUN {
                (self.is_broken, self.is_given_up) = (true, lateness.is_none());
                (position.awaits, position.has_jumped) = (None, true);
            }
        }
        window.get_mut(id)?.1.position = position;
        position.awaits
    }
}

/// Goes back from `from` to the first step that `step` must wait for.
fn first_undone(step: &Step, mut from: Option<StepId>, window: &Window) -> Option<StepId> {
    loop {
        let (_, earlier, slot) = window.get(from?)?;
        if !earlier.is_done && (earlier.lane != step.lane || step.cas().is_some()) {
            return from;
        }
        let covers_the_rest = !step.is_write() || (earlier.is_write() && !slot.position.has_jumped);
        from = slot.position.previous.filter(|_| !covers_the_rest);
    }
}
