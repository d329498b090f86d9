//! Filters as words: those typed in the browser, and those of the command line, which it starts with.

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches, Parser};

use crate::cli::filter_options::FilterOptions;
use crate::commands::browse::Query;
use crate::filter::{Count, Criterion, globs};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true, args_override_self = true)]
struct Typed {
    /// Parts of a key.
    words: Vec<String>,
    #[command(flatten)]
    filters: FilterOptions,
}

pub fn parse(words: &[String]) -> Result<Query, String> {
    let typed = Typed::try_parse_from(words).map_err(|error| without_usage(&error))?;
    let mut criteria = typed.filters.criteria().map_err(|error| format!("{error:#}"))?;
    for word in &typed.words {
        criteria.push(Criterion::Keys(globs(&[format!("*{word}*")]).map_err(|_| "that word is too complex")?));
    }
    if criteria.len() > crate::filter::Filter::MAX_CRITERIA {
        return Err("there are too many words".into());
    }
    Ok(Query { criteria, count: typed.filters.count.map(Count::Frames) })
}

/// The mistake and the tips on it, without what clap says about a command line.
fn without_usage(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text.lines().map(str::trim).take_while(|line| !line.starts_with("Usage:"));
    let useful = lines.filter(|line| !line.is_empty() && !line.contains("'-- ") && !line.starts_with("For more"));
    Vec::from_iter(useful.map(|line| line.trim_start_matches("error: "))).join("\n")
}

/// The filters of the command line, spelt out again. It adds no options, and only looks at those of `FilterOptions`.
#[derive(Debug)]
pub struct TypedFilters(pub Vec<String>);

impl FromArgMatches for TypedFilters {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let (options, mut words) = (FilterOptions::augment_args(Command::new("")), Vec::new());
        for option in options.get_arguments() {
            let (id, Some(name)) = (option.get_id().as_str(), option.get_long()) else { continue };
            if matches.value_source(id) != Some(ValueSource::CommandLine) {
                continue;
            }
            for values in matches.get_raw_occurrences(id).into_iter().flatten() {
                let values = Vec::from_iter(values.map(|value| value.to_string_lossy())).join(",");
                if values.is_empty() || !option.get_action().takes_values() {
                    words.push(format!("--{name}"));
                } else if option.is_require_equals_set() {
                    words.push(format!("--{name}={values}"));
                } else {
                    words.extend([format!("--{name}"), values]);
                }
            }
        }
        Ok(TypedFilters(words))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = TypedFilters::from_arg_matches(matches)?;
        Ok(())
    }
}

impl Args for TypedFilters {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}
