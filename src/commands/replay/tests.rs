//! Decisions about the target, which are tested in dry runs so that no socket is opened.

use std::num::NonZeroU64;

use super::report::Skip;
use super::*;
use crate::client::Address;
use crate::conversation::{self, Conversations};
use crate::protocol::{DEFAULT_MAX_FRAME, Draft, Opcode};
use crate::stream::{Ending, FlowId, Opening, Origin, Side, Stamp, StreamSink, Timestamp};

/// Of one request to `server`, captured at `time`.
fn planned(server: &str, time: fn() -> Timestamp, target: &str, is_forced: bool) -> Report {
    let settings = Settings {
        buckets: Vec::new(),
        collections: Vec::new(),
        pace: Pace::Max,
        loops: NonZeroU64::MIN,
        shard: None,
        permission: Permission::Write,
        applies_changes: false,
        ignores_cas: false,
        keeps_order: false,
        may_capture_itself: true,
    };
    let guard = Guard::new(is_forced);
    guard.aim_at(&Address::parse(target, 0).unwrap(), false);
    let run = Run { settings: &settings, guard: &guard, stop: &Stop::default(), warnings: &Warnings::new(|_| {}) };
    run.dry_run(|_: &mut dyn EventSink, sink: &mut dyn EventSink| {
        let settings = conversation::Settings { max_frame: DEFAULT_MAX_FRAME, collections: None };
        let mut stages = Conversations::new(settings, sink);
        let (flow, at) = (FlowId(0), Stamp { packet: None, time: Some(time()) });
        let ends = ["192.0.2.10:40000", server].map(|end| end.parse().unwrap());
        stages.open(flow, Opening { ends: Some(ends), origin: Origin::Handshake }, at);
        stages.data(flow, Side::First, &Draft { key: b"key", ..Draft::request(Opcode::GET) }.to_vec(), at);
        stages.close(flow, Ending::Closed, at);
        Ok(())
    })
}

#[test]
fn nothing_is_planned_for_a_captured_server_unless_forced() {
    let long_ago = || Timestamp(0);
    let refused = planned("192.0.2.1:11210", long_ago, "192.0.2.1:11207", false);
    assert_eq!(refused.tally.total().planned, 0);
    assert!(refused.failure.unwrap().to_string().contains("--force"));
    for (target, is_forced) in [("192.0.2.1:11210", true), ("192.0.2.2:11210", false)] {
        let report = planned("192.0.2.1:11210", long_ago, target, is_forced);
        assert!(report.failure.is_none() && report.tally.total().planned == 1);
    }
}

#[test]
fn live_traffic_to_the_target_is_not_replayed_to_it() {
    let echo = planned("127.0.0.1:11211", Timestamp::now, "127.0.0.1:11211", false);
    assert!(echo.tally.total().planned == 0 && echo.tally.skips.contains_key(&Skip::ToTarget));
    assert_eq!(planned("127.0.0.1:11211", Timestamp::now, "127.0.0.1:11212", false).tally.total().planned, 1);
    assert_eq!(planned("127.0.0.1:11211", || Timestamp(0), "127.0.0.1:11211", false).tally.total().planned, 1);
}
