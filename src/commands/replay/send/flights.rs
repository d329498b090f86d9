//! The requests that are under way on one connection.

use std::collections::VecDeque;

use tokio::sync::oneshot;
use tokio::time::Instant;

use crate::client::Reply;
use crate::commands::replay::job::JobId;
use crate::frame::Expected;
use crate::protocol::Opaque;

pub enum Purpose {
    Job(JobId),
    /// A request of our own, and who wants its reply.
    Own(Option<oneshot::Sender<Reply>>),
}

pub struct Flight {
    pub opaque: Opaque,
    pub sent: Instant,
    pub expected: Expected,
    pub purpose: Purpose,
}

impl Flight {
    pub fn may_be_silent(&self) -> bool {
        self.expected != Expected::Always
    }
}

/// In the order of sending, in which their opaques rise.
#[derive(Default)]
pub struct Flights(VecDeque<Flight>);

impl Flights {
    /// The captured opaque, which a server's log shows, unless it might be taken for that of another request.
    pub fn opaque_for(&self, captured: Opaque) -> Opaque {
        let (Some(first), Some(last)) = (self.0.front(), self.0.back()) else { return captured };
        let distance = |opaque: Opaque| opaque.0.wrapping_sub(first.opaque.0);
        let is_later = (distance(last.opaque) + 1..1 << 31).contains(&distance(captured));
        if is_later { captured } else { Opaque(last.opaque.0.wrapping_add(1)) }
    }

    pub fn push(&mut self, flight: Flight) {
        self.0.push_back(flight);
    }

    pub fn first(&self) -> Option<&Flight> {
        self.0.front()
    }

    pub fn last(&self) -> Option<&Flight> {
        self.0.back()
    }

    pub fn oldest_owed(&self) -> Option<&Flight> {
        self.0.iter().find(|flight| !flight.may_be_silent())
    }

    pub fn take_first_if(&mut self, condition: impl FnOnce(&Flight) -> bool) -> Option<Flight> {
        self.0.pop_front_if(|flight| condition(flight))
    }

    /// The place of the request that a reply answers. The quiet ones before it had nothing to say, and are taken out.
    pub fn find(&mut self, opaque: Opaque, mut silent: impl FnMut(Flight)) -> Option<usize> {
        let earlier = self.0.iter().position(|flight| flight.opaque == opaque)?;
        let mut place = 0;
        for _ in 0..earlier {
            match self.0[place].may_be_silent() {
                true => self.0.remove(place).into_iter().for_each(&mut silent),
                false => place += 1,
            }
        }
        Some(place)
    }

    pub fn get(&mut self, place: usize) -> &mut Flight {
        &mut self.0[place]
    }

    pub fn remove(&mut self, place: usize) {
        self.0.remove(place);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn send(flights: &mut Flights, captured: u32, expected: Expected) -> u32 {
        let opaque = flights.opaque_for(Opaque(captured));
        flights.push(Flight { opaque, sent: Instant::now(), expected, purpose: Purpose::Own(None) });
        opaque.0
    }

    fn opaques<const N: usize>(captured: [u32; N]) -> [u32; N] {
        let mut flights = Flights::default();
        captured.map(|captured| send(&mut flights, captured, Expected::Always))
    }

    #[test]
    fn opaques_are_kept_unless_they_could_clash() {
        assert_eq!(opaques([7, 8, 20]), [7, 8, 20]);
        assert_eq!(opaques([0, 0, 0, 1]), [0, 1, 2, 3]);
        assert_eq!(opaques([u32::MAX, 0, 0]), [u32::MAX, 0, 1]);
        assert_eq!(opaques([0, u32::MAX, 0]), [0, 1, 2]);
    }

    #[test]
    fn a_reply_ends_the_quiet_requests_before_it_and_no_others() {
        let mut flights = Flights::default();
        for expected in [Expected::OnHit, Expected::Always, Expected::OnFailure, Expected::Always, Expected::OnHit] {
            send(&mut flights, 0, expected);
        }
        let mut silent = Vec::new();
        assert_eq!(flights.find(Opaque(9), |flight| silent.push(flight.opaque.0)), None);
        assert_eq!(flights.find(Opaque(3), |flight| silent.push(flight.opaque.0)), Some(1));
        assert_eq!(silent, [0, 2]);
    }
}
