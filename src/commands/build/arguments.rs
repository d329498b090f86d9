//! One `NAME=VALUE` argument.

use std::fs::File;
use std::io::{self, Read};

use anyhow::{Context, Result, ensure};

use crate::protocol::{Assignment, DEFAULT_MAX_FRAME, Literal};

pub fn assignment(argument: &str) -> Result<Assignment> {
    let (name, value) = argument.split_once('=').with_context(|| format!("{argument:?} is not NAME=VALUE"))?;
    let value = if let Some(digits) = value.strip_prefix("hex:") {
        let digits: String = digits.split_whitespace().collect();
        Literal::Wire(hex::decode(digits).with_context(|| format!("the value of {name} is not pairs of hex digits"))?)
    } else if let Some(path) = value.strip_prefix('@') {
        Literal::Content(read(path).with_context(|| format!("cannot read {path} for {name}"))?)
    } else {
        Literal::Text(value.strip_prefix("text:").unwrap_or(value).into())
    };
    Ok(Assignment { name: name.into(), value })
}

/// `-` is standard input.
fn read(path: &str) -> Result<Vec<u8>> {
    let source: Box<dyn Read> = if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    source.take(DEFAULT_MAX_FRAME as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= DEFAULT_MAX_FRAME, "it has more than {} MiB, the limit on a frame", DEFAULT_MAX_FRAME >> 20);
    Ok(bytes)
}
