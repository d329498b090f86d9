//! The script for fish.

use clap::{Arg, Command};

use super::{Takes, command_names, fields_by_command, first_line};
use crate::cli::shared_options::Group;

pub fn script(program: &Command, groups: &[Group]) -> String {
    let branch = |(labels, fields): (Vec<String>, String)| {
        format!("            case {}\n                set fields '{fields}'\n", labels.join(" "))
    };
    let mut text = include_str!("template.fish")
        .replace("@COMMANDS@", &command_names(program).join(" "))
        .replace("@FIELDS@\n", &fields_by_command().into_iter().map(branch).collect::<String>());
    for command in program.get_subcommands() {
        let (name, about) = (command.get_name(), quoted(&first_line(command.get_about())));
        text += &format!("complete -c mcbp-dump -n __mcbp_dump_wants_command -a {name} -d {about}\n");
    }
    for group in groups {
        text += "\n";
        for words in group.args.iter().filter_map(|arg| describe(arg)) {
            text += &format!("complete -c mcbp-dump -n '__mcbp_dump_runs {}'{words}\n", group.commands.join(" "));
        }
    }
    text
}

fn describe(arg: &Arg) -> Option<String> {
    let values = match Takes::of(arg) {
        Takes::AnyText if arg.is_positional() => return None,
        Takes::NoValue => None,
        Takes::AnyText => Some("-f".into()),
        Takes::Fields => Some("-f -a '(__mcbp_dump_fields)'".into()),
        Takes::Files => Some("-F".into()),
        Takes::OneOf(words) => Some(format!("-f -a '{words}'")),
        Takes::ListOf(words) => Some(format!("-f -a '(__mcbp_dump_list {words})'")),
    };
    let is_option = !arg.is_positional();
    let parts = [
        arg.get_short().map(|short| format!("-s {short}")),
        arg.get_long().map(|long| format!("-l {long}")),
        is_option.then(|| format!("-d {}", quoted(&first_line(arg.get_help())))),
        (is_option && values.is_some() && !arg.is_require_equals_set()).then(|| "-r".into()),
        values,
    ];
    Some(parts.into_iter().flatten().map(|part| format!(" {part}")).collect())
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\\', r"\\").replace('\'', r"\'"))
}
