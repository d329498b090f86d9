//! `proxy`: printing the frames that are forwarded to a server.

use anyhow::{Context, Result};
use clap::Args;

use super::console::Console;
use super::exit::Exit;
use super::selection::SelectionOptions;
use super::server_options::ConnectOptions;
use super::show::ShowOptions;
use crate::client::{Address, Server};
use crate::commands::proxy;
use crate::input::capture::Tee;
use crate::output::Tone;
use crate::output::units::count;

const EXAMPLES: &str = "\
Examples:
  mcbp-dump proxy --listen 11300 --to db1                     For clients of 127.0.0.1:11300
  mcbp-dump proxy --listen 11300 --to db1 -f line --errors    The exchanges that fail
  mcbp-dump proxy --listen 11300 --to db1 -w app.pcapng       Keep the traffic too
  mcbp-dump proxy --listen 11300 --to couchbases://db1        Plain clients, and TLS to db1";

#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Options {
    /// Where clients connect. A bare port is on loopback only; further nodes get the ports after it
    #[arg(long, value_name = "[HOST:]PORT", value_parser = listening_address)]
    listen: Address,
    /// One node, as host[:port], or as couchbases://host[:port] for TLS
    #[arg(long, value_name = "SERVER")]
    to: Server,
    /// Leave cluster maps as they are, although an SDK will then bypass the proxy
    #[arg(long)]
    no_rewrite: bool,
    #[command(flatten)]
    connect: ConnectOptions,
    #[command(flatten)]
    show: ShowOptions,
    #[command(flatten)]
    selection: SelectionOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<Exit> {
        let client = self.connect.client(&self.to)?;
        let listener = proxy::listen(&self.listen, &self.to.address)?;
        let ready = format!("listening on {} for {}", listener.local_addr()?, self.to.address);
        let settings = proxy::Settings { listener, server: self.to.address, client, rewrites_maps: !self.no_rewrite };
        let selection = self.selection.start()?;
        self.show.watch(&selection, &self.connect.paths(), console, |Tee(stages, file)| {
            console.warnings().say(Tone::Plain, "", &ready);
            let dropped = proxy::run(settings, &selection.stop, *stages, file.as_mut())?;
            let remark =
                |bytes, what| (bytes > 0).then(|| format!("{} forwarded without being {what}", count(bytes, "byte")));
            let remarks = [remark(dropped.from_output, "shown"), remark(dropped.from_file, "written")];
            Ok(remarks.into_iter().flatten().reduce(|both, second| both + "; " + &second))
        })
    }
}

fn listening_address(text: &str) -> Result<Address> {
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let is_bare_ipv6 = host.contains(':') && !host.ends_with(']');
    let port = port.parse().ok().filter(|_| !is_bare_ipv6);
    let port = port.context("write a port up to 65535, as in 11300, 0.0.0.0:11300 or [::1]:11300")?;
    Address::parse(if host.is_empty() { "127.0.0.1" } else { host }, port)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listening_address_needs_a_port_and_is_loopback_without_a_host() {
        let read = |text| listening_address(text).ok().map(|address| address.to_string());
        for (text, address) in [("9", "127.0.0.1:9"), (":9", "127.0.0.1:9"), ("[::1]:9", "[::1]:9"), ("a:9", "a:9")] {
            assert_eq!(read(text).as_deref(), Some(address));
        }
        assert_eq!(["localhost", "::1", "[::1]", "70000"].map(read), [None, None, None, None]);
    }
}
