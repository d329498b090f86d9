//! Pasted text: the program's own output, and the dumps of real tools.

use std::process::Command;

use crate::support::capture::Capture;
use crate::support::program::{finish, program, run_on};
use crate::support::scratch::Scratch;
use crate::support::wire::{Frame, op, status};

/// A value that looks like hex in a text column, with a run for `*` rows and more bytes than a grid shows.
fn exchange() -> [Frame; 2] {
    let value = [&b"cafe 00 ff |'\"\\ # 80 01 00 00"[..], &[0; 90], b"\xff\n{\"a\":1} ab cd"].concat();
    let request = Frame { opaque: 0x1027_c4d1, ..Frame::request(op::SET).extras([0; 8]).key("beef 27").value(value) };
    let reply = Frame { cas: 0x7ed4_d57b_1e2f_eb89, ..request.reply(status::SUCCESS) };
    [request, reply]
}

fn stream() -> Vec<u8> {
    exchange().iter().flat_map(Frame::to_bytes).collect()
}

/// The request takes several segments.
fn capture() -> Vec<u8> {
    let (mut capture, [request, reply]) = (Capture::default(), exchange());
    capture.segment_size = 70;
    let mut link = capture.open(0);
    capture.call(&mut link, &request, 250, &reply).close(&mut link);
    capture.bytes
}

#[track_caller]
fn assert_reads_back(text: &str) {
    let read = run_on(text, &["--format", "hex", "--strict"]);
    let expected = exchange().map(|frame| hex::encode(frame.to_bytes()) + "\n").concat();
    assert_eq!((read.stdout, read.stderr.lines().count()), (expected, 1), "{}\n{text}", read.stderr);
}

/// What a shell command prints for `input`.
fn output_of(script: &str, input: &[u8]) -> String {
    finish(Command::new("sh").args(["-c", script]), input).with_code(0).stdout
}

#[test]
fn hex_and_full_grids_paste_back() {
    let formats: [&[&str]; 3] = [&["--format", "hex"], &["--grid", "--full"], &["--grid", "--full", "--color=always"]];
    for format in formats {
        for input in [stream(), capture()] {
            assert_reads_back(&run_on(input, format).with_code(0).stdout);
        }
    }
}

#[test]
fn a_grid_that_was_cut_pastes_back_as_a_partial_frame() {
    let frames = run_on(run_on(capture(), &["--grid"]).stdout, &["--format", "json"]).with_code(0).frames();
    assert_eq!(frames[0]["missing"], exchange()[0].to_bytes().len() - 128);
    assert_eq!((frames.len(), &frames[1]["request"]), (2, &1.into()));
}

#[test]
fn a_table_without_its_grid_is_not_taken_for_bytes() {
    let pasted = run_on(run_on(capture(), &["--full"]).stdout, &["--format", "hex"]);
    assert!(pasted.stdout.is_empty() && pasted.code != Some(0), "{}", pasted.stderr);
}

#[test]
fn a_secret_pastes_back_only_if_it_was_shown() {
    let login = Frame::request(op::SASL_AUTH).key("PLAIN").value("\0app\0s3cret").to_bytes();
    for format in [["--format", "hex"], ["--grid", "--full"]] {
        let pasted = |options: &[&str]| {
            let text = run_on(&login, &[&format, options].concat()).stdout;
            hex::decode(run_on(text, &["--format", "hex", "--show-secrets"]).with_code(0).stdout.trim()).unwrap()
        };
        assert_eq!(pasted(&["--show-secrets"]), login);
        assert_eq!(pasted(&[]), [&login[..login.len() - 6], b"******"].concat());
    }
}

#[test]
fn a_typo_is_an_error_after_the_frames_before_it() {
    let text = format!("{}\n80 0a 00 00 0O 00 00 00\n", hex::encode(stream()));
    let read =
        run_on(text, &["--format", "json"]).with_code(2).having_said("line 2, column 14: `O` is not a hex digit");
    assert_eq!(read.frames().len(), 2);
}

#[test]
fn the_input_format_settles_an_ambiguous_dump() {
    let text = "0000000 0880 0000 0000 0000 0000 0000 0000 0000\n0000010 0000 0000 0000 0000\n0000018\n";
    run_on(text, &[]).having_said("ambiguous").having_said("--input-format dump");
    for (format, start) in [("words", "8008"), ("dump", "0880")] {
        assert!(run_on(text, &["--format", "hex", "--input-format", format]).with_code(0).stdout.starts_with(start));
    }
}

#[test]
fn the_servers_log_gives_the_opaque_that_is_on_the_wire() {
    let line = r#"WARNING 57: Invalid format specified for "SET" Packet:[{"bodylen":19,"cas":0,"datatype":"raw","extlen":4,"keylen":5,"magic":"ClientRequest","opaque":1,"opcode":"SET","vbucket":3}]"#;
    let frames = run_on(line, &["--format", "json"]).with_code(0).frames();
    let shown = ["opaque", "vbucket", "missing"].map(|member| frames[0][member].as_u64());
    assert_eq!(shown, [Some(0x0100_0000), Some(3), Some(19)]);
    assert_eq!(frames[0]["findings"][0]["code"], "extras-length");
}

