//! The requests that are under way on one connection.

use std::collections::VecDeque;
use std::time::Instant;

use super::Purpose;
use crate::frame::Expected;
use crate::protocol::Opaque;

#[derive(Clone)]
pub struct Outstanding {
    pub opaque: Opaque,
    pub sent: Instant,
    pub expected: Expected,
    pub purpose: Purpose,
}

impl Outstanding {
    pub fn may_be_silent(&self) -> bool {
        self.expected != Expected::Always
    }
}

/// In the order of sending, in which their opaques rise.
#[derive(Default)]
pub struct InFlight(VecDeque<Outstanding>);

impl InFlight {
    /// The captured opaque, which a server's log shows, unless it might be taken for that of another request.
    pub fn opaque_for(&self, captured: Opaque) -> Opaque {
        let (Some(first), Some(last)) = (self.0.front(), self.0.back()) else { return captured };
        let distance = |opaque: Opaque| opaque.0.wrapping_sub(first.opaque.0);
        let is_later = (distance(last.opaque) + 1..1 << 31).contains(&distance(captured));
        if is_later { captured } else { Opaque(last.opaque.0.wrapping_add(1)) }
    }

    pub fn push(&mut self, request: Outstanding) {
        self.0.push_back(request);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn first(&self) -> Option<&Outstanding> {
        self.0.front()
    }

    pub fn last(&self) -> Option<&Outstanding> {
        self.0.back()
    }

    pub fn oldest_owed(&self) -> Option<&Outstanding> {
        self.0.iter().find(|request| !request.may_be_silent())
    }

    pub fn take_first_if(&mut self, condition: impl FnOnce(&Outstanding) -> bool) -> Option<Outstanding> {
        self.0.pop_front_if(|request| condition(request))
    }

    /// The place of the request that a reply answers. The quiet ones before it had nothing to say, and are taken out.
    pub fn find(&mut self, opaque: Opaque, mut silent: impl FnMut(Outstanding)) -> Option<usize> {
        let earlier = self.0.iter().position(|request| request.opaque == opaque)?;
        let mut place = 0;
        for _ in 0..earlier {
            match self.0[place].may_be_silent() {
                true => self.0.remove(place).into_iter().for_each(&mut silent),
                false => place += 1,
            }
        }
        Some(place)
    }

    /// The request at a place that `find` gave. Its last reply takes it out.
    pub fn answer(&mut self, place: usize, is_last: bool) -> Option<Outstanding> {
        match (is_last, place) {
            (true, 0) => self.0.pop_front(),
            (true, _) => self.0.remove(place),
            (false, _) => self.0.get(place).cloned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn send(in_flight: &mut InFlight, captured: u32, expected: Expected) -> u32 {
        let opaque = in_flight.opaque_for(Opaque(captured));
        in_flight.push(Outstanding { opaque, sent: Instant::now(), expected, purpose: Purpose::Housekeeping });
        opaque.0
    }

    fn opaques<const N: usize>(captured: [u32; N]) -> [u32; N] {
        let mut in_flight = InFlight::default();
        captured.map(|captured| send(&mut in_flight, captured, Expected::Always))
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
        let mut in_flight = InFlight::default();
        for expected in [Expected::OnHit, Expected::Always, Expected::OnFailure, Expected::Always, Expected::OnHit] {
            send(&mut in_flight, 0, expected);
        }
        let mut silent = Vec::new();
        assert_eq!(in_flight.find(Opaque(9), |request| silent.push(request.opaque.0)), None);
        assert_eq!(in_flight.find(Opaque(3), |request| silent.push(request.opaque.0)), Some(1));
        assert_eq!(silent, [0, 2]);
    }
}
