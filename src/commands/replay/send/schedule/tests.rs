//! The scheduler, on a clock that the test moves.

use std::num::NonZeroU64;
use std::sync::Arc;

use super::*;
use crate::commands::replay::Permission;
use crate::commands::replay::change::{Operation, Write};
use crate::commands::replay::job::{Close, Document, Subject};
use crate::commands::replay::session::Features;
use crate::frame::{ConnectionNumber, FrameNumber};
use crate::protocol::{Cas, Draft, Message, Opcode, Route, Vbucket};

const TIMEOUT_MS: u64 = 10_000;

struct Bench {
    scheduler: Scheduler,
    start: Instant,
    batch: Batch,
    ids: Vec<JobId>,
    /// All actions but `Send`, since the last call of `run_at`.
    others: Vec<Action>,
}

impl Bench {
    fn new(pace: Pace) -> Bench {
        let settings = Settings {
            buckets: Vec::new(),
            collections: Vec::new(),
            pace,
            loops: NonZeroU64::MIN,
            shard: None,
            permission: Permission::Write,
            applies_changes: false,
            ignores_cas: false,
            keeps_order: false,
            may_capture_itself: false,
        };
        let scheduler = Scheduler::new(&settings, Duration::from_millis(TIMEOUT_MS));
        Bench { scheduler, start: Instant::now(), batch: Batch::default(), ids: Vec::new(), others: Vec::new() }
    }

    /// Jobs are numbered from 0, in the order in which they are added.
    fn add(&mut self, lane: u64, opcode: Opcode, key: &str, due_ms: u64) -> &mut Job {
        let bytes = Draft::request(opcode).to_vec();
        let request = Message::parse(&bytes).unwrap();
        let (number, connection) = (FrameNumber(0), ConnectionNumber(lane));
        let document = Some(Document::new((None, key.as_bytes())));
        self.ids.push(self.batch.next_id());
        self.batch.jobs.push(Job {
            id: self.batch.next_id(),
            subject: Subject { number, connection, opcode, vbucket: Vbucket(0), document, check: Check::Value },
            lane: LaneId(lane),
            session: Arc::default(),
            due: Duration::from_millis(due_ms),
            header: request.header,
            bytes: 0..0,
            references: 0..0,
            has_collection: false,
            expected: Expected::of(&request),
            effect: request.effect(),
            route: Route::Key,
            reads_replica: false,
            needs: Features::default(),
            token: None,
            origin: None,
            change: None,
            captured_vbuckets: None,
            captured: Captured::Absent,
            is_done: false,
        });
        self.batch.jobs.last_mut().unwrap()
    }

    fn close(&mut self, lane: u64, due_ms: u64) {
        let (lane, due) = (LaneId(lane), Duration::from_millis(due_ms));
        self.batch.closes.push(Close { lane, before: self.batch.next_id(), due });
    }

    fn admit(&mut self) {
        self.batch.group_by_lane(&mut Vec::new());
        let mut next = Batch::default();
        next.follow(self.batch.first);
        self.scheduler.admit(std::mem::replace(&mut self.batch, next));
    }

    fn time(&self, milliseconds: u64) -> Instant {
        self.start + Duration::from_millis(milliseconds)
    }

    /// Does all that is asked, and gives the numbers of the jobs that were sent.
    fn run_at(&mut self, milliseconds: u64) -> Vec<usize> {
        let (now, mut sent) = (self.time(milliseconds), Vec::new());
        self.others.clear();
        while let Some(action) = self.scheduler.next(now) {
            match action {
                Action::Send(_, id) => {
                    self.scheduler.note_sent(id, now);
                    sent.extend(self.ids.binary_search(&id));
                    continue;
                }
                Action::Connect(lane) => self.scheduler.note_connected(lane),
                Action::Fence(_) | Action::Close(_) => {}
            }
            self.others.push(action);
        }
        sent
    }

    fn finish(&mut self, job: usize) {
        self.scheduler.finish(self.ids[job]);
    }
}

const NOTHING: [usize; 0] = [];

#[test]
fn a_job_is_sent_at_its_time_and_not_before() {
    let mut bench = Bench::new(Pace::Times(1.0));
    bench.add(1, Opcode::GET, "a", 0);
    bench.add(1, Opcode::GET, "b", 300);
    bench.admit();
    assert_eq!(bench.run_at(0), [0]);
    assert_eq!(bench.scheduler.next_timer(), Some(bench.time(300)));
    assert_eq!(bench.run_at(299), NOTHING);
    assert_eq!(bench.run_at(300), [1]);
}

#[test]
fn the_clock_starts_when_the_first_lanes_are_connected() {
    let mut bench = Bench::new(Pace::Times(1.0));
    bench.add(1, Opcode::GET, "a", 0);
    bench.add(1, Opcode::GET, "b", 100);
    bench.admit();
    assert_eq!(bench.scheduler.next(bench.time(0)), Some(Action::Connect(LaneId(1))));
    bench.scheduler.sleep(LaneId(1));
    assert_eq!((bench.run_at(4000), bench.scheduler.wants_batch()), (vec![], false));
    bench.scheduler.wake(LaneId(1));
    assert_eq!(bench.run_at(5000), [0]);
    assert_eq!(bench.scheduler.next_timer(), Some(bench.time(5100)));
}

