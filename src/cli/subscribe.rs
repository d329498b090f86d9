//! `subscribe`: opening a DCP or TAP stream, and printing its frames.

use std::collections::BTreeSet;
use std::mem;

use anyhow::{Context, Result, ensure};
use clap::Args;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::console::Console;
use super::exit::Exit;
use super::selection::SelectionOptions;
use super::server_options::ServerOptions;
use super::show::ShowOptions;
use crate::client::Server;
use crate::commands::subscribe::{self, Protocol, Since};
use crate::protocol::Vbucket;

const EXAMPLES: &str = "\
Examples:
  mcbp-dump subscribe db1/travel -u reader -f line               Changes from now on
  mcbp-dump subscribe db1/travel -u reader --dump --keys-only    The keys that exist
  mcbp-dump subscribe db1/travel --from-start --vbucket 0-7      The history of eight vbuckets
  mcbp-dump subscribe old1 -u travel --tap --dump                All documents, over TAP";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("vbucket", |arg| arg.help("Open streams for these vbuckets only, as in 7 or 0-63,512")))]
#[command(mut_arg("bucket", |arg| arg.help("The bucket, if SERVER names none")))]
pub struct Options {
    /// One node and the bucket, as host[:port][/bucket]; after couchbases:// for TLS
    server: Server,
    /// Use TAP, which Couchbase Server had before 5.0, instead of DCP
    #[arg(long)]
    tap: bool,
    /// Start with what exists, instead of from now
    #[arg(long)]
    from_start: bool,
    /// Read what exists, and then exit
    #[arg(long)]
    dump: bool,
    /// With --tap, ask for changes since this time: 2015-06-01, 2015-06-01T09:41:20 in UTC, or seconds since 1970.
    /// Couchbase sends all documents for any time in the past
    #[arg(long, value_name = "TIME", value_parser = unix_seconds, requires = "tap", conflicts_with = "from_start")]
    backfill: Option<u64>,
    /// Ask for no values. With --tap, Couchbase sends them anyway
    #[arg(long)]
    keys_only: bool,
    #[command(flatten)]
    login: ServerOptions,
    #[command(flatten)]
    show: ShowOptions,
    #[command(flatten)]
    selection: SelectionOptions,
}

impl Options {
    pub fn run(mut self, console: &Console) -> Result<Exit> {
        // These two choose what the server sends. As filters they would also hide the greeting and the noops.
        let filters = &mut self.selection.filters;
        let vbuckets: BTreeSet<_> = mem::take(&mut filters.vbucket).into_iter().flatten().map(Vbucket).collect();
        let mut buckets: BTreeSet<_> = filters.bucket.drain(..).chain(self.server.bucket.take()).collect();
        ensure!(buckets.len() <= 1, "a subscription is to one bucket, and {buckets:?} are named");

        let settings = subscribe::Settings {
            client: self.login.client(&self.server)?,
            server: Server { bucket: buckets.pop_first(), ..self.server },
            protocol: if self.tap { Protocol::Tap } else { Protocol::Dcp },
            since: match self.backfill {
                Some(seconds) => Since::Time(seconds),
                None if self.from_start || self.dump => Since::Start,
                None => Since::Now,
            },
            is_dump: self.dump,
            keys_only: self.keys_only,
            vbuckets: vbuckets.into_iter().collect(),
        };
        let selection = self.selection.start()?;
        self.show.watch(&selection, &self.login.paths(), console, |sink| {
            subscribe::run(settings, &selection.stop, sink).map(|()| None)
        })
    }
}

fn unix_seconds(text: &str) -> Result<u64> {
    let in_utc = |_| TimeZone::UTC.to_timestamp(text.parse::<DateTime>()?);
    let time = || text.parse::<Timestamp>().or_else(in_utc).ok()?.as_second().try_into().ok();
    text.parse().ok().or_else(time).context("write a time from 1970 on, as in 2015-06-01T09:41:20 or 1433151680")
}
