//! Ties the stalls that TCP shows to the exchanges that they held up.
//!
//! A stall holds up a frame of its own direction that it interrupted, or that was sent between its start and its end,
//! since TCP delivers in order. It is also blamed for an exchange that spent most of its time waiting through it, if the
//! reply could not have been sent, or the request could not have been read.

use std::time::Duration;

use super::evidence::KnownStall;
use super::{Ended, Exchange, MIN_NETWORK_DELAY, between, earlier, later};
use crate::frame::{Cause, Delay};
use crate::stream::{StallKind, Stamp};

/// The part of a stall that one exchange waited for.
struct Wait<'a> {
    stall: &'a KnownStall,
    since: Stamp,
    until: Stamp,
}

/// For an exchange that ends at `end`, with its last reply or with none.
pub fn explain(exchange: &Exchange, has_reply: bool, end: Stamp, stalls: &[KnownStall]) -> Vec<Delay> {
    let mut waits: Vec<_> = stalls.iter().filter_map(|stall| wait_for(stall, exchange, has_reply, end)).collect();
    waits.sort_by_key(|wait| wait.since.time);
    // A peer that cannot send its answers stops reading, so the window that closed first is the cause.
    let is_window = |wait: &Wait| wait.stall.kind == StallKind::WindowClosed;
    let first_closed = waits.iter().filter(|wait| is_window(wait)).min_by_key(|wait| wait.stall.since.time);
    let first_closed = first_closed.map(|wait| wait.stall.side);
    waits.retain(|wait| !is_window(wait) || Some(wait.stall.side) == first_closed);
    // A request that was split has been reported already.
    let is_split = |wait: &Wait| matches!(wait.stall.kind, StallKind::DelayedAck { .. });
    if waits.iter().any(|wait| is_split(wait) && wait.stall.side == exchange.side) {
        waits.retain(|wait| !is_split(wait));
    }
    let of_cause = |&cause: &Cause| {
        let waits: Vec<_> = waits.iter().filter(|wait| cause_of(wait.stall, exchange) == cause).collect();
        delay_of(exchange, &waits)
    };
    Cause::ALL.iter().filter_map(of_cause).collect()
}

/// For what is known as soon as a request is whole: that it was split, and all about a stream message.
pub fn explain_request(
    exchange: &Exchange,
    is_stream_message: bool,
    stalls: &mut [KnownStall],
    found: &mut Vec<Delay>,
) {
    let mut causes = Vec::new();
    for stall in stalls.iter_mut().filter(|stall| stall.side == exchange.side && !stall.has_delayed_stream) {
        let is_known = match stall.kind {
            StallKind::DelayedAck { .. } => true,
            StallKind::AcksLost { .. } => false,
            _ => is_stream_message,
        };
        let wait = wait_for(stall, exchange, false, exchange.request_at).filter(|_| is_known);
        if let Some(delay) = wait.and_then(|wait| delay_of(exchange, &[&wait]))
            && !causes.contains(&delay.cause)
        {
            stall.has_delayed_stream = is_stream_message;
            causes.push(delay.cause);
            found.push(delay);
        }
    }
}

/// For a retransmission of frames whose exchanges seemed to be over.
pub fn explain_ended<'a>(stall: &mut KnownStall, ended: impl Iterator<Item = &'a mut Ended>, found: &mut Vec<Delay>) {
    let is_loss = matches!(stall.kind, StallKind::Retransmitted { .. });
    if !is_loss && !matches!(stall.kind, StallKind::NeverAcknowledged { .. }) {
        return;
    }
    for ended in ended {
        let sender = if ended.is_stream_message { ended.exchange.side } else { ended.exchange.side.other() };
        let is_reported = is_loss && ended.has_packet_loss || ended.is_stream_message && stall.has_delayed_stream;
        if sender != stall.side || ended.at.packet < stall.since.packet || is_reported {
            continue;
        }
        let wait = Wait { stall, since: ended.at, until: stall.until };
        if let Some(delay) = delay_of(&ended.exchange, &[&wait]) {
            ended.has_packet_loss |= is_loss;
            stall.has_delayed_stream |= ended.is_stream_message;
            found.push(delay);
        }
    }
}

