//! One connection to the target, with a task that writes its requests and reads its replies.

use std::cell::RefCell;
use std::convert::Infallible;
use std::mem;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use tokio::sync::{Notify, oneshot};
use tokio::time::{Instant, sleep};

use super::books::{Arrival, Books, Sequel};
use super::flights::{Flight, Flights, Purpose};
use super::health::Health;
use super::inbox::Inbox;
use super::stream::Consumer;
use super::target::Bucket;
use super::{Failure, Run};
use crate::client::{Address, Connection, FrameReader, FrameWriter, Reply};
use crate::commands::replay::outcome::Outcome;
use crate::commands::replay::session::Features;
use crate::frame::Expected;
use crate::protocol::{Answer, DEFAULT_MAX_FRAME, Draft, Message, Opaque, Opcode, Status};

const TICK: Duration = Duration::from_millis(100);
/// A request that is answered only if it is refused, and behind which nothing can be asked, is taken as accepted after
/// this long.
const ACCEPTED_AFTER: Duration = Duration::from_millis(500);
/// So that a burst on each of many links does not add up.
const MAX_SPARE_BYTES: usize = 256 << 10;
const NO_BUCKET: &str = "the capture does not show this connection's bucket: name one with --bucket";

pub struct Link {
    pub address: Address,
    pub features: Features,
    pub bucket: Rc<Bucket>,
    health: Rc<Health>,
    inbox: Rc<Inbox>,
    state: RefCell<State>,
    work: Notify,
}

#[derive(Clone, PartialEq, Eq)]
enum Phase {
    Open,
    /// QUIT has been sent.
    Quitting,
    Closed,
    Broken(Failure),
}

struct State {
    phase: Phase,
    out: Vec<u8>,
    flights: Flights,
    consumer: Consumer,
    wants_fence: bool,
    /// When the oldest request was last answered, or the link was opened.
    progress: Instant,
    has_timed_out: bool,
    was_redirected: bool,
}

impl Link {
    pub fn start(connection: Connection, run: Rc<Run>, inbox: Rc<Inbox>, bucket: Rc<Bucket>) -> Rc<Link> {
        let Connection { reader, writer, address, features, .. } = connection;
        let state = RefCell::new(State {
            phase: Phase::Open,
            out: Vec::new(),
            flights: Flights::default(),
            consumer: Consumer::default(),
            wants_fence: false,
            progress: Instant::now(),
            has_timed_out: false,
            was_redirected: false,
        });
        let (features, health) = (Features::of(&features), run.target.health(&address));
        let link = Rc::new(Link { address, features, bucket, health, inbox, state, work: Notify::new() });
        tokio::task::spawn_local(Rc::clone(&link).serve(run, reader, writer));
        link
    }

    pub fn is_usable(&self) -> bool {
        self.state.borrow().phase == Phase::Open
    }

    pub fn is_quitting(&self) -> bool {
        self.state.borrow().phase == Phase::Quitting
    }

    pub fn is_idle(&self) -> bool {
        self.state.borrow().flights.first().is_none()
    }

    /// Whether a request has met NOT_MY_VBUCKET since this was last asked.
    pub fn was_redirected(&self) -> bool {
        mem::take(&mut self.state.borrow_mut().was_redirected)
    }

    pub fn check(&self) -> Result<(), Failure> {
        match &self.state.borrow().phase {
            Phase::Open => self.health.may_send(),
            Phase::Broken(why) => Err(Rc::clone(why)),
            Phase::Quitting | Phase::Closed => Err(format!("{}: the connection is closed", self.address).into()),
        }
    }

    pub fn close(&self) {
        let mut state = self.state.borrow_mut();
        if matches!(state.phase, Phase::Open | Phase::Quitting) {
            state.phase = Phase::Closed;
        }
        self.work.notify_one();
    }

    /// Has a NOOP follow the last request if that is quiet, so that its silence shows.
    pub fn fence(&self) {
        self.state.borrow_mut().wants_fence = true;
        self.work.notify_one();
    }

