//! What the user asked of a replay.

use std::num::NonZeroU64;
use std::str::FromStr;

use anyhow::{Context, Error, Result, ensure};

use crate::frame::ConnectionNumber;

#[derive(Clone, Debug)]
pub struct Settings {
    pub buckets: Vec<BucketRule>,
    pub speed: Speed,
    pub loops: NonZeroU64,
    pub shard: Option<Shard>,
    pub permission: Permission,
    pub applies_changes: bool,
    pub ignores_cas: bool,
    /// Whether a key's requests wait for each other across connections, whatever that does to the pace.
    pub keeps_order: bool,
    /// Whether the input may show the replay's own traffic.
    pub may_capture_itself: bool,
}

impl Settings {
    /// The target's bucket for a connection that had this one. A renaming beats a selection.
    pub(super) fn bucket_for<'a>(&'a self, captured: Option<&'a str>) -> Option<&'a str> {
        let rule = |from: Option<&str>| self.buckets.iter().find(|rule| rule.from.as_deref() == from);
        rule(captured).or_else(|| rule(None)).map(|rule| rule.to.as_str()).or(captured)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permission {
    Read,
    Write,
    Admin,
}

/// `NAME` for every connection, or `OLD=NEW`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BucketRule {
    pub from: Option<String>,
    pub to: String,
}

impl FromStr for BucketRule {
    type Err = Error;

    fn from_str(text: &str) -> Result<BucketRule> {
        let (from, to) = text.split_once('=').map_or((None, text), |(from, to)| (Some(from), to));
        ensure!(!to.is_empty() && from != Some(""), "write NAME, or OLD=NEW");
        Ok(BucketRule { from: from.map(str::to_owned), to: to.to_owned() })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Speed {
    /// Of the captured pace.
    Times(f64),
    Max,
}

impl FromStr for Speed {
    type Err = Error;

    fn from_str(text: &str) -> Result<Speed> {
        if text.eq_ignore_ascii_case("max") {
            return Ok(Speed::Max);
        }
        let factor = text.trim_end_matches('x').parse().ok().filter(|factor: &f64| factor.is_normal() && *factor > 0.0);
        factor.map(Speed::Times).context("write a factor above zero, such as 10 or 0.5, or max")
    }
}

/// One of several equal shares of the connections, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    pub(super) fn holds(self, connection: ConnectionNumber) -> bool {
        connection.0 % self.count == self.index % self.count
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Shard> {
        let numbers = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let (index, count) = numbers.context("write the share and the number of shares, such as 2/4")?;
        ensure!((1..=count).contains(&index), "shares are counted from 1 to {count}");
        Ok(Shard { index, count })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_connection_is_in_one_shard() {
        let shards = ["1/3", "2/3", "3/3"].map(|text| text.parse::<Shard>().unwrap());
        let holders = |n| (0..3).filter(|&index| shards[index].holds(ConnectionNumber(n))).collect::<Vec<_>>();
        assert_eq!([1, 2, 3, 4].map(holders), [[0], [1], [2], [0]]);
    }

    #[test]
    fn wrong_values_are_refused() {
        assert!(["0/4", "5/4", "0/0", "2", "a/b"].iter().all(|text| text.parse::<Shard>().is_err()));
        assert!(["0", "-1", "inf", "NaN", "fast", ""].iter().all(|text| text.parse::<Speed>().is_err()));
        assert!(["", "=new", "old="].iter().all(|text| text.parse::<BucketRule>().is_err()));
    }
}
