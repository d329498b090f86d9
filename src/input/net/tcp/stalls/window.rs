//! A receive window of zero, which means that the program behind it does not read.

use super::{Direction, Report, Seen, report_stall};
use crate::input::net::tcp::Segment;
use crate::stream::{Side, StallKind};

impl Direction {
    /// Takes a segment of the receiver, which may acknowledge new bytes.
    pub(super) fn see_window(&mut self, side: Side, segment: &Segment<'_>, is_new: bool, at: Seen, report: Report) {
        let control = &segment.control;
        if control.window > 0 {
            if let Some(since) = self.trouble().window_closed.take() {
                report_stall(side, StallKind::WindowClosed, since, at, report);
            }
        } else if !control.syn && !control.fin {
            // A generator of packets may leave the field at zero, and then bytes go on arriving.
            let is_meaningless = is_new && self.window_end.is_none();
            let closed = &mut self.trouble().window_closed;
            if closed.is_none() || is_meaningless {
                *closed = Some(at);
            }
        }
    }
}
