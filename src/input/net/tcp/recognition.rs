//! The first step for an unusual segment: decides whether its route is another connection's, and joins the two.

use super::copies::{Join, Numbers};
use super::lifecycle::Stage;
use super::{Context, Route, Segment, Tcp};
use crate::stream::{Ending, Notice, Stamp, StreamSink};

impl Tcp {
    /// Some of the files are known to hold the same packets. `clock_remark` is added to the notice that says so.
    pub fn expect_overlap(&mut self, clock_remark: String) {
        self.routes.lanes_overlap = true;
        self.clock_remark = clock_remark;
    }

    pub fn original_route(&self, route: Route) -> Route {
        self.routes.original(route)
    }

    /// Leaves the segment with the route of the connection that it belongs to.
    pub(super) fn recognise(&mut self, segment: &mut Segment<'_>, at: Stamp, cx: &mut Context<impl StreamSink>) {
        self.translate(segment, at);
        let route = segment.control.route;
        let (is_new, has_peer) = match self.table.find(&route) {
            Some((_, side, connection)) if connection.owns(side, segment, at, self.routes.lanes_overlap) => {
                (connection.is_new(), connection.is_captured(side.other()))
            }
            _ => (true, false),
        };
        let mut join = None;
        if is_new || self.source.has_rival {
            join = self.routes.find_copy(segment);
        }
        if is_new && !has_peer && join.is_none() {
            join = self.routes.find_other_direction(segment).filter(|join| !self.is_captured(join.earlier));
        }
        if let Some(join) = join {
            self.join(join, at, cx);
            self.routes.translate(&mut segment.control);
        }
    }

    pub(super) fn tell_of_copies(&mut self, at: Stamp, cx: &mut Context<impl StreamSink>) {
        if !std::mem::replace(&mut self.has_told_of_copies, true) {
            let message = &format!(
                "connections were captured at more than one point, such as before and after NAT or at both ends; each \
                 is read once, with the times of one point, and the other copies fill its holes{}",
                self.clock_remark
            );
            cx.sink.notice(Notice { flow: None, code: "seen-twice", message, is_damage: false }, at);
        }
    }

    /// Follows an earlier join, unless the segment shows that a new connection has taken its ports.
    fn translate(&mut self, segment: &mut Segment<'_>, at: Stamp) {
        let mut translated = *segment;
        if !self.routes.translate(&mut translated.control) {
            return;
        }
        let is_owned = match self.table.find(&translated.control.route) {
            Some((_, side, connection)) => connection.owns(side, &translated, at, self.routes.lanes_overlap),
            None => false,
        };
        // The table does not know yet of what waits in the lookahead.
        if is_owned || !segment.control.syn && !self.lookahead.is_empty() {
            *segment = translated;
        } else if segment.control.syn || segment.has_data() {
            self.routes.separate(segment.control.route);
        }
    }

    fn is_captured(&mut self, route: Route) -> bool {
        self.table.find(&route).is_some_and(|(_, side, it)| it.stage() != Stage::Closed && it.is_captured(side))
    }

    /// The route whose connection has delivered bytes stays. If neither has, the earlier stays, unless it is a
    /// sidecar's address on loopback.
    fn join(&mut self, join: Join, at: Stamp, cx: &mut Context<impl StreamSink>) {
        let Join { earlier, later, is_copy, numbers } = join;
        let mut stage = |route| self.table.find(&route).map_or(Stage::Empty, |(.., connection)| connection.stage());
        let keeps_later = match (stage(earlier), stage(later)) {
            (Stage::Open(_), Stage::Open(_)) if numbers != Numbers::Random => return,
            (Stage::Open(_), _) => false,
            (_, Stage::Open(_)) => true,
            _ => !is_copy && earlier.has_loopback() && !later.has_loopback(),
        };
        let (kept, dropped) = if keeps_later { (later, earlier) } else { (earlier, later) };
        let reason = if is_copy { "a segment has the same numbers and bytes" } else { "each acknowledges the other" };
        log::debug!("{dropped} is the connection {kept}: {reason}");
        if let Some((slot, ..)) = self.table.find(&dropped) {
            self.table.update(slot, |connection, _| connection.discard_if_unopened(cx));
            self.table.remove(slot, Ending::InputEnded, at, cx);
        }
        for (shown, other) in kept.ends().into_iter().zip(dropped.ends()) {
            cx.counters.add_other_address(shown.ip(), other.ip());
        }
        self.lookahead.join(dropped, kept);
        self.routes.join(dropped, kept, is_copy);
        if !is_copy && !std::mem::replace(&mut self.has_told_of_copies, true) {
            let message = "the two directions of a connection have different addresses, as when a sidecar redirects \
                           it; such connections are recognised by their sequence numbers, and read as one";
            cx.sink.notice(Notice { flow: None, code: "seen-twice", message, is_damage: false }, at);
        }
    }
}
