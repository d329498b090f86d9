//! The figures of `docs/limits.md` are those of the constants.
//!
//! Each row names a constant for each of its figures in a comment, as in `<!-- filter::MAX_HELD -->`. The path is a
//! folder or a file under `src/`, in which the name must be unique. Factors are joined by `*`.

use std::fs;
use std::sync::LazyLock;

use regex::Regex;

use crate::{root, rust_files};

/// Takes numbers that are joined by `*` or `<<`, from left to right. A duration counts in seconds.
fn value_of(expression: &str) -> u64 {
    let inner = expression.trim_start_matches("Duration::from_secs(").trim_end_matches(')');
    let number =
        |word: &str| word.replace('_', "").parse::<u64>().unwrap_or_else(|_| panic!("{expression} is not plain"));
    let words: Vec<_> = inner.split(' ').collect();
    words[1..].chunks(2).fold(number(words[0]), |value, step| match step {
        ["*", factor] => value * number(factor),
        ["<<", bits] => value << number(bits),
        _ => panic!("{expression} is not plain"),
    })
}

/// The value of a constant, or the bits of a type that is a set with one bit for each member.
fn constant(path: &str) -> u64 {
    let (module, name) = path.rsplit_once("::").unwrap();
    let starts = [format!("const {name}: "), format!("type {name} = u")];
    let definition = |line: &str| {
        let (_, value) = line.split_once(" = ").filter(|_| starts.iter().any(|start| line.contains(start)))?;
        Some(value_of(value.trim_start_matches('u').trim_end_matches(';')))
    };
    let files = rust_files(&root().join("src").join(module.replace("::", "/")));
    let sources = files.iter().map(|file| fs::read_to_string(file).unwrap_or_else(|_| panic!("there is no {path}")));
    let values: Vec<_> = sources.filter_map(|code| code.lines().find_map(definition)).collect();
    assert_eq!(values.len(), 1, "{path} must be defined once");
    values[0]
}

fn product(factors: &str) -> u64 {
    factors.split('*').map(|factor| factor.parse().unwrap_or_else(|_| constant(factor))).product()
}

/// Each number in the text, in bytes where it has a unit of size.
fn figures_in(text: &str) -> Vec<u64> {
    static FIGURE: LazyLock<Regex> = LazyLock::new(|| Regex::new("([0-9][0-9,]*)(?: ([KMG])iB)?").unwrap());
    let value = |found: regex::Captures| {
        let shift = found.get(2).map_or(0, |unit| 10 * ("KMG".find(unit.as_str()).unwrap() + 1));
        found[1].replace(',', "").parse::<u64>().unwrap() << shift
    };
    FIGURE.captures_iter(text).map(value).collect()
}

#[test]
fn figures_and_constants_are_read_alike() {
    assert_eq!(figures_in("64 MiB, and 1,000 of 8 KiB"), ["64 << 20", "1_000", "2 * 4 << 10"].map(value_of));
}

#[test]
fn every_limit_is_the_value_of_its_constant() {
    let page = fs::read_to_string(root().join("docs/limits.md")).unwrap();
    let (mut checked, mut wrong) = (0, Vec::new());
    for row in page.lines().filter(|line| line.starts_with("| ") && !line.starts_with("| What | Limit")) {
        let cell = row.split('|').nth(2).unwrap();
        let (text, comment) = cell.split_once("<!--").unwrap_or((cell, ""));
        let constants: Vec<_> = comment.replace("-->", "").split_whitespace().map(product).collect();
        checked += constants.len();
        if figures_in(text) != constants {
            wrong.push(format!("{row}\n    has {:?}, but its constants are {constants:?}", figures_in(text)));
        }
    }
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
    assert!(checked > 50);
}
