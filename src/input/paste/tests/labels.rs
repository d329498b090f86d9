//! A label names the connection and the direction, in any notation, and a remark on cut bytes is a gap.

use super::Got::{Bytes, Gap, Missing};
use super::*;

/// Two clients send the same request. The reply to the first is read in two halves, with other bytes between them.
fn two_clients() -> Vec<(u8, bool, Vec<u8>)> {
    let answer = frame(0x81, 1, b"a reply whose second half is plain text");
    vec![
        (1, false, request()),
        (2, false, request()),
        (1, true, answer[..30].into()),
        (2, true, reply()),
        (1, false, frame(0x80, 0x0a, b"")),
        (1, true, answer[30..].into()),
    ]
}

#[track_caller]
fn assert_kept_apart(entry: impl Fn(u8, bool, &[u8]) -> String) {
    let text: String =
        two_clients().iter().map(|(client, is_read, bytes)| entry(*client, *is_read, bytes) + "\n").collect();
    let expected: Vec<_> = two_clients()
        .into_iter()
        .map(|(client, is_read, bytes)| Bytes(u32::from(client) - 1, is_read.into(), bytes))
        .collect();
    assert_eq!((channels(&text), notes(&text)), (expected, String::new()), "{text}");
}

fn labels(client: u8, is_read: bool) -> Vec<String> {
    let pick = |written: &'static str, read: &'static str| if is_read { read } else { written };
    let ends = |client: String, arrow: &str, server: &str| match is_read {
        true => format!("{server}{arrow}{client}"),
        false => format!("{client}{arrow}{server}"),
    };
    vec![
        format!("T 2026/03/04 10:11:12.5 {} [AP]", ends(format!("192.0.2.9:4000{client}"), " -> ", "192.0.2.1:11210")),
        format!("{}:", ends(format!("192.000.002.009.4000{client}"), "-", "192.000.002.001.11210")),
        format!("{}:", ends(format!("[2001:db8::9]:4000{client}"), " > ", "[2001:db8::1]:11210")),
        format!("{}:", ends(format!("app-1.example.com:4000{client}"), " to ", "db:11210")),
        format!("fd={client} {}:", pick("send", "recv")),
        format!("10:11:12 {} 54 bytes on socket {client}:", pick("Wrote", "Read")),
        format!("10:11:12 DEBUG {} db/0xc00012{client}000", pick("Write", "Read")),
        format!("10:11:12 Connection@1b6d35{client}f {}", pick("doWrite", "onRead")),
        format!("[conn-{client}] {}", pick("OUT", "IN")),
        format!("<db:11210> (CTX=0x5500{client},memcached{}: size=9,", pick(",IX=0) pkt,snd,fill", ") pkt,rcv")),
        format!("[6b1c2a-1b2f-4e/77aa0{client}-9c1d-4f/plain/travel] <db:11210> MCBP {}", pick("send", "recv")),
        format!("{} 0x55d0c0{client}0 [0x55e0aa00] (9 bytes => 9 (0x9)):", pick("write to", "read from")),
    ]
}

#[test]
fn a_label_may_be_a_title_or_a_prefix_in_any_notation() {
    let without_offsets = |bytes: &[u8]| rows(bytes, 16, |_, row| format!("  {:48}  {}", spaced(row), printable(row)));
    let python = |bytes: &[u8]| format!("b'{}'", bytes.escape_ascii());
    for index in 0..labels(1, false).len() {
        let label = |client, is_read| labels(client, is_read).swap_remove(index);
        for dump in [xxd, canonical, without_offsets, spaced] {
            assert_kept_apart(|client, is_read, bytes| format!("{}\n{}", label(client, is_read), dump(bytes)));
        }
        for word in [spaced, base64, python, |bytes: &[u8]| hex::encode(bytes), |bytes: &[u8]| format!("{bytes:?}")] {
            assert_kept_apart(|client, is_read, bytes| format!("{} {}", label(client, is_read), word(bytes)));
        }
    }
}

