//! `subscribe`, `proxy` and `replay` against a real Couchbase server, from 4.6 on.
//!
//! ```text
//! MCBP_TEST_SERVER=db1:11210/scratch CB_USERNAME=tester CB_PASSWORD=… cargo test --test server
//! ```
//!
//! The tests write and delete documents in the default collection of that bucket, under keys that start with
//! `mcbp-test-`. They also read the whole bucket, so it should be small. The address must be one without TLS.

mod bucket;
mod proxy;
mod replay;
mod subscribe;
#[path = "../cli/support/mod.rs"]
#[allow(dead_code, reason = "the scripted servers are for the other tests")]
mod support;
