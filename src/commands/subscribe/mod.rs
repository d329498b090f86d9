//! Opening a change stream on a bucket, and showing its frames.
//!
//! The code here only keeps the streams open. It prints nothing: each connection copies its bytes into a feed, and the
//! caller's sink decodes them like a capture. `dcp` and `tap` open a connection to each node that holds a vbucket.
//! Both follow the newest cluster map, which `subscription` keeps. `polling` fetches newer ones where the server does
//! not say that a vbucket has moved.
//!
//! What must stay true:
//!
//! - Nothing changes on the server. A takeover is never asked for.
//! - A change may be shown twice, but none is left out. Where that cannot be kept, the run warns or fails.
//! - Slow output slows the server down, and loses nothing.

mod dcp;
mod polling;
mod seqnos;
mod subscription;
mod tap;

use std::sync::Arc;

use anyhow::Result;

use self::subscription::Subscription;
pub use self::subscription::{Protocol, Settings, Since};
use crate::pipeline::delivery::deliver;
use crate::pipeline::feed::{Feed, Overflow};
use crate::stop::Stop;
use crate::stream::StreamSink;

/// Runs until the streams end, `stop` is raised or the sink is done.
pub fn run(settings: Settings, stop: &Stop, sink: &mut impl StreamSink) -> Result<()> {
    let feed = Feed::new(Overflow::Wait, None);
    let subscription = Arc::new(Subscription::new(settings, feed.clone()));
    let network = async move {
        let protocol = subscription.settings.protocol;
        tokio::select! {
            outcome = dcp::follow(&subscription), if protocol == Protocol::Dcp => outcome,
            outcome = tap::follow(&subscription), if protocol == Protocol::Tap => outcome,
            never = polling::run(&subscription) => match never {},
        }
    };
    deliver(network, &feed, stop, sink).map(drop)
}
