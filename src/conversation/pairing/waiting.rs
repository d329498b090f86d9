//! The requests of one direction that may yet be answered, and which of them a reply answers.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::frame::{Expected, FrameNumber, Request};
use crate::protocol::{Header, Message, Opaque};

/// Quiet commands are kept until a later command's reply shows that they stayed silent, or until there are this many.
const MAX_QUIET: usize = 1 << 16;
/// A stream message is refused at once or not at all, so only the latest are kept.
const MAX_STREAMED: usize = 256;
/// What the trees take as soon as one request is in them, which tells when thousands of connections have one.
const ROOTS_BYTES: usize = 2000;
const MAX_WITHOUT_TREES: usize = 16;
/// Bounds the search among requests with one opaque, so that no input makes it quadratic.
const STEPS_FOR_A_REQUEST: usize = 64;

/// What a reply has in common with its request. The byte stands for the opcode, since an error reply lacks the shape
/// that tells two commands of one number apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tag(u64);

impl Tag {
    pub fn of(header: &Header) -> Tag {
        let Opaque(opaque) = header.opaque;
        Tag(u64::from(opaque) << 9 | u64::from(header.opcode.is_from_server()) << 8 | u64::from(header.opcode.code()))
    }
}

#[derive(Debug, Default)]
pub struct Waiting {
    /// In order. Most connections have only a few requests waiting, all to be answered, and need no trees: while those
    /// are empty, this is used instead.
    few: Vec<Request>,
    requests: BTreeMap<FrameNumber, Request>,
    by_tag: BTreeSet<(Tag, FrameNumber)>,
    /// It may name requests that have been answered since.
    quiet: VecDeque<FrameNumber>,
    /// Stream messages, which are in none of the above.
    streamed: VecDeque<Request>,
    /// The requests with this tag up to this frame are in doubt.
    doubted: Option<(Tag, FrameNumber)>,
    steps_left: usize,
    memory_bytes: usize,
}

fn memory_bytes_of(request: &Request) -> usize {
    // A B-tree that is filled in order has half-empty nodes.
    2 * (size_of::<Request>() + 3 * size_of::<u64>()) + request.head.capacity()
}

impl Waiting {
    /// Roughly the memory that it holds.
    pub fn memory_bytes(&self) -> usize {
        self.memory_bytes + if self.requests.is_empty() { 0 } else { ROOTS_BYTES }
    }

    pub fn numbers(&self) -> impl Iterator<Item = FrameNumber> {
        self.few.iter().chain(&self.streamed).map(|request| request.number).chain(self.requests.keys().copied())
    }

    /// Not counting stream messages.
    pub fn newest(&self) -> Option<&Request> {
        self.few.last().or_else(|| self.requests.values().next_back())
    }

    /// Returns a request that needs no reply and is too old to be kept for one.
    #[inline(always)]
    pub fn add(&mut self, request: Request) -> Option<Request> {
        let (number, expected) = (request.number, request.expected);
        self.steps_left += STEPS_FOR_A_REQUEST;
        if expected == Expected::Never {
            let oldest = if self.streamed.len() < MAX_STREAMED { None } else { self.take_streamed(0) };
            self.memory_bytes += memory_bytes_of(&request);
            self.streamed.push_back(request);
            return oldest;
        }
        self.restore(request);
        if expected == Expected::Always {
            return None;
        }
        self.quiet.push_back(number);
        let oldest = if self.quiet.len() > MAX_QUIET { self.quiet.pop_front() } else { None };
        self.take(oldest?)
    }

    /// Takes back a request that has more replies to come.
    #[inline(always)]
    pub fn restore(&mut self, request: Request) {
        self.memory_bytes += memory_bytes_of(&request);
        let is_plain =
            request.expected == Expected::Always && self.few.last().is_none_or(|it| it.number < request.number);
        let has_room = self.requests.is_empty() && self.few.len() < MAX_WITHOUT_TREES;
        if self.few.capacity() == 0 {
            // Room for one is all that most connections need, and there may be 65,536 of them.
            self.few.reserve_exact(1);
        }
        self.few.push(request);
        if !(is_plain && has_room) {
            self.move_into_trees();
        }
    }

    fn move_into_trees(&mut self) {
        for request in self.few.drain(..) {
            self.by_tag.insert((Tag::of(&request.header), request.number));
            self.requests.insert(request.number, request);
        }
    }

