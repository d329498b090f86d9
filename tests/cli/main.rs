//! Tests that run the program as its users do.

mod broken_frames;
#[cfg(target_os = "linux")]
mod browse;
mod build;
mod completions;
mod explain;
mod filters;
mod formats;
mod help;
mod history;
mod inputs;
#[cfg(target_os = "linux")]
mod interface;
#[cfg(target_os = "linux")]
mod limits;
mod login;
#[cfg(unix)]
mod manual;
mod network;
mod obstacles;
mod pairing;
mod pasted;
mod proxy;
mod recordings;
mod redact;
mod replay;
mod stats;
mod subscribe;
mod support;
#[cfg(target_os = "linux")]
mod terminal;
mod testdata;
mod tls;
mod writing;
