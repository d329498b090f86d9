//! `stats`. The manual's recipes show its screen.

mod delays;
mod diagnoses;
mod figures;
mod html;
mod load;

use std::net::{Ipv4Addr, SocketAddrV4};

use serde_json::Value;

use crate::support::capture::Capture;
use crate::support::program::run_on;

fn report(capture: &Capture, options: &[&str]) -> Value {
    run_on(&capture.bytes, &[&["stats", "--format", "json"], options].concat()).stdout.parse().unwrap()
}

fn pick(from: &Value, names: &[&str]) -> Value {
    names.iter().map(|&name| from[name].clone()).collect()
}

/// Number 1 is the usual server.
fn node(number: u8) -> SocketAddrV4 {
    SocketAddrV4::new(Ipv4Addr::new(192, 0, 2, number), 11210)
}
