//! The command line: options, and one file a command that joins the stages.

mod browse;
mod build;
mod completions;
mod console;
mod debug_log;
mod decode;
mod exit;
mod filter_options;
mod input_options;
mod manual;
mod proxy;
mod redact;
mod replay;
mod selection;
mod server_options;
mod shared_options;
mod show;
mod stats;
mod subscribe;
mod values;

use std::io;
use std::process::ExitCode;

use anyhow::Result;
use clap::{ColorChoice, CommandFactory, Parser, Subcommand};

use self::console::Console;
use self::exit::Exit;

const EXAMPLES: &str = "\
Examples:
  mcbp-dump capture.pcap                        Every frame as a table of fields
  mcbp-dump capture.pcap -f line --errors       The exchanges that failed, a line each
  echo '80 0a 00 00 00 ...' | mcbp-dump         Bytes pasted from a log or a debugger
  tcpdump -U -w - port 11210 | mcbp-dump        Frames as they come
  sudo mcbp-dump -i eth0 --slower-than 10ms     Slow calls, live
  mcbp-dump stats capture.pcap                  What happened, and why
  mcbp-dump browse capture.pcap                 The same capture, to explore with the keyboard";

/// Decode, explain and replay the memcached binary protocol as Couchbase speaks it
#[derive(Parser, Debug)]
#[command(version, args_conflicts_with_subcommands = true, after_help = EXAMPLES, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    decode: decode::Options,
    /// When to colour the output. NO_COLOR is obeyed too
    #[arg(
        long,
        value_name = "WHEN",
        default_value = "auto",
        global = true,
        ignore_case = true,
        help_heading = "Output"
    )]
    color: ColorChoice,
    /// Say on standard error why each input was read as it was
    #[arg(long, global = true, help_heading = "Output")]
    debug: bool,
}

#[derive(Subcommand, Debug)]
enum Command {
    /// Sum up what happened: health, latency, errors, hot keys and streams
    #[command(after_help = stats::EXAMPLES)]
    Stats(Box<stats::Options>),
    /// Explore a capture of any size in the terminal, where ? lists the keys
    #[command(after_help = browse::EXAMPLES)]
    Browse(Box<browse::Options>),
    /// Forward clients to a server and print their frames, without root
    Proxy(Box<proxy::Options>),
    /// Log in, open a DCP or TAP stream and print its frames
    Subscribe(Box<subscribe::Options>),
    /// Send a capture's requests to another server, and say which replies differ
    #[command(after_help = replay::EXAMPLES)]
    Replay(Box<replay::Options>),
    /// Make one frame from named fields, and print it as hex
    #[command(after_help = build::EXAMPLES)]
    Build(Box<build::Options>),
    /// Write a capture without keys, values, logins or addresses. Sizes, times and patterns of access remain
    #[command(after_help = redact::EXAMPLES)]
    Redact(Box<redact::Options>),
    /// Show the layout, rules and errors of a command; or a status, a feature or a finding
    #[command(after_help = "\
Examples:
  mcbp-dump explain del_with_meta
  mcbp-dump explain 0x07
  mcbp-dump explain seqno-order")]
    Explain {
        /// A name or a number. Without one, all are listed
        #[arg(value_parser = values::topic(), hide_possible_values = true)]
        topic: Option<String>,
    },
    /// Print a shell's completion script
    #[command(after_help = "\
Examples:
  mcbp-dump completions bash > ~/.local/share/bash-completion/completions/mcbp-dump
  mcbp-dump completions zsh > \"${fpath[1]}/_mcbp-dump\"
  mcbp-dump completions fish > ~/.config/fish/completions/mcbp-dump.fish")]
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = "\
Examples:
  mcbp-dump man | man -l -
  mcbp-dump man > /usr/local/share/man/man1/mcbp-dump.1")]
    Man,
}

/// Runs the program with the process's arguments.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    if cli.debug {
        debug_log::start();
    }
    let console = Console::new(cli.color);
    let exit = dispatch(cli, &console).unwrap_or_else(|error| match error.downcast_ref::<io::Error>() {
        Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe && error.is::<console::OutputFailed>() => Exit::Done,
        _ => {
            console.warnings().error(&format!("{error:#}"));
            Exit::Failed
        }
    });
    ExitCode::from(exit as u8)
}

fn dispatch(cli: Cli, console: &Console) -> Result<Exit> {
    let mut text = Vec::new();
    match cli.command {
        None => return cli.decode.run(console),
        Some(Command::Stats(options)) => return options.run(console),
        Some(Command::Browse(options)) => return options.run(console),
        Some(Command::Proxy(options)) => return options.run(console),
        Some(Command::Subscribe(options)) => return options.run(console),
        Some(Command::Replay(options)) => return options.run(console),
        Some(Command::Build(options)) => return options.run(console),
        Some(Command::Redact(options)) => return options.run(console),
        Some(Command::Explain { topic }) => {
            crate::commands::explain::write(topic.as_deref(), console.screen, &mut text)?
        }
        Some(Command::Completions { shell }) => completions::script(shell, Cli::command(), &mut text),
        Some(Command::Man) => manual::write(Cli::command(), &mut text)?,
    }
    console.print(text).map(|()| Exit::Done)
}
