//! The filters, which every command that reads frames takes.

use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::Args;

use super::values::{self, Port};
use crate::filter::{CollectionName, Comparison, Criterion, Filter, Moment, globs};
use crate::frame::{Cause, ConnectionNumber};
use crate::input::source::Ports;
use crate::protocol::{Code, Opaque, Opcode, Status, Vbucket};

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Filters (on whole exchanges; all must hold, and a list means any)")]
pub struct FilterOptions {
    /// Commands by name or opcode, as in get,set or 0xa8
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::command(), hide_possible_values = true)]
    command: Vec<Vec<Opcode>>,
    /// Statuses by name or number, as in not_my_vbucket or 0x86
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::status(), hide_possible_values = true)]
    status: Vec<Status>,
    /// Any error status
    #[arg(long)]
    errors: bool,
    /// Keys, without their collection ID. * ? and [a-z] are wildcards
    #[arg(long, value_name = "GLOB", allow_hyphen_values = true)]
    key: Vec<String>,
    /// The bucket that the connection selected
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub bucket: Vec<String>,
    /// Collections as scope.name, name or ID
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = values::collection)]
    collection: Vec<CollectionName>,
    /// Vbuckets, as in 7 or 0-63,512
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::range::<u16>)]
    pub vbucket: Vec<RangeInclusive<u16>>,
    /// Opaques, in either byte order
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::opaque, allow_negative_numbers = true)]
    opaque: Vec<Opaque>,
    /// Connections by their number in the output
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = values::range::<u64>)]
    conn: Vec<RangeInclusive<u64>>,
    /// Part of the agent or connection ID in HELLO, or of a DCP connection's name
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    client: Vec<String>,
    /// The address of either end
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',', value_parser = values::host)]
    host: Vec<Vec<IpAddr>>,
    /// The port of either end. With -i, `any` captures all TCP
    #[arg(long, value_name = "PORT", value_delimiter = ',', value_parser = values::port)]
    port: Vec<Port>,
    /// Requests from this time on: 09:41:20 or 2026-09-21T09:41:20 in UTC, or 30s after the first frame
    #[arg(long, value_name = "TIME", value_parser = Moment::parse)]
    since: Option<Moment>,
    /// Requests up to this time
    #[arg(long, value_name = "TIME", value_parser = Moment::parse)]
    until: Option<Moment>,
    /// A round trip longer than this, as in 10ms, or as long a wait for no reply
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    slower_than: Option<Duration>,
    /// A frame larger than this, as in 1MB
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    larger_than: Option<u64>,
    /// Requests that got no reply, where the capture would have shown one
    #[arg(long)]
    unanswered: bool,
    /// A delay whose cause the capture shows; or with =CAUSES, these causes, as in packet-loss,queued
    #[arg(long, value_name = "CAUSES", num_args = 0.., require_equals = true, value_delimiter = ',')]
    #[arg(value_parser = values::cause(), hide_possible_values = true)]
    delayed: Option<Vec<Cause>>,
    /// A warning, an error or a lost conflict; or with =CODES, these findings
    #[arg(long, value_name = "CODES", num_args = 0.., require_equals = true, value_delimiter = ',')]
    #[arg(value_parser = values::finding(), hide_possible_values = true)]
    findings: Option<Vec<Code>>,
    /// A field or a member against a value, as in 'extras.by_seqno >= 100'; with == != < <= > >= or ~ for a pattern
    #[arg(long = "where", value_name = "TEST", value_parser = Comparison::parse)]
    comparisons: Vec<Comparison>,
    /// Stop after this many frames have passed the filters
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub count: Option<u64>,
}

impl FilterOptions {
    pub fn hosts(&self) -> Vec<IpAddr> {
        self.host.concat()
    }

    pub fn ports(&self) -> Ports {
        let numbers = self.port.iter().map(|port| if let Port::Number(number) = port { Some(*number) } else { None });
        match numbers.collect::<Option<Vec<_>>>() {
            None => Ports::Any,
            Some(numbers) if numbers.is_empty() => Ports::Default,
            Some(numbers) => Ports::List(numbers),
        }
    }

    /// The cheap ones first.
    pub fn criteria(&self) -> Result<Vec<Criterion>> {
        fn any_of<T>(list: impl IntoIterator<Item = T>, criterion: fn(Vec<T>) -> Criterion) -> Option<Criterion> {
            Some(Vec::from_iter(list)).filter(|list| !list.is_empty()).map(criterion)
        }
        let keys = (!self.key.is_empty()).then(|| globs(&self.key)).transpose().context("--key is too complex")?;
        let criteria = [
            any_of(self.command.concat(), Criterion::Commands),
            any_of(self.vbucket.iter().map(|it| Vbucket(*it.start())..=Vbucket(*it.end())), Criterion::Vbuckets),
            any_of(self.opaque.clone(), Criterion::Opaques),
            any_of(
                self.conn.iter().map(|it| ConnectionNumber(*it.start())..=ConnectionNumber(*it.end())),
                Criterion::Connections,
            ),
            any_of(self.hosts(), Criterion::Hosts),
            if let Ports::List(ports) = self.ports() { Some(Criterion::Ports(ports)) } else { None },
            self.since.map(Criterion::Since),
            self.until.map(Criterion::Until),
            any_of(self.bucket.clone(), Criterion::Buckets),
            any_of(self.client.clone(), Criterion::Clients),
            any_of(self.collection.clone(), Criterion::Collections),
            keys.map(Criterion::Keys),
            any_of(self.status.clone(), Criterion::Statuses),
            self.errors.then_some(Criterion::Errors),
            self.slower_than.map(Criterion::SlowerThan),
            self.larger_than.map(Criterion::LargerThan),
            self.unanswered.then_some(Criterion::Unanswered),
            self.delayed.clone().map(Criterion::Delayed),
            self.findings.clone().map(Criterion::Findings),
        ];
        let comparisons = self.comparisons.iter().map(|comparison| Criterion::Where(Box::new(comparison.clone())));
        let criteria: Vec<_> = criteria.into_iter().flatten().chain(comparisons).collect();
        ensure!(criteria.len() <= Filter::MAX_CRITERIA, "there may be at most {} filters", Filter::MAX_CRITERIA);
        Ok(criteria)
    }
}
