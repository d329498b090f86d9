//! When a connection opens and closes in the sink, which hears of it only once it carries something.

use super::{Route, UnackedBudget};
use crate::input::net::Counters;
use crate::input::net::clock::Moment;
use crate::stream::{Ending, FlowId, FlowIds, Opening, Origin, Stamp, StreamSink};

/// What every step needs from the reassembler.
pub struct Context<'a, S> {
    pub sink: &'a mut S,
    pub counters: &'a mut Counters,
    pub budget: &'a mut UnackedBudget,
    pub now: Moment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Empty,
    Open(FlowId),
    /// Remembered so that late copies of its segments do not start another connection.
    Closed,
}

pub struct Lifecycle {
    /// From the first side to the second.
    pub route: Route,
    pub origin: Origin,
    pub stage: Stage,
}

impl Lifecycle {
    #[inline]
    pub fn flow(&mut self, at: Stamp, ids: &mut FlowIds, sink: &mut impl StreamSink) -> FlowId {
        if let Stage::Open(flow) = self.stage {
            return flow;
        }
        let flow = ids.take();
        self.stage = Stage::Open(flow);
        sink.open(flow, Opening { ends: Some(self.route.ends()), origin: self.origin }, at);
        flow
    }

    pub fn close(&mut self, ending: Ending, at: Stamp, ids: &mut FlowIds, sink: &mut impl StreamSink) {
        if let Stage::Open(flow) = std::mem::replace(&mut self.stage, Stage::Closed) {
            sink.close(flow, ending, at);
            ids.give_back(flow);
        }
    }
}
