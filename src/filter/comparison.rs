//! `--where`: a member or a field against a value.

use std::cmp::Ordering;

use jiff::SignedDuration;
use regex::bytes::Regex;

use super::Moment;
use crate::frame::record::{Member, Record, Selector, Value};
use crate::protocol::names::{commands_named, is_same, number, status_named};
use crate::protocol::{As, Field};

#[derive(Clone, Debug)]
enum Test {
    Is,
    IsNot,
    /// Holds for each of these orderings of the frame's value and the typed one.
    Order(&'static [Ordering]),
    Matches(Regex),
}

#[derive(Clone, Debug)]
struct Operand {
    text: String,
    whole: Option<u64>,
    real: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Comparison {
    pub selector: Selector,
    /// Without them, the field need only be there.
    against: Option<(Test, Operand)>,
}

impl Comparison {
    pub fn parse(typed: &str) -> Result<Comparison, String> {
        let is_operator = |c| "=!<>~".contains(c);
        let Some(start) = typed.find(is_operator) else {
            return Ok(Comparison { selector: Selector::parse(typed)?, against: None });
        };
        let text = typed[start..].trim_start_matches(is_operator);
        let operator = &typed[start..typed.len() - text.len()];
        let text = text.trim();
        if text.is_empty() {
            return Err(format!("a value is missing after {operator}"));
        }
        let unquoted = ['"', '\'']
            .iter()
            .find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote).filter(|it| !it.contains(quote)));
        if unquoted.is_none() && [" && ", " || ", " and ", " or "].iter().any(|joint| text.contains(joint)) {
            return Err("it takes one comparison: repeat --where for several, or put the value in quotes".into());
        }
        let text = unquoted.unwrap_or(text);
        let test = match operator {
            "==" | "=" => Test::Is,
            "!=" => Test::IsNot,
            "<" => Test::Order(&[Ordering::Less]),
            "<=" => Test::Order(&[Ordering::Less, Ordering::Equal]),
            ">" => Test::Order(&[Ordering::Greater]),
            ">=" => Test::Order(&[Ordering::Greater, Ordering::Equal]),
            "~" => Test::Matches(pattern(text).map_err(|error| error.to_string())?),
            _ => return Err(format!("{operator} is none of == != < <= > >= ~")),
        };
        let selector = Selector::parse(typed[..start].trim())?;
        let mut operand = Operand { text: text.into(), whole: number(text), real: text.parse().ok() };
        if let (Selector::Member(member), None, None, false) = (&selector, operand.whole, operand.real, operator == "~")
        {
            match member {
                Member::Status => operand.whole = Some(status_named(text).map_err(|it| it.to_string())?.0.into()),
                Member::Opcode => {
                    operand.whole =
                        commands_named(text).map_err(|it| it.to_string())?.first().map(|it| it.code().into())
                }
                Member::Latency | Member::ServerDuration => {
                    let time: SignedDuration =
                        text.parse().map_err(|_| "write microseconds, or a duration such as 10ms")?;
                    operand.real = Some(time.as_nanos() as f64 / 1000.0);
                }
                _ => {}
            }
        }
        Ok(Comparison { selector, against: Some((test, operand)) })
    }

    /// Whether it holds for any of the values that it names.
    pub fn holds(&mut self, record: &Record) -> bool {
        let mut holds = false;
        self.selector.visit(record, |value, field| {
            holds = holds
                || self.against.as_ref().is_none_or(|(test, operand)| passes(test, operand, value, field, record));
        });
        holds
    }
}

/// The text itself, or what it matches as a regular expression if it is one.
fn pattern(text: &str) -> Result<Regex, regex::Error> {
    let literal = regex::escape(text);
    Regex::new(text).and_then(|_| Regex::new(&format!("{literal}|(?:{text})"))).or_else(|_| Regex::new(&literal))
}

fn passes(test: &Test, operand: &Operand, value: Value, field: Option<&Field>, record: &Record) -> bool {
    let meaning = || {
        let mut words = String::new();
        if let Some(field) = field.filter(|field| !matches!(field.kind, As::Number)) {
            record.decoded.write_meaning(field, record.names, &mut words);
        }
        words
    };
    // A status, a state or a flag by its name.
    let is_named = || operand.real.is_none() && meaning().split([':', ',']).any(|name| is_same(name, &operand.text));
    let is_equal = || order(value, operand).map_or_else(is_named, Ordering::is_eq);
    match test {
        Test::Is => is_equal(),
        Test::IsNot => !is_equal(),
        Test::Order(wanted) => order(value, operand).is_some_and(|order| wanted.contains(&order)),
        Test::Matches(pattern) => match value {
            Value::Text(text) => pattern.is_match(text),
            _ => [as_text(value), meaning()].iter().any(|text| pattern.is_match(text.as_bytes())),
        },
    }
}

fn order(value: Value, operand: &Operand) -> Option<Ordering> {
    match value {
        Value::Number(number) | Value::Id(number) => match operand.whole {
            Some(whole) => Some(number.cmp(&whole)),
            None => (number as f64).partial_cmp(&operand.real?),
        },
        Value::Duration(duration) => (duration.as_nanos() as f64 / 1000.0).partial_cmp(&operand.real?),
        Value::Time(time) => Some(time.cmp(&Moment::parse(&operand.text).ok()?.resolve(time))),
        Value::Text(text) => {
            let as_number = || str::from_utf8(text).ok()?.parse::<u64>().ok();
            Some(
                operand
                    .whole
                    .and_then(|whole| Some(as_number()?.cmp(&whole)))
                    .unwrap_or_else(|| text.cmp(operand.text.as_bytes())),
            )
        }
        Value::Binary(bytes) => Some(bytes.cmp(&hex::decode(operand.text.trim_start_matches("0x")).ok()?)),
        _ => is_same(&as_text(value), &operand.text).then_some(Ordering::Equal),
    }
}

fn as_text(value: Value) -> String {
    match value {
        Value::Number(number) => number.to_string(),
        Value::Id(id) => format!("{id:#018x}"),
        Value::Duration(duration) => duration.as_micros().to_string(),
        Value::Time(time) => format!("{:.9}", jiff::Timestamp::from_nanosecond(time.0.into()).unwrap_or_default()),
        Value::Address(address) => address.to_string(),
        Value::Name(name) => name.into(),
        Value::Text(bytes) | Value::Binary(bytes) => hex::encode(bytes),
        Value::Masked(_) => String::new(),
        Value::True => "true".into(),
    }
}