#[test]
fn a_late_lane_connects_a_second_ahead_and_stays_open_until_its_end() {
    let mut bench = Bench::new(Pace::Times(1.0));
    bench.add(1, Opcode::GET, "a", 5000);
    bench.close(1, 8000);
    bench.admit();
    let others = [0, 3999, 4000].map(|time| (bench.run_at(time).len(), bench.others.clone()));
    assert_eq!(others, [(0, vec![]), (0, vec![]), (0, vec![Action::Connect(LaneId(1))])]);
    assert_eq!(bench.run_at(5000), [0]);
    bench.finish(0);
    bench.run_at(7999);
    assert!(bench.scheduler.has_lanes());
    bench.run_at(8000);
    assert_eq!(bench.others, [Action::Close(LaneId(1))]);
}

#[test]
fn reads_wait_for_the_write_before_them_and_a_write_for_those_reads() {
    let mut bench = Bench::new(Pace::Max);
    for (lane, opcode) in [(1, Opcode::SET), (2, Opcode::GET), (3, Opcode::GET), (4, Opcode::SET)] {
        bench.add(lane, opcode, "a", 0);
    }
    bench.add(5, Opcode::GET, "other", 0);
    bench.admit();
    assert_eq!(bench.run_at(0), [0, 4]);
    bench.finish(0);
    assert_eq!(bench.run_at(1), [1, 2]);
    bench.finish(2);
    assert_eq!(bench.run_at(2), NOTHING);
    bench.finish(1);
    assert_eq!(bench.run_at(3), [3]);
}

#[test]
fn a_change_waits_for_the_one_before_it_even_in_its_own_lane() {
    let mut bench = Bench::new(Pace::Max);
    let deletion = Write { operation: Operation::Delete { time: None, is_expiration: false }, version: None };
    bench.add(3, Opcode::DELETE, "b", 0).change = Some(Box::new(deletion));
    bench.add(3, Opcode::DELETE, "b", 0).change = Some(Box::new(deletion));
    bench.admit();
    assert_eq!(bench.run_at(0), [0]);
    assert_eq!(bench.run_at(10 * TIMEOUT_MS), NOTHING);
    bench.finish(0);
    assert_eq!(bench.run_at(10 * TIMEOUT_MS), [1]);
}

#[test]
fn a_scan_waits_for_its_captured_reply_until_the_time_out() {
    let mut bench = Bench::new(Pace::Max);
    for (lane, key) in [(1, "a"), (2, "b")] {
        let job = bench.add(lane, Opcode::RANGE_SCAN_CONTINUE, key, 0);
        (job.subject.check, job.captured) = (Check::Items, Captured::Pending);
    }
    bench.admit();
    assert_eq!(bench.run_at(0), NOTHING);
    bench.scheduler.set_captured(bench.ids[1], Captured::Absent);
    assert_eq!(bench.run_at(TIMEOUT_MS - 1), [1]);
    assert_eq!(bench.run_at(TIMEOUT_MS), [0]);
}

#[test]
fn a_quiet_job_that_is_waited_for_gets_a_fence() {
    let mut bench = Bench::new(Pace::Max);
    bench.add(1, Opcode::SETQ, "a", 0);
    bench.add(2, Opcode::GET, "a", 0);
    bench.admit();
    assert_eq!(bench.run_at(0), [0]);
    assert_eq!(bench.others.last(), Some(&Action::Fence(LaneId(1))));
}

#[test]
fn refused_jobs_are_sent_again_in_order_once_their_lane_is_idle() {
    let mut bench = Bench::new(Pace::Times(1.0));
    for (key, due) in [("a", 0), ("b", 0), ("c", 0), ("d", 10)] {
        bench.add(1, Opcode::SET, key, due);
    }
    bench.admit();
    assert_eq!(bench.run_at(0), [0, 1, 2]);
    bench.scheduler.retry(bench.ids[1], bench.time(50));
    bench.scheduler.retry(bench.ids[0], bench.time(5));
    assert_eq!(bench.run_at(20), NOTHING);
    bench.finish(2);
    assert_eq!(bench.run_at(49), NOTHING);
    assert_eq!(bench.run_at(50), [0, 1, 3]);
}

#[test]
fn short_connections_are_not_all_opened_at_once() {
    let mut bench = Bench::new(Pace::Max);
    for lane in 0..100 {
        bench.add(lane, Opcode::GET, "a", 0);
        bench.close(lane, 0);
    }
    bench.admit();
    assert_eq!(bench.run_at(0).len(), 33);
    bench.finish(7);
    assert_eq!(bench.run_at(1), [33]);
}

#[test]
fn a_cas_still_waits_after_the_order_has_yielded_to_the_pace() {
    let mut bench = Bench::new(Pace::Max);
    for _ in 0..6 {
        for lane in 0..2000 {
            bench.add(lane % 50, Opcode::SET, "hot", 0);
        }
        bench.admit();
    }
    bench.run_at(0);
    assert!(bench.scheduler.has_broken_order());
    bench.add(100, Opcode::GET, "a", 0);
    bench.admit();
    assert_eq!(bench.run_at(1), [12_000]);
    bench.add(101, Opcode::SET, "a", 0).header.cas = Cas(7);
    bench.admit();
    assert_eq!(bench.run_at(2), NOTHING);
    bench.finish(12_000);
    assert_eq!(bench.run_at(3), [12_001]);
}
