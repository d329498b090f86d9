//! The script for bash, which needs no bash-completion package.

use clap::{Arg, Command};

use super::{Takes, command_names, field_cases, spellings};
use crate::cli::shared_options::Group;

pub fn script(program: &Command, groups: &[Group]) -> String {
    let tables: String = groups.iter().map(table).collect();
    include_str!("template.bash")
        .replace("@COMMANDS@", &command_names(program).join(" "))
        .replace("@TABLES@\n", &tables)
        .replace("@FIELDS@\n", &field_cases())
}

fn table(group: &Group) -> String {
    let options: Vec<_> = group.args.iter().flat_map(|arg| spellings(arg)).collect();
    let cases: String = group.args.iter().filter_map(|arg| case(arg)).collect();
    let mut text = format!("    case $command in {})\n", group.commands.join("|"));
    if !options.is_empty() {
        text += &format!("        options+=' {}'\n", options.join(" "));
    }
    if !cases.is_empty() {
        text += &format!("        case $1 in\n{cases}        esac\n");
    }
    text + "    esac\n"
}

fn case(arg: &Arg) -> Option<String> {
    let takes = match Takes::of(arg) {
        Takes::NoValue | Takes::Fields => return None,
        Takes::AnyText => "text".into(),
        Takes::Files => "files".into(),
        Takes::OneOf(words) => format!("one words='{words}'"),
        Takes::ListOf(words) => format!("list words='{words}'"),
    };
    let with_equals = arg.get_long().map(|long| format!("--{long}="));
    let patterns: Vec<_> = spellings(arg).filter(|_| !arg.is_require_equals_set()).chain(with_equals).collect();
    let patterns = if arg.is_positional() { "operand".into() } else { patterns.join("|") };
    Some(format!("            {patterns}) takes={takes} ;;\n"))
}