    /// Takes the request that `reply` answers. The replies to requests up to `lost_up_to` may have been in a gap.
    #[inline(always)]
    pub fn take_answered(&mut self, reply: &Message, lost_up_to: FrameNumber) -> Option<Request> {
        let tag = Tag::of(&reply.header);
        let mut alike = (0..self.few.len()).filter(|&index| Tag::of(&self.few[index].header) == tag);
        match (alike.next(), alike.next()) {
            (Some(index), None) => return Some(self.take_of_few(index)),
            (Some(_), Some(_)) => self.move_into_trees(),
            (None, _) => {}
        }
        self.take_from_trees(tag, reply, lost_up_to).or_else(|| self.take_refused(tag))
    }

    /// Of the stream messages with one opaque, the first that broke a rule, or else the latest.
    fn take_refused(&mut self, tag: Tag) -> Option<Request> {
        let alike = || self.streamed.iter().enumerate().filter(|(_, request)| Tag::of(&request.header) == tag);
        let (index, _) = alike().find(|(_, request)| request.is_suspect).or_else(|| alike().next_back())?;
        self.take_streamed(index)
    }

    fn take_from_trees(&mut self, tag: Tag, reply: &Message, lost_up_to: FrameNumber) -> Option<Request> {
        let numbers_from = |first| self.by_tag.range((tag, first)..).take_while(|e| e.0 == tag).map(|entry| entry.1);
        let mut alike = numbers_from(FrameNumber(0));
        let oldest = alike.next()?;
        if alike.next().is_none() {
            return self.take(oldest);
        }
        // One lost reply must not shift every later pair of a client that uses one opaque.
        let oldest = numbers_from(FrameNumber(lost_up_to.0 + 1)).next().unwrap_or(oldest);
        let mut steps = 0;
        let mut candidates =
            numbers_from(oldest).take(self.steps_left).inspect(|_| steps += 1).filter_map(|n| self.requests.get(&n));
        let first = self.requests.get(&oldest)?;
        let echoes_key = first.header.command().echoes_key;
        let is_meant = |request: &&Request| request.message().key() == reply.key();
        let chosen = if echoes_key && reply.header.key_length > 0 { candidates.find(is_meant) } else { None };
        if chosen.is_none() && (first.expected != Expected::Always || oldest <= lost_up_to) {
            self.doubted = self.by_tag.range(..=(tag, FrameNumber(u64::MAX))).next_back().copied();
        }
        let chosen = chosen.map_or(oldest, |request| request.number);
        self.steps_left -= steps;
        self.take(chosen)
    }

    /// Takes a quiet command that the reply to `answered` shows to have stayed silent.
    pub fn take_silent(&mut self, answered: &Request) -> Option<Request> {
        loop {
            let number = *self.quiet.front().filter(|&&number| number < answered.number)?;
            // Proxies answer a batch of quiet commands in any order, which only their opaques can tell.
            let is_passed = |quiet: &Request| {
                answered.expected == Expected::Always || quiet.header.opaque == answered.header.opaque
            };
            if !self.requests.get(&number).is_none_or(is_passed) {
                return None;
            }
            self.quiet.pop_front();
            if let Some(request) = self.take(number) {
                return Some(request);
            }
        }
    }

    /// Takes the oldest request, if it is no later than `last`.
    pub fn take_oldest(&mut self, last: FrameNumber) -> Option<Request> {
        let number = |request: Option<&Request>| request.map(|request| request.number);
        let (few, streamed) = (number(self.few.first()), number(self.streamed.front()));
        let oldest = [few, streamed, self.requests.keys().next().copied()].into_iter().flatten().min();
        match oldest.filter(|&oldest| oldest <= last)? {
            _ if oldest == few => Some(self.take_of_few(0)),
            _ if oldest == streamed => self.take_streamed(0),
            number => self.take(number),
        }
    }

    #[inline(always)]
    fn take_of_few(&mut self, index: usize) -> Request {
        self.memory_bytes -= memory_bytes_of(&self.few[index]);
        self.few.remove(index)
    }

    fn take_streamed(&mut self, index: usize) -> Option<Request> {
        self.streamed.remove(index).inspect(|request| self.memory_bytes -= memory_bytes_of(request))
    }

    fn take(&mut self, number: FrameNumber) -> Option<Request> {
        let mut request = self.requests.remove(&number)?;
        let tag = Tag::of(&request.header);
        request.is_in_doubt |= self.doubted.is_some_and(|(doubted, last)| doubted == tag && number <= last);
        self.by_tag.remove(&(tag, number));
        self.memory_bytes -= memory_bytes_of(&request);
        Some(request)
    }
}