/// Two clients ask with opaque 0, and the second is answered first.
fn crossed_calls() -> [Frame; 4] {
    let [first, second] = ["first", "second"].map(|key| Frame::request(op::GET).key(key));
    let (hit, miss) =
        (second.reply(status::SUCCESS).extras([0; 4]).value("plain text"), first.reply(status::KEY_ENOENT));
    [first, second, hit, miss]
}

#[track_caller]
fn assert_pairs_crossed_calls(text: &str) {
    let frames = run_on(text, &["--format", "json", "--strict"]).with_code(0).frames();
    let keys: Vec<_> = frames.iter().map(|frame| frame["key"].as_str().unwrap_or("")).collect();
    assert_eq!(keys, ["first", "second", "second", "first"], "{text}");
}

#[test]
fn a_reply_gets_the_key_of_its_own_connection() {
    let labels = ["fd 7 write", "fd 8 write", "fd 8 read", "fd 7 read"];
    let line = |(label, frame): (&str, Frame)| format!("{label}: {}\n", hex::encode(frame.to_bytes()));
    assert_pairs_crossed_calls(&labels.into_iter().zip(crossed_calls()).map(line).collect::<String>());
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs strace and python3"]
fn what_strace_shows_of_two_sockets_reads_back() {
    let files = Scratch::default();
    let [first, second, hit, miss] =
        crossed_calls().map(|frame| format!("bytes.fromhex('{}')", hex::encode(frame.to_bytes())));
    // The replies are put in place by a child, which strace does not follow.
    let script = format!(
        "import os, socket\n\
         (a, server_a), (b, server_b) = socket.socketpair(), socket.socketpair()\n\
         if os.fork() == 0: server_b.send({hit}); server_a.send({miss}); os._exit(0)\n\
         os.wait(); a.sendmsg([{first}[:9], {first}[9:]]); b.send({second})\n\
         b.recv(24, socket.MSG_PEEK); b.recv(28); b.recv(99); a.recv(99)\n"
    );
    let script = files.write("client.py", script);
    for options in ["-s 99", "-s 99 -xx -tt -T -y", "-s 4 -e read=all -e write=all"] {
        let python = "\"$(python3 -c 'import sys; print(sys.executable)')\" -S";
        assert_pairs_crossed_calls(&output_of(&format!("strace {options} {python} {script} 2>&1"), b""));
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs script"]
fn grids_paste_back_from_a_terminal_of_any_width() {
    let files = Scratch::default();
    let (file, program) = (files.write("capture", capture()), program().get_program().display().to_string());
    for columns in [40, 80, 160] {
        let shown = format!("stty cols {columns}; TERM=xterm {program} {file} --grid --full");
        assert_reads_back(&output_of(&format!("script -qec '{shown}' /dev/null"), b""));
    }
}

#[test]
#[ignore = "needs xxd, hexdump, od and base64"]
fn dumps_of_a_stream_read_back() {
    let tools = [
        ("xxd", &["", "-u -g1", "-a -c 10", "-e", "-b", "-o 4096", "-p", "-i"][..]),
        ("hexdump", &["", "-C", "-x", "-b", "-c", "-d"]),
        ("od", &["", "-x", "-c", "-A x -t x1z", "-A d -t u1", "-t x1 -c", "-t x4", "-A n -v -t x1"]),
        ("base64", &["", "-w 0"]),
    ];
    for (tool, forms) in tools {
        forms.iter().for_each(|options| assert_reads_back(&output_of(&format!("{tool} {options}"), &stream())));
    }
}

#[test]
#[ignore = "needs python3"]
fn what_python_prints_reads_back() {
    for value in ["b", "list(b)", "b.hex(\":\")", "pprint.pformat(b)", "json.dumps({\"sent\": repr(b)})"] {
        let script = format!("python3 -c 'import json, pprint, sys; b = sys.stdin.buffer.read(); print({value})'");
        assert_reads_back(&output_of(&script, &stream()));
    }
}

#[test]
#[ignore = "needs tcpdump and tshark"]
fn dumps_of_a_capture_read_back() {
    let scripts = [
        "tcpdump -n -r - -X",
        "tcpdump -n -r - -xx -tttt -v",
        "tshark -n -r - -x",
        "tshark -n -r - -V -x",
        "tshark -n -r - -T fields -e frame.number -e tcp.payload",
        "tshark -n -r - -q -z follow,tcp,hex,0",
        "tshark -n -r - -q -z follow,tcp,raw,0",
        "tshark -n -r - -q -z follow,tcp,yaml,0",
    ];
    scripts.iter().for_each(|script| assert_reads_back(&output_of(script, &capture())));
}
