//! What has passed the criteria, counted up to `--count`.

use foldhash::HashSet;

use crate::frame::{ConnectionNumber, Event, EventSink, Expected, Frame, FrameNumber, Incident};
use crate::stream::{Notice, Stamp};

#[derive(Clone, Copy, Debug)]
pub enum Count {
    Frames(u64),
    /// Each with its replies, however late they come.
    Requests(u64),
}

pub struct Counter<'a> {
    pub sink: &'a mut dyn EventSink,
    pub frames: u64,
    /// Without filters and `--count`, there is nothing to keep track of.
    passes_all: bool,
    /// Until `--count` is reached.
    left: u64,
    /// The counted exchanges that have not ended, if it is requests that count.
    open: Option<HashSet<FrameNumber>>,
    /// Open connections of which a frame has passed. `None` if everything passes.
    shown: Option<HashSet<ConnectionNumber>>,
    latest: FrameNumber,
    has_told_of_disorder: bool,
}

impl<'a> Counter<'a> {
    pub fn new(sink: &'a mut dyn EventSink, count: Option<Count>, is_filtered: bool) -> Self {
        let left = count.map_or(u64::MAX, |(Count::Frames(most) | Count::Requests(most))| most);
        let open = matches!(count, Some(Count::Requests(_))).then(HashSet::default);
        let shown = is_filtered.then(HashSet::default);
        let passes_all = count.is_none() && !is_filtered;
        Counter { sink, frames: 0, passes_all, left, open, shown, latest: FrameNumber(0), has_told_of_disorder: false }
    }

    #[inline]
    pub fn has_reached_count(&self) -> bool {
        self.left == 0 && self.open.as_ref().is_none_or(HashSet::is_empty)
    }

    #[inline(always)]
    pub fn event(&mut self, event: Event) {
        if self.passes_all {
            self.frames += u64::from(matches!(event, Event::Frame(_)));
            self.sink.event(event);
        } else {
            self.count_and_pass(event);
        }
    }

    fn count_and_pass(&mut self, event: Event) {
        let passes = match event {
            Event::Notice(..) => true,
            _ if self.has_reached_count() => false,
            Event::Frame(frame) => self.admit(frame),
            Event::Incident(on, Incident::Closed(_), _) => self.shown.as_mut().is_none_or(|it| it.remove(&on.number)),
            Event::Incident(_, Incident::NoReply { request, .. }, _) => {
                self.open.as_mut().is_none_or(|open| open.remove(&request.number) || self.left > 0)
            }
            Event::Incident(..) => true,
        };
        if passes {
            self.sink.event(event);
        }
    }

    #[inline]
    fn admit(&mut self, frame: &Frame) -> bool {
        let is_request = frame.message.header.is_request();
        match &mut self.open {
            None => self.left -= 1,
            Some(open) if is_request && self.left > 0 => {
                self.left -= 1;
                open.extend(
                    (!frame.ends_exchange && Expected::of(&frame.message) != Expected::Never).then_some(frame.number),
                );
            }
            Some(open) if self.left == 0 && !open.contains(&frame.exchange()) => return false,
            Some(open) if frame.ends_exchange => {
                open.remove(&frame.exchange());
            }
            Some(_) => {}
        }
        self.frames += 1;
        if let Some(shown) = &mut self.shown {
            shown.insert(frame.connection.number);
            self.check_order(frame.number);
        }
        true
    }

    fn check_order(&mut self, number: FrameNumber) {
        if number < self.latest && !std::mem::replace(&mut self.has_told_of_disorder, true) {
            let message =
                "a frame that the filter could decide only much later is shown after frames with higher numbers";
            self.notice("late-match", message, false);
        }
        self.latest = self.latest.max(number);
    }

    pub fn notice(&mut self, code: &'static str, message: &str, is_damage: bool) {
        self.sink.event(Event::Notice(Notice { flow: None, code, message, is_damage }, Stamp::default()));
    }
}
