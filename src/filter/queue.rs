//! Events that wait, in order, behind an exchange that is not yet decided.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::frame::{Connection, Delay, Event, Frame, Incident, OwnedFrame};
use crate::stream::Stamp;

pub enum QueuedEvent {
    Frame(Box<OwnedFrame>),
    Incident(Arc<Connection>, Box<(Incident, Stamp)>),
}

impl QueuedEvent {
    pub fn frame(frame: &Frame) -> QueuedEvent {
        QueuedEvent::Frame(Box::new(OwnedFrame::new(frame)))
    }

    pub fn incident(on: &Arc<Connection>, incident: &Incident, at: Stamp) -> QueuedEvent {
        QueuedEvent::Incident(Arc::clone(on), Box::new((incident.clone(), at)))
    }

    pub fn show(&self, mut to: impl FnMut(Event)) {
        match self {
            QueuedEvent::Frame(frame) => to(Event::Frame(&frame.frame())),
            QueuedEvent::Incident(on, queued) => to(Event::Incident(on, &queued.0, queued.1)),
        }
    }

    /// With the room that the maps and the allocator take for it.
    pub fn memory_bytes(&self) -> usize {
        const OVERHEAD: usize = 80;
        match self {
            QueuedEvent::Frame(frame) => OVERHEAD + frame.memory_bytes(),
            QueuedEvent::Incident(_, queued) => OVERHEAD + size_of_val(&**queued) + incident_heap_bytes(&queued.0),
        }
    }
}

fn incident_heap_bytes(incident: &Incident) -> usize {
    match incident {
        Incident::NoReply { request, .. } => request.head.len(),
        Incident::Delay(delay) => size_of::<Delay>() + delay.message.len(),
        _ => 0,
    }
}

/// An event's place in the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

#[derive(Default)]
pub struct Queue {
    undecided: BTreeMap<Ticket, QueuedEvent>,
    kept: BTreeMap<Ticket, QueuedEvent>,
    issued: u64,
    undecided_bytes: usize,
    kept_bytes: usize,
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.undecided.is_empty() && self.kept.is_empty()
    }

    pub fn has_kept(&self) -> bool {
        !self.kept.is_empty()
    }

    pub fn memory_bytes(&self) -> usize {
        self.undecided_bytes + self.kept_bytes
    }

    pub fn undecided_bytes(&self) -> usize {
        self.undecided_bytes
    }

    pub fn hold(&mut self, queued: QueuedEvent) -> Ticket {
        self.issued += 1;
        self.undecided_bytes += queued.memory_bytes();
        self.undecided.insert(Ticket(self.issued), queued);
        Ticket(self.issued)
    }

    /// Takes an undecided event out of the order, so that none waits behind it.
    pub fn withdraw(&mut self, ticket: Ticket) -> Option<QueuedEvent> {
        self.undecided.remove(&ticket).inspect(|queued| self.undecided_bytes -= queued.memory_bytes())
    }

    pub fn decide(&mut self, ticket: Ticket, keeps: bool) {
        let Some(queued) = self.withdraw(ticket) else { return };
        if keeps {
            self.kept_bytes += queued.memory_bytes();
            self.kept.insert(ticket, queued);
        }
    }

    /// The first kept event, if nothing undecided is before it or if it `overtakes`.
    pub fn take_kept(&mut self, overtakes: bool) -> Option<QueuedEvent> {
        let first = self.kept.first_entry()?;
        let is_next = overtakes || self.undecided.first_key_value().is_none_or(|(ticket, _)| ticket > first.key());
        let queued = is_next.then(|| first.remove())?;
        self.kept_bytes -= queued.memory_bytes();
        Some(queued)
    }

    pub fn oldest_undecided(&self) -> Option<(Ticket, &QueuedEvent)> {
        self.undecided.first_key_value().map(|(ticket, queued)| (*ticket, queued))
    }
}
