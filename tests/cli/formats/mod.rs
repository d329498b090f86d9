//! What each format prints. The manual's examples show the plain cases.

mod threads;

use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::capture::{Capture, End};
use crate::support::messages::*;
use crate::support::program::{finish, program, run, run_on};
use crate::support::wire::{Frame, op, status};

const FORMATS: [&str; 5] = ["table", "line", "json", "csv", "hex"];

fn shown(frame: &Frame, options: &[&str]) -> String {
    run_on(frame.to_bytes(), options).with_code(0).stdout
}

/// The table's lines after the header's, with single spaces between their cells.
fn body_rows(frame: &Frame, options: &[&str]) -> Vec<String> {
    let table = shown(frame, options);
    let tidy = |line: &str| {
        let text = line.trim_start();
        line[..line.len() - text.len()].to_owned() + &text.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    table.trim_end().lines().skip_while(|line| !line.starts_with("CAS")).skip(1).map(tidy).collect()
}

#[test]
fn a_long_value_or_list_is_cut_and_says_how_much_is_left() {
    let write = set("k", "v".repeat(1000), 0);
    assert!(body_rows(&write, &[]).last().unwrap().ends_with("vv ... 800 more bytes"));
    assert!(shown(&write, &["--full"]).contains(&"v".repeat(1000)));

    let batch = scan_keys(&scan_continue(0), status::RANGE_SCAN_MORE, &["key"; 20]);
    assert_eq!(body_rows(&batch, &[]).last().unwrap(), "  Keys 92-107 ... 4 more --full shows them");
    assert!(shown(&batch, &["--full"]).contains("Keys[19]"));
}

#[test]
fn a_compressed_value_has_its_content_below_it() {
    let json = r#"{"a":[1]}"#;
    let write =
        Frame { datatype: 3, ..set("\x08k", snap::raw::Encoder::new().compress_vec(json.as_bytes()).unwrap(), 0) };
    let rows = body_rows(&write, &["--collections", "on"]);
    let wanted = ["Key", "  Collection ID 32 0x08 8", "  Key 33 k", "Value 34-44 11 bytes Snappy, holding 9 bytes"];
    assert_eq!(rows[3..7], wanted);
    assert_eq!(rows[7], format!("  Inflated (0-8) {json}"));
    assert_eq!(body_rows(&write, &["--full"]).iter().rev().nth(2).unwrap().trim(), "1");

    let record: Value = shown(&write, &["--format", "json"]).lines().nth(1).unwrap().parse().unwrap();
    let inside = &record["fields"].as_array().unwrap().last().unwrap()["fields"];
    assert_eq!(*inside, json!([{"name": "value", "offset": 0, "length": 9, "value": json}]));
    assert_eq!(shown(&write, &["--columns", "value"]), "value\n\"{\"\"a\"\":[1]}\"\n");
}

#[test]
fn a_hole_is_a_field_and_hex_leaves_its_frame_out() {
    let (mut capture, bytes) = (Capture::default(), set("k", "0123456789", 1).to_bytes());
    let link = &mut capture.open(0);
    capture.send_bytes(link, End::Client, &bytes[..35]);
    link.lose(End::Client, 4);
    capture.send_bytes(link, End::Client, &bytes[39..]).succeed(link, &Frame::request(op::NOOP));

    let json = run_on(&capture.bytes, &["--format", "json"]);
    let frame = &json.frames()[0];
    assert_eq!(frame["missing"], 4);
    assert!(
        frame["fields"]
            .as_array()
            .unwrap()
            .contains(&json!({"name": "value.missing", "offset": 35, "length": 4, "missing": true}))
    );
    assert_eq!(json.records("gap")[0]["length"], 4);
    let table = run_on(&capture.bytes, &["--grid"]).stdout;
    assert!(table.contains("gap of 4 bytes from the client") && table.matches("??").count() == 4, "{table}");
    let hex = run_on(&capture.bytes, &["--format", "hex"]).having_said("#1 lacks 4 bytes");
    assert_eq!(hex.stdout.lines().count(), 2);
}

#[test]
fn a_grid_ends_at_a_long_hole() {
    let start = &set("k", vec![b'v'; 100_000], 1).to_bytes()[..40];
    let table = run_on(start, &["--grid", "--full"]).with_code(0).stdout;
    assert!(table.contains("... 99993 more bytes") && !table.contains("??"), "{table}");
}

#[test]
fn bytes_that_are_not_text_come_as_hex_in_json() {
    let record = &run_on(set("k", b"\xff\x00", 0).key(b"k\xfe").to_bytes(), &["--format", "json"]).frames()[0];
    assert_eq!(record["key_hex"], "6bfe");
    assert_eq!(record["fields"].as_array().unwrap().last().unwrap()["hex"], "ff00");
}

#[test]
fn nothing_from_the_wire_acts_on_a_terminal_or_a_spreadsheet() {
    let hostile = set("=cmd|\x1b]0;x\x07", "line\r\nbreak\u{202e}\u{9b} and enough words to be taken for text", 0);
    for format in FORMATS {
        let text = shown(&hostile, &["--format", format, "--full", "--grid"]);
        assert!(!text.contains(['\x1b', '\x07', '\r', '\u{202e}', '\u{9b}']), "{text}");
    }
    assert_eq!(shown(&hostile, &["--columns", "key,n"]), "key,n\n'=cmd|\\x1b]0;x\\x07,1\n");
}

#[test]
fn a_password_is_masked_in_every_format_even_where_a_wrong_length_puts_it_in_the_key() {
    let login = Frame::request(op::SASL_AUTH).key("PLAIN").value("\0ada\0hunter2");
    let askew = Frame::request(op::SASL_AUTH).key("PLAIN\0ada\0hunter2");
    for (frame, format) in [login, askew].iter().flat_map(|frame| FORMATS.map(|format| (frame, format))) {
        let text = shown(frame, &["--format", format, "--grid", "--full"]);
        assert!(
            !text.contains("hunter2") && !text.contains(&hex::encode("hunter2")) && !text.contains("('h')"),
            "{text}"
        );
    }
    let login = Frame::request(op::SASL_AUTH).key("PLAIN").value("\0ada\0hunter2");
    assert!(shown(&login, &["--format", "hex"]).ends_with(&format!("{}\n", hex::encode("ada\0*******"))));
    assert_eq!(shown(&login, &["--columns", "password", "--show-secrets"]), "password\nhunter2\n");
}

#[test]
fn a_column_that_no_frame_has_is_reported() {
    run(&["testdata/tour.pcap", "--columns", "n,extras.by_seqnum"]).with_code(0).having_said("did you mean by_seqno?");
    run(&["testdata/tour.pcap", "--columns", "n", "--format", "json"]).with_code(2);
}

#[test]
fn colour_is_for_those_who_ask() {
    let has_color = |options: &[&str], variable| {
        finish(program().arg("testdata/tour.pcap").args(options).env(variable, "1"), &[]).stdout.contains('\x1b')
    };
    assert!(has_color(&["--color", "always"], "NO_COLOR"));
    assert!(!has_color(&[], "CLICOLOR_FORCE") && !has_color(&["--color", "always", "--format", "json"], "NO_COLOR"));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = program().arg("testdata/incident.pcap").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_one() {
    let output =
        program().arg("testdata/tour.pcap").stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot write to standard output"));
}

#[test]
fn two_clusters_keep_their_names_apart_and_the_nodes_of_one_share_them() {
    const COLLECTIONS_GET_ID: u8 = 0xbb;
    let mut capture = Capture::default();
    let mut links = [(1, "aa/1"), (2, "bb/1"), (3, "aa/2"), (4, "cc/1")].map(|(host, id)| {
        let mut link = capture.open_to(host, format!("198.51.100.{host}:11210").parse().unwrap());
        capture.greet(&mut link, &format!(r#"{{"a":"sdk","i":"{id}"}}"#), &[COLLECTIONS], "travel");
        link
    });
    for (link, name) in links.iter_mut().zip(["shop.orders", "shop.users"]) {
        let lookup = Frame::request(COLLECTIONS_GET_ID).value(name);
        capture.call(link, &lookup, 20, &done(&lookup).extras(pack(&[(1, 8), (8, 4)])));
    }
    for link in &mut links {
        capture.send(link, End::Client, &set("\x08k", "v", 1));
    }
    let shown = run_on(&capture.bytes, &["--command", "set", "--columns", "conn,collection"]).stdout;
    assert_eq!(shown, "conn,collection\n1,shop.orders\n2,shop.users\n3,shop.orders\n4,\n");
}
