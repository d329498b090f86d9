//! Completion scripts, from the definition of the options.
//!
//! Those for bash, zsh and fish are written here, because clap_complete's offer no name after a comma, no operand's
//! values in fish, and in zsh take a command for a file.

mod bash;
mod fish;
mod zsh;

use clap::{Arg, Command, ValueHint};
use clap_complete::Shell;

use super::{build, shared_options};
use crate::protocol::{self, Subject};

pub fn script(shell: Shell, mut program: Command, out: &mut Vec<u8>) {
    let write = match shell {
        Shell::Bash => bash::script,
        Shell::Zsh => zsh::script,
        Shell::Fish => fish::script,
        _ => return clap_complete::generate(shell, &mut program, env!("CARGO_PKG_NAME"), out),
    };
    program.build();
    out.extend(write(&program, &shared_options::groups(&program)).into_bytes());
}

/// What an option or an operand is completed with. Words have spaces between them.
enum Takes {
    NoValue,
    AnyText,
    Files,
    OneOf(String),
    /// With commas between them.
    ListOf(String),
    /// The fields of the command that is being built.
    Fields,
}

impl Takes {
    fn of(arg: &Arg) -> Takes {
        let values = arg.get_possible_values();
        let words = values.iter().filter(|value| !value.is_hide_set()).map(|value| value.get_name());
        let words = words.collect::<Vec<_>>().join(" ");
        match arg.get_value_hint() {
            _ if !arg.get_action().takes_values() => Takes::NoValue,
            _ if arg.get_id() == build::FIELDS => Takes::Fields,
            ValueHint::AnyPath | ValueHint::FilePath | ValueHint::DirPath => Takes::Files,
            _ if words.is_empty() => Takes::AnyText,
            _ if arg.get_value_delimiter().is_some() => Takes::ListOf(words),
            _ => Takes::OneOf(words),
        }
    }
}

/// What `build` takes for each command, as `name=` with spaces between. Commands with the same fields share an entry,
/// in which each is `name` for its request or `name:reply` for its reply.
fn fields_by_command() -> Vec<(Vec<String>, String)> {
    let mut entries: Vec<(Vec<String>, String)> = Vec::new();
    for command in protocol::Command::all() {
        for (is_reply, suffix) in [(false, ""), (true, ":reply")] {
            let fields = Subject { opcode: command.opcode, is_reply }.short_names().join("= ") + "=";
            let label = command.name.to_lowercase() + suffix;
            match entries.iter_mut().find(|(_, known)| *known == fields) {
                Some((labels, _)) => labels.push(label),
                None => entries.push((vec![label], fields)),
            }
        }
    }
    entries
}

/// The same as the branches of a `case` that sets `fields`, in bash and in zsh.
fn field_cases() -> String {
    let branch =
        |(labels, fields): (Vec<String>, String)| format!("        {}) fields='{fields}' ;;\n", labels.join("|"));
    fields_by_command().into_iter().map(branch).collect()
}

/// An option's short and long form. An operand has neither.
fn spellings(arg: &Arg) -> impl Iterator<Item = String> {
    arg.get_short().map(|short| format!("-{short}")).into_iter().chain(arg.get_long().map(|long| format!("--{long}")))
}

fn command_names(program: &Command) -> Vec<&str> {
    program.get_subcommands().map(Command::get_name).collect()
}

fn first_line(help: Option<&clap::builder::StyledStr>) -> String {
    help.map(ToString::to_string).unwrap_or_default().lines().next().unwrap_or_default().into()
}