#[test]
fn a_label_may_follow_the_bytes() {
    for word in [base64, |bytes: &[u8]| hex::encode(bytes)] {
        let way = |is_read| if is_read { "in" } else { "out" };
        assert_kept_apart(|fd, is_read, bytes| {
            format!(r#"{{"data":"{}","dir":"{}","fd":{fd}}}"#, word(bytes), way(is_read))
        });
        assert_kept_apart(|fd, is_read, bytes| format!("data={} fd={fd} dir={}", word(bytes), way(is_read)));
    }
}

#[test]
fn columns_of_addresses_and_ports_name_the_connection() {
    assert_kept_apart(|client, is_read, bytes| {
        let mut ends = [format!("192.0.2.{client}\t40000"), "192.0.2.9\t11210".into()];
        ends.rotate_left(is_read.into());
        format!("7\t{}\t{}", ends.join("\t"), hex::encode(bytes))
    });
}

#[test]
fn an_arrow_gives_the_direction() {
    assert_kept_apart(|client, is_read, bytes| {
        format!("[0x7f3a2c00{client}230] {} {}", if is_read { "<<" } else { ">>" }, spaced(bytes))
    });
    assert_kept_apart(|client, is_read, bytes| {
        format!("conn {client} {} {}", if is_read { '<' } else { '>' }, spaced(bytes))
    });
    let text = format!("> {}\n< {}\n> {}\n", spaced(&request()[..30]), spaced(&reply()), spaced(&request()[30..]));
    assert_eq!(
        pieces(&text),
        [Bytes(0, 0, request()[..30].into()), Bytes(0, 1, reply()), Bytes(0, 0, request()[30..].into())]
    );
}

#[test]
fn the_rows_of_two_threads_may_alternate() {
    let dump = canonical(&request());
    let text: String = dump.lines().map(|row| format!("[fd 7] {row}\n[fd 8] {row}\n")).collect();
    for connection in [0, 1] {
        let own = pieces(&text).into_iter().filter_map(|piece| match piece {
            Bytes(number, _, bytes) if number == connection => Some(bytes),
            _ => None,
        });
        assert_eq!(own.collect::<Vec<_>>().concat(), request());
    }
}

#[test]
fn words_that_are_about_something_else_change_nothing() {
    let (head, tail) = (spaced(&request()[..24]), spaced(&request()[24..]));
    let remarks = [
        "The body that we read from the socket:",
        "# write the value",
        "Seen with client 2.7.1 on db:11210:",
        "Read 2 frames from the server:",
        "client 192.0.2.9:40001 -> 192.0.2.1:11210",
        "since x < 5",
    ];
    remarks.iter().for_each(|remark| assert_reads(&format!("{head}\n{remark}\n{tail}"), &request()));
    let log = format!(
        "10:11:12 sent buf=0x7ffd0010: {}\n10:11:13 INFO the idle connection 9 is kept\n10:11:14 recv buf=0x7ffd0090: {}",
        spaced(&request()),
        spaced(&reply())
    );
    assert_eq!(pieces(&log), [Bytes(0, 0, request()), Bytes(0, 1, reply())]);
}

#[test]
fn connections_that_cannot_be_told_apart_are_not_paired() {
    let line = |label: &str, bytes: &[u8]| format!("{label} {}\n", hex::encode(bytes));
    let hello = line("sent:", &frame(0x80, 0x1f, b""));
    let calls = [line("sent:", &request()).repeat(2), line("recv:", &reply())].concat();
    let twice = format!("{hello}{hello}{calls}");
    assert!(notes(&twice).contains("cannot be told apart"));
    assert_eq!(channels(&twice).pop(), Some(Bytes(1, 0, reply())));

    assert!(notes(&calls).contains("paired in order"));
    assert_eq!(channels(&calls).pop(), Some(Bytes(0, 1, reply())));
    assert_eq!(notes(&calls.replace(": ", " fd=3: ")), "");

    let threads =
        [line("[w-1] sent:", &request()), line("[w-2] sent:", &request()), line("[w-2] recv:", &reply())].concat();
    assert!(notes(&threads).contains("two threads"));
    assert_eq!(channels(&threads), [Bytes(0, 0, request()), Bytes(1, 0, request()), Bytes(1, 1, reply())]);
}

#[test]
fn a_remark_that_bytes_were_cut_is_a_gap_in_any_wording() {
    let remarks = [
        "[truncated 24 bytes]",
        "... (24 bytes omitted)",
        "<snip>",
        "(+24 bytes)",
        "...(truncated)",
        "[truncated to 30 bytes]",
        "... (54 bytes total)",
        "(cut, 54 bytes)",
        "[2 lines not shown]",
        "truncated",
    ];
    let shown = &request()[..30];
    let expected = [Bytes(0, 0, shown.into()), Missing(24), Bytes(0, 0, shown.into()), Missing(24)];
    for remark in remarks {
        let mut texts = vec![
            format!("packet: {} {remark}\n", spaced(shown)),
            format!("packet: {} {remark}\n", base64(shown)),
            format!("packet: b'{}' {remark}\n", shown.escape_ascii()),
            format!("{}\n{remark}\n", spaced(shown)),
            format!("{}\n{remark}\n", base64(shown)),
            format!("{}{remark}\n", xxd(shown)),
        ];
        if remark != "truncated" {
            texts.push(format!("packet: b'{}{remark}'\n", shown.escape_ascii()));
        }
        texts.iter().for_each(|text| assert_eq!(pieces(&text.repeat(2)), expected, "{text}"));
    }
}

#[test]
fn a_label_may_say_that_its_bytes_are_cut() {
    let shown = &request()[..30];
    for label in ["sent 54 bytes:", "packet (truncated):"] {
        let text = format!("{label} {}\n", spaced(shown)).repeat(2);
        assert_eq!(pieces(&text), [Bytes(0, 0, shown.into()), Missing(24), Bytes(0, 0, shown.into())], "{text}");
    }
}

#[test]
fn bytes_may_be_cut_anywhere() {
    let middle = format!("{} [20 bytes omitted] {}", spaced(&request()[..26]), spaced(&request()[46..]));
    assert_eq!(
        pieces(&middle),
        [Bytes(0, 0, request()[..26].into()), Missing(20), Bytes(0, 0, request()[46..].into())]
    );
    for shown in [&request()[..10], &request()[..]] {
        let text = format!("{} [truncated]\n{}", spaced(shown), spaced(&reply()));
        assert_eq!(pieces(&text), [Bytes(0, 0, shown.into()), Gap, Bytes(0, 0, reply())]);
    }
}

#[test]
fn words_like_a_remark_are_no_gap() {
    let bytes = frame(0x80, 1, b"the text was [truncated]");
    assert_reads(&format!("b'{}'", bytes.escape_ascii()), &bytes);
    assert_reads(&format!("{} (54 bytes total)", spaced(&request())), &request());
    assert_reads(&format!("{}\tat Main.run(Main.java:7)\n\t... 12 more\n", xxd(&request())), &request());
}