fn wait_for<'a>(stall: &'a KnownStall, exchange: &Exchange, has_reply: bool, end: Stamp) -> Option<Wait<'a>> {
    let (request, is_request_side) = (exchange.request_at, stall.side == exchange.side);
    let wait = |since, until| Some(Wait { stall, since, until });
    if let Some((_, since)) = stall.interrupted.filter(|(number, _)| *number == exchange.request)
        && !matches!(stall.kind, StallKind::AcksLost { .. })
    {
        return wait(since, stall.until);
    }
    let frame = if is_request_side { Some(request) } else { has_reply.then_some(end) };
    let is_behind = frame.is_some_and(|at| at.packet >= stall.since.packet && at.time <= stall.until.time);
    let (since, until) = (later(stall.since, request), earlier(stall.until, end));
    let is_most_of_it = between(since, until) >= between(request, end) / 2;
    match stall.kind {
        StallKind::Hole if is_request_side && request.packet == stall.until.packet => wait(stall.since, stall.until),
        StallKind::Hole | StallKind::Retransmitted { .. } if is_behind => wait(since, stall.until),
        StallKind::Hole | StallKind::Retransmitted { .. } if !is_request_side && is_most_of_it => wait(since, until),
        // The request did arrive. But whatever lost its acknowledgements held up the reply, if that came soon after.
        StallKind::AcksLost { .. } if is_request_side && is_behind && is_most_of_it => wait(since, until),
        StallKind::NeverAcknowledged { .. } if is_request_side && request.packet >= stall.since.packet => {
            wait(since, end)
        }
        StallKind::WindowClosed if is_most_of_it => wait(since, until),
        _ => None,
    }
}

/// `waits` have one cause, and are in the order of their starts.
fn delay_of(exchange: &Exchange, waits: &[&Wait]) -> Option<Delay> {
    let longest = waits.iter().max_by_key(|wait| between(wait.since, wait.until))?;
    let (mut total, mut reached) = (Duration::ZERO, Stamp::default());
    for wait in waits {
        total += between(later(wait.since, reached), wait.until);
        reached = later(reached, wait.until);
    }
    let packets = waits.iter().flat_map(|wait| {
        let ack = if let StallKind::DelayedAck { ack } = wait.stall.kind { ack } else { None };
        [wait.stall.since.packet, ack, wait.stall.until.packet]
    });
    (total >= MIN_NETWORK_DELAY)
        .then(|| exchange.delay(cause_of(longest.stall, exchange), total, packets, describe(longest.stall, exchange)))
}

fn cause_of(stall: &KnownStall, exchange: &Exchange) -> Cause {
    let is_from_client = (stall.side == exchange.side) == exchange.is_from_client;
    match stall.kind {
        StallKind::Retransmitted { .. } | StallKind::AcksLost { .. } | StallKind::Hole => Cause::PacketLoss,
        StallKind::NeverAcknowledged { .. } => Cause::Unreachable,
        StallKind::WindowClosed if is_from_client => Cause::ServerNotReading,
        StallKind::WindowClosed => Cause::ClientNotReading,
        StallKind::DelayedAck { .. } => Cause::SplitWrite,
    }
}

fn describe(stall: &KnownStall, exchange: &Exchange) -> String {
    let (sender, receiver) = (exchange.name_of(stall.side), exchange.name_of(stall.side.other()));
    let frame = if stall.side == exchange.side { "request" } else { "reply" };
    let sent =
        |again: u32| format!("the {sender} sent the {frame}, or bytes before it, {} times", u64::from(again) + 1);
    match stall.kind {
        StallKind::Retransmitted { times } => format!("{} until the {receiver} acknowledged it", sent(times)),
        StallKind::AcksLost { times } => {
            format!("{}, because the packets that answered it were lost or late", sent(times))
        }
        StallKind::NeverAcknowledged { times } => format!("{}, and no acknowledgement came", sent(times)),
        StallKind::Hole => {
            format!("bytes in or before the {frame} did not arrive until the {sender} sent them again")
        }
        StallKind::WindowClosed => format!("the {receiver} did not read from its socket, so its TCP window was closed"),
        StallKind::DelayedAck { .. } => format!(
            "the {sender} wrote the {frame} in pieces, and Nagle's algorithm held the rest back until the {receiver}'s \
             delayed acknowledgement; set TCP_NODELAY, or write each frame at once"
        ),
    }
}
