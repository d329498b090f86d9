//! Pastes that say more than bytes: directions, connections, packets and omissions.

use super::Got::{Bytes, Missing, Packet};
use super::*;

#[test]
fn sdk_logs_keep_directions_and_connections_apart() {
    let entry = |title: &str, bytes: &[u8]| {
        format!("[trace] {title}\n{}", rows(bytes, 32, |at, row| format!("{at:04X}: {}", spaced(row))))
    };
    let (request, reply) = (request(), reply());
    let log = [
        entry(r#"[MCBP, OUT] host="db", sport=1, dport=11210"#, &request[..30]),
        entry(r#"[HTTP, IN] host="db""#, b"HTTP/1.1 200 OK"),
        entry(r#"[MCBP, IN] host="db", sport=2, dport=11210"#, &reply),
        entry(r#"[MCBP, OUT] host="db", sport=1, dport=11210"#, &request[30..]),
    ];
    assert_eq!(
        pieces(&log.concat()),
        [Bytes(0, 0, request[..30].into()), Bytes(1, 1, reply), Bytes(0, 0, request[30..].into())]
    );
}

#[test]
fn a_title_tells_of_rows_that_were_not_copied() {
    let text = format!("[id: 0x8a1f00c3] READ: 54B\n{}", canonical(&request()[..32]));
    assert_eq!(pieces(&text), [Bytes(0, 1, request()[..32].into()), Missing(22)]);
}

#[test]
fn follow_stream_indents_one_direction() {
    let turn = |indent: &str, base: usize, bytes: &[u8]| {
        rows(bytes, 16, |at, row| format!("{indent}{:08X}  {:48}  {}", base + at, spaced(row), printable(row)))
    };
    let noop = frame(0x80, 0x0a, b"");
    let text =
        [turn("", 0, &noop), turn("    ", 0, &reply()), turn("", 24, &noop), turn("    ", 24, &reply())].concat();
    assert_eq!(
        pieces(&text),
        [Bytes(0, 0, noop.clone()), Bytes(0, 1, reply()), Bytes(0, 0, noop), Bytes(0, 1, reply())]
    );
}

#[test]
fn c_arrays_name_their_peer() {
    let array = |name: &str, bytes: &[u8]| {
        format!(
            "char {name}[] = {{ /* Packet 8 */\n{}}};\n",
            rows(bytes, 8, |_, row| join(row, " ", |byte| format!("{byte:#04x},")))
        )
    };
    assert_eq!(
        pieces(&(array("peer0_0", &request()) + &array("peer1_0", &reply()))),
        [Bytes(0, 0, request()), Bytes(0, 1, reply())]
    );
}

#[test]
fn memcached_logs_only_headers() {
    let header = |mark: &str, bytes: &[u8]| {
        rows(&bytes[..24], 4, |_, row| format!("{mark}    {}", join(row, " ", |byte| format!("{byte:#04x}"))))
    };
    let log =
        format!("<28 Read binary protocol data:\n{}<28 SET k\n{}", header("<28", &request()), header(">28", &reply()));
    assert_eq!(pieces(&log), [Bytes(0, 0, request()[..24].into()), Missing(30), Bytes(0, 1, reply())]);
}

#[test]
fn markdown_may_take_the_mark_of_a_reply_for_a_quote() {
    let cells = |mark, bytes: &[u8]| {
        rows(bytes, 4, |_, row| format!("{mark}   {}", join(row, " ", |byte| format!("{byte:#04x}"))))
    };
    let noop = frame(0x80, 0x0a, b"");
    let log = format!(
        "<28 Read binary protocol data:\n{}>28 Writing bin response:\n{}",
        cells("<28", &noop),
        cells(">28", &reply())
    );
    for text in [log.replace('>', "> "), log.replace('>', ""), log.replace('>', "").replace('\n', " ")] {
        assert_eq!(pieces(&text), [Bytes(0, 0, noop.clone()), Bytes(0, 1, reply())], "{text}");
    }
}

#[test]
fn a_header_that_memcached_logs_again_counts_once() {
    let get = [&[0x80, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1][..], &[0; 12]].concat();
    let lines = rows(&get, 4, |_, row| format!("<28    {}", join(row, " ", |byte| format!("{byte:#04x}"))));
    let header = format!("<28 Read binary protocol data:\n{lines}");
    let requests = |log: String| pieces(&log).iter().filter(|piece| matches!(piece, Bytes(..))).count();
    assert_eq!(requests(format!("{header}{header}{header}<28 GET k\n")), 1);
    assert_eq!(requests(format!("{header}<28 GET k\n{header}<28 GET l\n")), 2);
}

#[test]
fn numbered_columns_before_hex_are_not_bytes() {
    let (head, tail) = (hex::encode(&request()[..50]), hex::encode(&request()[50..]));
    assert_reads(&format!("8\t11210\t\n9\t11210\t{head}\n10\t40000\t\n11\t11210\t{tail}\n"), &request());
    assert_reads(&format!("1\t\n2\t\n3\t{head}\n4\t{tail}\n"), &request());
}

#[test]
fn packets_come_with_their_link_and_time() {
    let ip = [hex::decode("450000400000400040060000c000020ac0000201").unwrap(), vec![0x50; 20], reply()].concat();
    let links = [
        (Link::Ip, ""),
        (Link::Null, "02000000"),
        (Link::Ethernet, "0800270000010800270000020800"),
        (Link::Sll, "00000001000602000000000100000800"),
        (Link::Sll2, "0800000000000002000100060200000000010000"),
    ];
    for (link, header) in links {
        let packet = [hex::decode(header).unwrap(), ip.clone()].concat();
        let dump = rows(&packet, 16, |at, row| format!("\t{at:#06x}:  {}", spaced(row)));
        let timed = pieces(&format!("2000-03-01 00:00:01.5 IP a.1 > b.2: Flags [P.], length 24\n{dump}"));
        assert_eq!(timed, [Packet(link, Some(951_868_801_500_000_000), packet.clone())]);
        assert_eq!(pieces(&hex::encode(&packet)), [Packet(link, None, packet)]);
    }
}

#[test]
fn omitted_bytes_are_missing() {
    let shown = &request()[..28];
    for text in [
        format!("<Buffer {} ... 26 more bytes>", spaced(shown)),
        format!("sendto(3, \"{}\"..., 54, 0)", shown.escape_ascii()),
        format!("{}... 26 more bytes", grid(shown)),
    ] {
        assert_eq!(pieces(&text), [Bytes(0, 0, shown.into()), Missing(26)], "{text}");
    }
}

#[test]
fn our_own_grid_pastes_back_without_its_field_table() {
    let fields = format!(
        "Field  Offset  Value\nOpaque  12-15  0x80000000\nValue  24-53  {}\n{}\n",
        hex::encode(reply()),
        grid(&reply())
    );
    let text = format!(
        "#1  09:41:20.1  conn 4  a:1 > b:2  SET request, 54 bytes\n{}{fields}#2  09:41:20.2  conn 4  b:2 > a:1  SET reply, 25 bytes\n{}{fields}",
        grid(&request()),
        grid(&frame(0x81, 1, b"\xee")).replace("0xee", "??"),
    );
    assert_eq!(pieces(&text), [Bytes(0, 0, request()), Bytes(0, 1, frame(0x81, 1, b"\xee")[..24].into()), Missing(1)]);
}

#[test]
fn reflowed_grids_are_read_and_diagrams_are_not() {
    let flowed =
        rows(&reply(), 4, |at, row| format!("+-----+-----+ {at}| | |\n{} | | |", spaced(row).replace(' ', " | ")));
    assert_reads(
        &format!("  0| flags   |\n  4| 0x04 | 0x05 | 0x06 | 0x07 |\n{flowed}</para> | |\nMagic (0) : 0x81"),
        &reply(),
    );
}
