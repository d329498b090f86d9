//! Notices that what the labels give as one connection is really several, before a reply goes to the wrong request.
//!
//! The danger starts when two requests with the same command and opaque wait together. One client may do that, and is
//! answered in order. So it takes a second sign: the requests came from different threads, or the connection has been
//! seen to start twice.

use std::collections::VecDeque;

use crate::input::paste::label::{Label, Thread};
use crate::protocol::{Answer, Header, Opaque, Opcode};

const MAX_WAITING: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mixing {
    /// There is no second sign, but nothing in the text rules it out.
    Possible,
    /// Each thread is given a connection of its own. This thread keeps the first.
    ByThread(Thread),
    /// Replies are kept away from the requests.
    Inseparable,
}

impl Mixing {
    pub fn note(self) -> &'static str {
        match self {
            Self::Possible => {
                "two waiting requests have the same opaque, and the text does not name their connection; the replies \
                 were paired in order, which is wrong if the text holds several connections"
            }
            Self::ByThread(_) => {
                "the text seems to hold several connections that its labels do not tell apart, since two threads wait \
                 with the same opaque; from here on, a reply is paired only with a request of its own thread"
            }
            Self::Inseparable => {
                "the text seems to hold several connections that cannot be told apart, and two waiting requests have \
                 the same opaque; from here on, replies are not paired"
            }
        }
    }
}

/// The requests that wait on one connection.
#[derive(Default)]
pub struct Requests {
    pub mixing: Option<Mixing>,
    waiting: VecDeque<(Opcode, Opaque, Option<Thread>)>,
    starts: u32,
}

impl Requests {
    /// Takes the header that starts a piece of `length` bytes, and returns what it newly shows.
    pub fn observe(&mut self, header: &Header, length: usize, label: &Label) -> Option<Mixing> {
        if !matches!(self.mixing, None | Some(Mixing::Possible)) {
            return None;
        }
        let found = if header.is_request() { self.request(header, label) } else { self.reply(header, label) };
        if length > header.frame_length() {
            // The piece has more frames, which may be replies to any of the requests.
            self.waiting.clear();
        }
        self.mixing = Some(found.filter(|&found| Some(found) != self.mixing)?);
        found
    }

    fn request(&mut self, header: &Header, label: &Label) -> Option<Mixing> {
        self.starts = self.starts.saturating_add((label.is_first || header.opcode == Opcode::HELLO).into());
        if !matches!(header.command().answer, Answer::Once) {
            return None;
        }
        let thread = label.channel.thread;
        let earlier_thread = self.like(header).next().and_then(|index| self.waiting[index].2);
        if self.waiting.len() == MAX_WAITING {
            self.waiting.pop_front();
        }
        self.waiting.push_back((header.opcode, header.opaque, thread));
        earlier_thread.filter(|&earlier| thread.is_some_and(|thread| thread != earlier)).map(Mixing::ByThread)
    }

    fn reply(&mut self, header: &Header, label: &Label) -> Option<Mixing> {
        let oldest = self.like(header).next()?;
        self.waiting.remove(oldest);
        self.like(header).next()?;
        if self.starts > 1 { Some(Mixing::Inseparable) } else { (!label.is_exact).then_some(Mixing::Possible) }
    }

    /// Whether a thread other than this one waits for a reply.
    pub fn has_other_thread(&self, thread: Option<Thread>) -> bool {
        self.waiting.iter().any(|request| request.2 != thread)
    }

    /// The places of the waiting requests that have the command and opaque of `header`.
    fn like(&self, header: &Header) -> impl Iterator<Item = usize> {
        let wanted = (header.opcode, header.opaque);
        (0..self.waiting.len()).filter(move |&index| (self.waiting[index].0, self.waiting[index].1) == wanted)
    }
}
