//! Traces of system calls: only what a call moved counts, and only once.

use super::Got::{Bytes, Missing};
use super::*;

/// As strace writes a string.
fn string(bytes: &[u8]) -> String {
    let show =
        |byte: u8| if matches!(byte, b' '..=b'~') { byte.escape_ascii().to_string() } else { format!("\\{byte:03o}") };
    format!("\"{}\"", join(bytes, "", show))
}

fn call(name: &str, descriptor: &str, bytes: &[u8]) -> String {
    format!("{name}({descriptor}, {}, {length}) = {length}\n", string(bytes), length = bytes.len())
}

#[test]
fn only_the_bytes_that_the_result_counts_were_sent() {
    let whole = string(&request());
    let trace = [
        format!("sendto(3, {whole}, 54, 0, NULL, 0) = -1 EAGAIN (Resource temporarily unavailable)\n"),
        format!("sendto(3, {whole}, 54, 0, NULL, 0) = ? ERESTARTSYS (To be restarted if SA_RESTART is set)\n"),
        format!("sendto(3, {whole}, 54, 0, NULL, 0) = 30 <0.000021>\n"),
        call("write", "3", &request()[30..]),
    ];
    assert_reads(&trace.concat(), &request());
}

#[test]
fn the_strings_of_a_vector_are_one_buffer() {
    let (head, cut, tail) = (string(&request()[..10]), string(&request()[10..30]), string(&request()[40..]));
    let name = r#"msg_name={sin_addr=inet_addr("192.0.2.1")}"#;
    let vector =
        format!("{{iov_base={head}, iov_len=10}}, {{iov_base={cut}..., iov_len=30}}, {{iov_base={tail}, iov_len=14}}");
    for trace in [
        format!("sendmsg(3, {{{name}, msg_iov=[{vector}], msg_iovlen=3}}, 0) = 50"),
        format!("writev(3, [{{{head}, 10}}, {{{cut}..., 30}}, {{{tail}, 14}}], 3) = 50"),
    ] {
        assert_eq!(
            pieces(&trace),
            [Bytes(0, 0, request()[..30].into()), Missing(10), Bytes(0, 0, request()[40..50].into())]
        );
    }
}

#[test]
fn a_buffer_that_is_shown_twice_is_one() {
    let dump =
        |bytes: &[u8]| rows(bytes, 16, |at, row| format!(" | {at:05x}  {:48}  {:16} |", spaced(row), printable(row)));
    let (bytes, whole) = (request(), string(&request()));
    let (head, cut) = (string(&bytes[..24]), string(&bytes[24..32]));
    for trace in [
        call("write", "3", &bytes) + &dump(&bytes),
        format!("write(3, {head}..., 54) = 54\n{}", dump(&bytes)),
        format!(
            "writev(3, [{{iov_base={head}, iov_len=24}}, {{iov_base={cut}..., iov_len=30}}], 2) = 54\n \
             * 24 bytes in buffer 0\n{} * 30 bytes in buffer 1\n{}",
            dump(&bytes[..24]),
            dump(&bytes[24..])
        ),
        format!("sendto(3, {whole}, 54, MSG_PEEK) = 54\n{}", call("write", "3", &bytes)),
        format!(
            "app->write(3, {whole}, 54 <unfinished ...>\n{}<... write resumed> ) = 54\n",
            call("SYS_write", "3", &bytes)
        ),
    ] {
        assert_reads(&trace, &bytes);
    }
}

#[test]
fn an_interrupted_call_is_joined_and_keeps_its_place() {
    let trace = [
        "[pid 71] recvfrom(3,  <unfinished ...>\n".into(),
        format!("[pid 72] sendto(3, {}, 54, 0, NULL, 0 <unfinished ...>\n", string(&request())),
        format!("[pid 71] <... recvfrom resumed>{}, 99, 0, NULL, NULL) = 24\n", string(&reply())),
        "[pid 72] <... sendto resumed>) = 54\n".into(),
    ];
    assert_eq!(pieces(&trace.concat()), [Bytes(0, 0, request()), Bytes(0, 1, reply())]);
}

#[test]
fn descriptors_are_connections_until_they_are_closed() {
    let answer = frame(0x81, 1, b"plain text");
    let trace = [
        call("write", "3", &request()),
        call("write", "4<TCP:[192.0.2.9:40001->192.0.2.1:11210]>", &request()),
        call("read", "3", &answer[..24]),
        call("read", "4<TCP:[192.0.2.9:40001->192.0.2.1:11210]>", &reply()),
        call("read", "3", &answer[24..]),
        "close(3) = 0\n".into(),
        call("write", "3", &request()),
    ];
    let expected = [
        Bytes(0, 0, request()),
        Bytes(1, 0, request()),
        Bytes(0, 1, answer[..24].into()),
        Bytes(1, 1, reply()),
        Bytes(0, 1, answer[24..].into()),
        Bytes(2, 0, request()),
    ];
    assert_eq!(pieces(&trace.concat()), expected);
}

#[test]
fn two_processes_may_use_the_same_descriptor() {
    let by = |pid: u32, name: &str, bytes: &[u8]| format!("{pid} {}", call(name, "3", bytes));
    let trace = [
        by(71, "write", &request()),
        "72 close(3) = 0\n".into(),
        by(72, "write", &request()),
        by(72, "read", &reply()),
    ];
    assert_eq!(channels(&trace.concat()), [Bytes(0, 0, request()), Bytes(1, 0, request()), Bytes(1, 1, reply())]);
}

#[test]
fn files_and_pipes_are_skipped_with_a_note() {
    let trace = [
        call("read", "3", &[b"\x7fELF", &reply()[..]].concat()),
        "getrandom(\"\\x12\\xff\\x00\\x9a\", 4, 0) = 4\n".into(),
        call("write", "5", &8_u64.to_le_bytes()),
        call("write", "4", &request()[..30]),
        call("write", "1", b"sending\n"),
        call("write", "4", &request()[30..]),
    ];
    assert_eq!(channels(&trace.concat()), [Bytes(0, 0, request())]);
    assert!(notes(&trace.concat()).contains("skipped 3 calls"));
}

#[test]
fn a_long_call_is_read_in_parts() {
    let bytes = frame(0x80, 1, &(0..=255).cycle().take(150_000).collect::<Vec<u8>>());
    let trace = format!("write(3, {}, 150024) = 100000\n{}", string(&bytes), call("write", "3", &bytes[100_000..]));
    assert!(pieces(&trace) == [Bytes(0, 0, bytes)]);
}

#[test]
fn damage_to_a_call_is_an_error() {
    let trace = call("write", "3", &request()).replace("cafe", "\\qafe");
    assert!(error(&trace).contains("`\\qaf` is not an escape"));
}
