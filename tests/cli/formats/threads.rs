//! Threads change nothing but the time that a run takes.

use std::fs::{self, File};

use crate::support::capture::{Capture, End};
use crate::support::messages::*;
use crate::support::program::{program, run, run_on};
use crate::support::scratch::Scratch;
use crate::support::wire::Frame;

/// Many batches, with all that a worker leaves to the printer: incidents, notices, partial frames, a frame too long
/// for a batch, and one whose text is too long for a worker. Names change on the way, and one field is in one frame only.
fn varied_capture() -> Vec<u8> {
    let mut capture = Capture::default();
    let mut stream = capture.open(0);
    capture.greet(&mut stream, "indexer", &[COLLECTIONS], "travel").open_producer(&mut stream, "index");
    capture.open_stream(&mut stream, &stream_request(0, 0)).stream(&mut stream, [marker(1, 1000)]);
    for round in 1..=40 {
        let link = &mut capture.open(round);
        capture.greet(link, "sdk", &[COLLECTIONS], "travel");
        for opaque in 0..25 {
            let read = get(&format!("\x08key{opaque}"), opaque);
            capture.call(link, &read, 50, &hit(&read, "v".repeat(100 + 7 * round as usize)));
        }
        capture.stream(&mut stream, [system_event(round.into(), 0, &format!("c{round}"), round.into(), &[0, 8])]);
        let holed = set("\x08holed", "0123456789", 100).to_bytes();
        capture.send_bytes(link, End::Client, &holed[..40]);
        link.lose(End::Client, 4);
        capture.send_bytes(link, End::Client, &holed[44..]).acknowledge(link, End::Server);
        let zeros = || snap::raw::Encoder::new().compress_vec(&vec![0; 2_200_000]).unwrap();
        match round {
            10 => capture.succeed(link, &set("\x08long", vec![b'v'; 1_100_000], 101)),
            20 => capture.succeed(link, &Frame { datatype: 2, ..set("\x08inflating", zeros(), 101) }),
            30 => capture.succeed(link, &del_with_meta("\x08once", 1, 1, 0)),
            _ => capture.wait(10),
        };
        for opaque in 200..215 {
            capture.send(link, End::Client, &get("\x08unanswered", opaque));
        }
        capture.close(link);
    }
    capture.bytes.extend(b"a cut packet");
    capture.bytes
}

#[test]
fn output_is_the_same_for_any_number_of_threads() {
    let scratch = Scratch::default();
    let (file, both) = (scratch.write("varied.pcap", varied_capture()), scratch.path("both-streams"));
    let views = [
        "--format table --color always",
        "--format line --strict",
        "--format json",
        "--format hex",
        "--columns n,collection,meta_length,by_seqnum",
        "--format line --command get --count 1500",
        "stats --format json",
    ];
    for view in views {
        // Both streams go to one file, so that the place of each warning among the frames counts too.
        let output = |threads: &str| {
            let sink = File::create(&both).unwrap();
            let mut command = program();
            command.args(view.split(' ')).args([&file, "--threads", threads]);
            let status = command.stdout(sink.try_clone().unwrap()).stderr(sink).status().unwrap();
            (status.code(), fs::read(&both).unwrap())
        };
        let single = output("1");
        assert!(matches!(single.0, Some(0 | 1)) && single.1.len() > 1000, "{view}");
        for threads in ["2", "3", "8"] {
            assert!(output(threads) == single, "{view} differs with {threads} threads");
        }
    }
}

#[test]
fn a_redirected_file_gets_the_threads_too() {
    let arguments = ["--format", "line", "--threads", "4", "--debug"];
    let finished = run_on(varied_capture(), &arguments).having_said("formatted on 3 threads");
    finished.having_said("read ahead on another thread");
    run(&["testdata/tour.pcap", "--threads", "0"]).with_code(2);
}

#[test]
fn workers_stop_at_a_closed_pipe() {
    let scratch = Scratch::default();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let file = scratch.write("varied.pcap", varied_capture());
    let output = program().args([&file, "--threads", "4"]).stdout(writer).output().unwrap();
    assert_eq!(output.status.code(), Some(0));
}