    /// `write` appends `request` as it is to be sent, under the opaque that it is given.
    pub fn send(&self, request: &Message, purpose: Purpose, now: Instant, write: impl FnOnce(Opaque, &mut Vec<u8>)) {
        // A server that has died would hang up just the same.
        if matches!(request.header.opcode, Opcode::QUIT | Opcode::QUITQ) {
            self.fence();
            self.add_fence();
        }
        let state = &mut *self.state.borrow_mut();
        if state.out.is_empty() {
            self.work.notify_one();
        }
        let mut expected = Expected::of(request);
        match request.header.opcode {
            Opcode::QUIT => state.phase = Phase::Quitting,
            Opcode::QUITQ => (state.phase, expected) = (Phase::Quitting, Expected::Never),
            Opcode::DCP_CONTROL => state.consumer.note_control(request),
            _ => {}
        }
        let opaque = state.flights.opaque_for(request.header.opaque);
        write(opaque, &mut state.out);
        state.flights.push(Flight { opaque, sent: now, expected, purpose });
    }

    /// Sends a request of our own, whose reply is of no interest.
    pub fn tell(&self, request: &Message) {
        self.send_own(request, None);
    }

    pub async fn call(&self, request: Draft<'_>) -> Result<Reply, Failure> {
        self.check()?;
        let (answer, reply) = oneshot::channel();
        if let Some(request) = Message::parse(&request.to_vec()) {
            self.send_own(&request, Some(answer));
        }
        reply.await.map_err(|_| self.check().err().unwrap_or_else(|| "the reply cannot be read".into()))
    }

    fn send_own(&self, request: &Message, answer: Option<oneshot::Sender<Reply>>) {
        let write = |opaque, out: &mut Vec<u8>| Draft { opaque, ..Draft::from_message(request) }.write(out);
        self.send(request, Purpose::Own(answer), Instant::now(), write);
    }

    async fn serve(self: Rc<Self>, run: Rc<Run>, reader: FrameReader, writer: FrameWriter) {
        let outcome = tokio::select! {
            biased;
            outcome = self.write(writer) => outcome,
            Err(error) = self.read(&run, reader) => Err(error),
            Err(error) = self.watch(&run) => Err(error),
        };
        let why: Failure = match outcome {
            Ok(()) => format!("{}: the connection is closed", self.address).into(),
            Err(error) => format!("{}: {error:#}", self.address).into(),
        };
        let (state, books) = (&mut *self.state.borrow_mut(), &mut *run.books.borrow_mut());
        if state.has_timed_out {
            self.health.note_time_out(run.target.timeout(), &why);
        }
        // Some servers hang up without answering QUIT.
        let has_quit = state.phase == Phase::Quitting && !state.has_timed_out;
        while let Some(flight) = state.flights.take_first_if(|_| true) {
            match flight.purpose {
                _ if has_quit && (flight.expected == Expected::Never || state.flights.first().is_none()) => {
                    end_silent(flight, books)
                }
                Purpose::Job(id) => books.fail(id, &why),
                Purpose::Own(_) => {}
            }
        }
        (state.phase, state.out) = (Phase::Broken(why), Vec::new());
        self.inbox.wake();
    }

    async fn write(&self, mut writer: FrameWriter) -> Result<()> {
        loop {
            self.work.notified().await;
            if self.state.borrow().phase == Phase::Closed {
                return Ok(());
            }
            self.add_fence();
            writer.take_bytes(&mut self.state.borrow_mut().out);
            self.state.borrow_mut().out.shrink_to(MAX_SPARE_BYTES);
            if let Err(error) = writer.flush().await {
                // The replies that the server sent before it left may not have been read yet.
                sleep(TICK).await;
                return Err(error);
            }
        }
    }

    fn add_fence(&self) {
        let mut state = self.state.borrow_mut();
        let is_quiet = |flight: &Flight| matches!(flight.expected, Expected::OnHit | Expected::OnFailure);
        let is_needed = mem::take(&mut state.wants_fence) && state.flights.last().is_some_and(is_quiet);
        drop(state);
        if is_needed && let Some(noop) = Message::parse(&Draft::request(Opcode::NOOP).to_vec()) {
            self.tell(&noop);
        }
    }

