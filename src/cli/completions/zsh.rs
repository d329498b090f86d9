//! The script for zsh, which may be autoloaded or sourced.

use clap::{Arg, ArgAction, Command};

use super::{Takes, field_cases, first_line, spellings};
use crate::cli::shared_options::Group;

pub fn script(program: &Command, groups: &[Group]) -> String {
    let describe = |command: &Command| line(&format!("{}:{}", command.get_name(), first_line(command.get_about())));
    let table = |group: &Group| {
        let specs: String = group.args.iter().flat_map(|arg| specs(arg)).map(|spec| line(&spec)).collect();
        format!("    [[ $command == ({}) ]] && specs+=(\n{specs}    )\n", group.commands.join("|"))
    };
    include_str!("template.zsh")
        .replace("@COMMANDS@\n", &program.get_subcommands().map(describe).collect::<String>())
        .replace("@TABLES@\n", &groups.iter().map(table).collect::<String>())
        .replace("@FIELDS@\n", &field_cases())
}

fn line(text: &str) -> String {
    format!("        '{}'\n", text.replace('\'', r"'\''"))
}

/// As `_arguments` takes them.
fn specs(arg: &Arg) -> Vec<String> {
    let repeats = if matches!(arg.get_action(), ArgAction::Append | ArgAction::Count) { "*" } else { "" };
    let action = match Takes::of(arg) {
        Takes::NoValue => None,
        Takes::AnyText => Some(" ".into()),
        Takes::Fields => Some("_mcbp_dump_fields".into()),
        Takes::Files => Some("_files".into()),
        Takes::OneOf(words) => Some(format!("{{_mcbp_dump_one_of {words}}}")),
        Takes::ListOf(words) => Some(format!("{{_mcbp_dump_list_of {words}}}")),
    };
    let name = arg.get_value_names().and_then(<[_]>::first).map_or("value", |name| name.as_str());
    let value = action.map(|action| format!(":{}:{action}", escaped(name))).unwrap_or_default();
    if arg.is_positional() {
        return vec![format!("{repeats}{value}")];
    }
    let help = escaped(&first_line(arg.get_help()));
    let spec = |spelling: String| {
        let (joint, optional) = match spelling.starts_with("--") {
            _ if value.is_empty() => ("", ""),
            true if arg.is_require_equals_set() => ("=-", ":"),
            true => ("=", ""),
            false => ("+", ""),
        };
        format!("{repeats}{spelling}{joint}[{help}]{optional}{value}")
    };
    spellings(arg).map(spec).collect()
}

fn escaped(text: &str) -> String {
    ['\\', '[', ']', ':'].iter().fold(text.into(), |text, &special| text.replace(special, &format!("\\{special}")))
}
