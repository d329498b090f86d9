//! The table as a terminal shows it. The screens are kept in `screens/`, with each style spelt out in braces.

use std::process::Command;

use crate::support::capture::{Capture, End};
use crate::support::current::assert_current;
use crate::support::messages::*;
use crate::support::program::finish;
use crate::support::scratch::Scratch;
use crate::support::terminal::script_arguments;
use crate::support::wire::{Frame, op, status};

/// Short and long values, wide characters, a long meaning, an error, a finding, and lines between the tables.
fn sample() -> Vec<u8> {
    let mut capture = Capture::default();
    let link = &mut capture.open(0);
    let document = format!(r#"{{"name":"Hôtel 日本","rooms":[{}1]}}"#, "1024, ".repeat(40));
    let write = Frame { datatype: 1, ..set("hotel::a-key-that-is-longer-than-a-cas", document, 1) };
    let read = get("日本", 2);
    capture.succeed(link, &write).call(link, &read, 1500, &read.reply(status::NOT_MY_VBUCKET));
    capture.call(link, &get("k", 3), 80, &hit(&get("k", 3), [0xfe; 40]));
    capture.send(link, End::Client, &Frame::request(op::SET).key("no-extras").value("a value of 19 bytes"));
    capture.send(link, End::Client, &del_with_meta("mykey", 20, 30, 0x0b)).close(link);
    capture.bytes
}

fn on_terminal(columns: u16, options: &[&str]) -> String {
    let scratch = Scratch::default();
    let file = scratch.write("sample.pcap", sample());
    let command = [&[env!("CARGO_BIN_EXE_mcbp-dump"), &file], options].concat();
    finish(Command::new("script").args(script_arguments(columns, &command)), &[]).with_code(0).stdout
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Style {
    weight: &'static str,
    color: &'static str,
}

impl Style {
    /// Takes the parameters of a "select graphic rendition" sequence.
    fn apply(&mut self, parameters: &str) {
        for parameter in parameters.replace("38;5;", "3").split(';') {
            match parameter {
                "0" => *self = Style::default(),
                "1" => self.weight = "bold",
                "2" => self.weight = "dim",
                "31" => self.color = "red",
                "32" => self.color = "green",
                "33" => self.color = "yellow",
                "36" => self.color = "cyan",
                "39" => self.color = "",
                _ => panic!("an unknown style: {parameters}"),
            }
        }
    }
}

/// What can be seen. That is not how the styles are encoded, nor the style of a space.
fn screen(output: &str) -> String {
    let (mut screen, mut style, mut written) = (String::new(), Style::default(), Style::default());
    for (index, mut text) in output.split("\x1b[").enumerate() {
        if index > 0 {
            let (parameters, rest) = text.split_once('m').unwrap();
            style.apply(parameters);
            text = rest;
        }
        for character in text.chars() {
            if style != written && !character.is_whitespace() {
                screen += &format!("{{{}}}", format!("{} {}", style.weight, style.color).trim());
                written = style;
            }
            screen.push(character);
        }
    }
    assert!(style == Style::default(), "the last style is not reset");
    screen.lines().map(|line| line.trim_end().to_owned() + "\n").collect()
}

#[test]
fn the_table_at_80_columns() {
    assert_current("tests/cli/screens/table-80.txt", screen(&on_terminal(80, &[])));
}

#[test]
fn the_table_at_160_columns() {
    assert_current("tests/cli/screens/table-160.txt", screen(&on_terminal(160, &[])));
}

#[test]
fn the_full_table_at_60_columns_without_colour() {
    assert_current("tests/cli/screens/table-60-full.txt", on_terminal(60, &["--full", "--color", "never"]));
}
