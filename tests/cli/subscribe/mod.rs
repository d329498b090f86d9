//! `subscribe`, against a scripted cluster.

mod dcp;
mod old_dcp;
mod tap;

use crate::support::cluster::{BUCKET, Cluster, Release, Setup};
use crate::support::program::program;
use crate::support::running::{Finished, Running};
use crate::support::sasl::PASSWORD;

fn subscribe(cluster: &Cluster, options: &[&str]) -> Running {
    let mut command = program();
    if cluster.release() == Release::V4_6 {
        command.env("CB_USERNAME", BUCKET).env("CB_PASSWORD", PASSWORD);
    }
    Running::start(command.args(["subscribe", &cluster.url(), "--format", "json"]).args(options))
}

fn two_nodes() -> Setup {
    Setup { nodes: 2, ..Setup::default() }
}

fn keys(run: &Finished) -> Vec<String> {
    let changes = run.frames().into_iter().filter(|frame| frame["command"].as_str().unwrap().ends_with("_MUTATION"));
    changes.filter(|frame| frame["kind"] == "request").map(|frame| frame["key"].as_str().unwrap().into()).collect()
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<_> = items.into_iter().collect();
    items.sort();
    items
}
