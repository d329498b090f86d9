//! What the user asked of a replay.

use std::fmt;
use std::num::NonZeroU64;
use std::str::FromStr;

use anyhow::{Context, Error, Result, ensure};

use crate::frame::ConnectionNumber;
use crate::protocol::{CollectionId, names};

pub const DEFAULT_COLLECTION: &str = "_default._default";

#[derive(Clone, Debug)]
pub struct Settings {
    pub buckets: Vec<BucketRule>,
    pub collections: Vec<CollectionRule>,
    pub pace: Pace,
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

    /// Whether keys without a collection ID need one on the target.
    pub(super) fn maps_default_collection(&self) -> bool {
        let is_for_default =
            |rule: &CollectionRule| rule.is_for_id(CollectionId::DEFAULT) || rule.is_for_name(Some(DEFAULT_COLLECTION));
        self.collections.iter().any(|rule| is_for_default(rule) && rule.to != DEFAULT_COLLECTION)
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

/// `ID=SCOPE.NAME`, or `SCOPE.NAME=SCOPE.NAME`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CollectionRule {
    pub from: CapturedCollection,
    pub to: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CapturedCollection {
    Id(CollectionId),
    Name(String),
}

impl CollectionRule {
    pub(super) fn is_for_id(&self, id: CollectionId) -> bool {
        self.from == CapturedCollection::Id(id)
    }

    pub(super) fn is_for_name(&self, name: Option<&str>) -> bool {
        matches!(&self.from, CapturedCollection::Name(own) if Some(own.as_str()) == name)
    }
}

impl FromStr for CollectionRule {
    type Err = Error;

    fn from_str(text: &str) -> Result<CollectionRule> {
        let (from, to) = text.split_once('=').context("write ID=SCOPE.NAME, or SCOPE.NAME=SCOPE.NAME")?;
        let from = match names::number(from) {
            Some(id) => CapturedCollection::Id(CollectionId(id.try_into().context("a collection ID has 32 bits")?)),
            None => CapturedCollection::Name(collection_path(from)?),
        };
        Ok(CollectionRule { from, to: collection_path(to)? })
    }
}

fn collection_path(text: &str) -> Result<String> {
    let is_name = |part: &str| !part.is_empty() && !part.contains(['.', '=']);
    let is_path = text.split_once('.').is_some_and(|(scope, name)| is_name(scope) && is_name(name));
    ensure!(is_path, "write {text:?} as a scope and a collection, such as shop.orders or _default.orders");
    Ok(text.to_owned())
}

impl fmt::Display for CapturedCollection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            CapturedCollection::Id(id) => id.0.fmt(f),
            CapturedCollection::Name(name) => name.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// A multiple of the captured pace.
    Times(f64),
    /// Requests a second.
    Rate(f64),
    Max,
}

impl Pace {
    pub fn parse_speed(text: &str) -> Result<Pace> {
        if text.eq_ignore_ascii_case("max") {
            return Ok(Pace::Max);
        }
        let factor = above_zero(text.trim_end_matches('x'));
        factor.map(Pace::Times).context("write a factor above zero, such as 10 or 0.5, or max")
    }

    pub fn parse_rate(text: &str) -> Result<Pace> {
        let rate = above_zero(text.strip_suffix("/s").unwrap_or(text));
        rate.map(Pace::Rate).context("write a number of requests a second above zero, such as 1000 or 0.5")
    }
}

fn above_zero(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_normal() && *number > 0.0)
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
        for text in ["0", "-1", "inf", "NaN", "fast", ""] {
            assert!(Pace::parse_speed(text).is_err() && Pace::parse_rate(text).is_err(), "{text}");
        }
        for text in ["9", "9=orders", "orders=a.b", "9=a.", "9=a.b.c", "=a.b", "4294967296=a.b"] {
            assert!(text.parse::<CollectionRule>().is_err(), "{text}");
        }
        assert!(["", "=new", "old="].iter().all(|text| text.parse::<BucketRule>().is_err()));
    }
}