    async fn read(&self, run: &Run, mut reader: FrameReader) -> Result<Infallible> {
        while let Some(message) = reader.next().await? {
            let now = Instant::now();
            self.take(run, message, now);
            while let Some(message) = reader.buffered() {
                self.take(run, message, now);
            }
            let state = &mut *self.state.borrow_mut();
            state.consumer.acknowledge(&mut state.out);
            if !state.out.is_empty() {
                self.work.notify_one();
            }
            if state.flights.first().is_none() {
                self.inbox.wake();
            }
        }
        bail!("the server closed the connection")
    }

    fn take(&self, run: &Run, message: Message, now: Instant) {
        let (state, mut books) = (&mut *self.state.borrow_mut(), run.books.borrow_mut());
        if message.header.is_request() {
            return self.take_request(&message, state, &mut books);
        }
        let Some(place) = state.flights.find(message.header.opaque, |flight| end_silent(flight, &mut books)) else {
            return;
        };
        state.progress = if place == 0 { now } else { state.progress };
        state.was_redirected |= message.header.status() == Some(Status::NOT_MY_VBUCKET);
        let is_last = !matches!(message.command().answer, Answer::Until(is_last) if !is_last(&message));
        let flight = state.flights.get(place);
        match &mut flight.purpose {
            &mut Purpose::Job(id) => {
                self.health.note_reply();
                let arrival = Arrival { message, is_last, time: now, latency: now - flight.sent };
                let sequel = books.take_reply(id, &arrival, self, run.target.timeout());
                drop(books);
                match sequel {
                    Sequel::None => {}
                    Sequel::SendAgain => self.inbox.give_back(id),
                    Sequel::NoBucket => drop(run.abort(anyhow!(NO_BUCKET))),
                }
            }
            Purpose::Own(answer) => {
                if let (Some(answer), Ok(reply)) = (answer.take(), Reply::new(&message)) {
                    _ = answer.send(reply);
                }
            }
        }
        if is_last {
            state.flights.remove(place);
        }
    }

    fn take_request(&self, request: &Message, state: &mut State, books: &mut Books) {
        books.verdicts.report.server_requests += 1;
        state.consumer.take(request, &mut state.out);
        if request.header.opcode == Opcode::CLUSTERMAP_CHANGE_NOTIFICATION {
            self.bucket.offer_map(&request.plain_value(DEFAULT_MAX_FRAME).unwrap_or_default(), &self.address);
        } else if let Some(flight) = state.flights.take_first_if(|flight| flight.expected == Expected::Never) {
            // A stream that has begun was not refused.
            end_silent(flight, books);
        }
    }

    /// Sees to it that no request stays under way for ever.
    async fn watch(&self, run: &Run) -> Result<Infallible> {
        let timeout = run.target.timeout();
        loop {
            sleep(TICK.min(timeout)).await;
            let state = &mut *self.state.borrow_mut();
            if state.flights.oldest_owed().is_some_and(|flight| flight.sent.max(state.progress).elapsed() > timeout) {
                state.has_timed_out = true;
                bail!("no reply in {timeout:?}; --timeout allows more");
            }
            if state.flights.last().is_some_and(|flight| flight.expected == Expected::Never) {
                let is_accepted = |flight: &Flight| flight.may_be_silent() && flight.sent.elapsed() > ACCEPTED_AFTER;
                while let Some(flight) = state.flights.take_first_if(is_accepted) {
                    end_silent(flight, &mut run.books.borrow_mut());
                    self.inbox.wake();
                }
            } else if state.flights.first().is_some_and(|flight| flight.sent.elapsed() > TICK) {
                state.wants_fence = true;
                self.work.notify_one();
            }
        }
    }
}

fn end_silent(flight: Flight, books: &mut Books) {
    if let Purpose::Job(id) = flight.purpose {
        books.end(id, Outcome::Silent);
    }
}
