//! The values that options take.

use std::ffi::OsStr;
use std::net::{IpAddr, ToSocketAddrs};
use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};

use crate::filter::CollectionName;
use crate::frame::Cause;
use crate::protocol::names::{self, UnknownName};
use crate::protocol::{Code, CollectionId, Opaque, Opcode, Status};

/// Takes more spellings than the names that it offers to a shell's completion.
#[derive(Clone)]
pub struct Named<T> {
    parse: fn(&str) -> Result<T, UnknownName>,
    names: fn() -> Vec<&'static str>,
}

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Named<T> {
    type Value = T;

    fn parse_ref(&self, command: &clap::Command, arg: Option<&clap::Arg>, value: &OsStr) -> Result<T, clap::Error> {
        let parse = self.parse;
        StringValueParser::new().try_map(move |text| parse(&text)).parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new((self.names)().into_iter().map(|name| PossibleValue::new(name.to_ascii_lowercase()))))
    }
}

pub fn command() -> Named<Vec<Opcode>> {
    Named { parse: names::commands_named, names: || names::command_names().collect() }
}

pub fn status() -> Named<Status> {
    Named { parse: names::status_named, names: || names::status_names().collect() }
}

pub fn finding() -> Named<Code> {
    fn codes() -> Vec<&'static str> {
        Code::ALL.iter().map(|code| code.name()).collect()
    }
    let parse = |typed: &str| {
        let found = Code::ALL.iter().find(|code| names::is_same(code.name(), typed));
        found.copied().ok_or_else(|| UnknownName::new("finding", typed, codes().into_iter()))
    };
    Named { parse, names: codes }
}

pub fn cause() -> Named<Cause> {
    fn causes() -> Vec<&'static str> {
        Cause::ALL.iter().map(|cause| cause.name()).collect()
    }
    let parse = |typed: &str| {
        let found = Cause::ALL.iter().find(|cause| names::is_same(cause.name(), typed));
        found.copied().ok_or_else(|| UnknownName::new("cause", typed, causes().into_iter()))
    };
    Named { parse, names: causes }
}

pub fn topic() -> Named<String> {
    Named { parse: |typed| Ok(typed.into()), names: || crate::commands::explain::topics().collect() }
}

pub fn duration(text: &str) -> Result<Duration> {
    let duration = if text == "0" { Some(jiff::SignedDuration::ZERO) } else { text.parse().ok() };
    duration.and_then(|it| it.try_into().ok()).context("write a duration with its unit, as in 500us, 10ms, 2s or 5m")
}

pub fn positive_duration(text: &str) -> Result<Duration> {
    Some(duration(text)?).filter(|duration| !duration.is_zero()).context("it must be more than zero")
}

/// kB, MB and GB count in thousands; KiB, MiB and GiB in 1024s.
pub fn size(text: &str) -> Result<u64> {
    let wrong = || anyhow!("write a size as in 512, 10kB, 1MB or 64MiB");
    let amount = text.trim_end_matches(char::is_alphabetic);
    let unit: u32 = match text[amount.len()..].to_ascii_lowercase().trim_end_matches('b') {
        "" => 1,
        "k" => 1000,
        "m" => 1_000_000,
        "g" => 1_000_000_000,
        "ki" => 1 << 10,
        "mi" => 1 << 20,
        "gi" => 1 << 30,
        _ => return Err(wrong()),
    };
    let amount = amount.trim().parse::<f64>().ok().filter(|amount| *amount >= 0.0).ok_or_else(wrong)?;
    Ok((amount * f64::from(unit)).round() as u64)
}

pub fn number<T: TryFrom<u64>>(text: &str) -> Result<T> {
    let number = names::number(text).with_context(|| format!("{text:?} is not a number"))?;
    T::try_from(number).ok().with_context(|| format!("{number} is too large"))
}

/// `7` or `0-63`.
pub fn range<T: TryFrom<u64> + PartialOrd>(text: &str) -> Result<RangeInclusive<T>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = number(first)?..=number(last)?;
    ensure!(!range.is_empty(), "the range runs backwards");
    Ok(range)
}

/// Logs also have it in hex without `0x`, and as a negative number.
pub fn opaque(text: &str) -> Result<Opaque> {
    let other = || text.parse().map(i32::cast_unsigned).or_else(|_| u32::from_str_radix(text, 16)).ok();
    let is_padded_hex = text.len() == 8 && text.starts_with('0');
    let padded = is_padded_hex.then(|| u32::from_str_radix(text, 16).ok()).flatten();
    padded.or_else(|| number(text).ok()).or_else(other).map(Opaque).context("write 32 bits, as in 26 or 0x1a")
}

pub fn collection(text: &str) -> Result<CollectionName> {
    Ok(match names::number(text) {
        Some(_) => CollectionName::Id(CollectionId(number(text)?)),
        None => CollectionName::Name(text.into()),
    })
}

/// An address, or every address of a name.
pub fn host(text: &str) -> Result<Vec<IpAddr>> {
    let found = (text.trim_matches(['[', ']']), 0).to_socket_addrs();
    let found = found.map_err(|_| anyhow!("it is no IP address and no known host; a port goes in --port"))?;
    Ok(found.map(|address| address.ip().to_canonical()).collect())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    Any,
    Number(u16),
}

pub fn port(text: &str) -> Result<Port> {
    if text.eq_ignore_ascii_case("any") { Ok(Port::Any) } else { number(text).map(Port::Number) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_both_kinds_of_unit() {
        let sizes = ["512", "1MB", "1.5 kb", "64MiB", "2k"].map(|text| size(text).unwrap());
        assert_eq!(sizes, [512, 1_000_000, 1500, 64 << 20, 2000]);
        assert!(size("-1").is_err() && size("1 parsec").is_err() && size("MB").is_err());
    }

    #[test]
    fn an_opaque_is_read_as_logs_write_it() {
        let opaques = ["26", "0x1a", "1a", "0000001a", "00000010", "-2"].map(|text| opaque(text).unwrap().0);
        assert_eq!(opaques, [26, 26, 26, 26, 16, 0xffff_fffe]);
    }
}
