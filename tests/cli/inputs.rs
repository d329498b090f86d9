//! Files and pipes: what is recognised, how several are joined, and what is said when they hold no frame.

use std::io::{self, Write};
use std::process::Stdio;

use etherparse::PacketBuilder;

use crate::support::capture::{Capture, End};
use crate::support::program::{program, run, run_on};
use crate::support::running::Running;
use crate::support::scratch::Scratch;
use crate::support::wire::{Frame, op, status};

const JSON: [&str; 2] = ["--format", "json"];
const PCAP_HEADER: usize = 24;

fn get(key: &str) -> Frame {
    Frame::request(op::GET).key(key)
}

/// One connection that asks for each key at its time, in microseconds, and is not answered.
fn gets(client: u32, keys: &[(u64, &str)]) -> Vec<u8> {
    let (mut capture, mut now) = (Capture::default(), 0);
    let mut link = capture.open(client);
    for &(time, key) in keys {
        capture.wait(time - std::mem::replace(&mut now, time)).send(&mut link, End::Client, &get(key));
    }
    capture.bytes
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// A pcapng block. `number` gives four bytes in the section's byte order.
fn block(kind: u32, body: &[u8], number: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let padded = body.len().next_multiple_of(4);
    let length = number(padded as u32 + 12);
    [&number(kind), &length, body, &vec![0; padded - body.len()], &length].concat()
}

/// The packets of a test's capture, each with its time in microseconds.
fn packets(pcap: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    let mut rest = &pcap[PCAP_HEADER..];
    std::iter::from_fn(move || {
        let header = rest.split_off(..16)?;
        let word = |index: usize| u64::from(u32::from_le_bytes(header.as_chunks().0[index]));
        Some((word(0) * 1_000_000 + word(1), rest.split_off(..word(2) as usize)?))
    })
}

fn as_pcapng(pcap: &[u8], number: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let one_and_zero = if number(1)[0] == 1 { [1, 0, 0, 0] } else { [0, 1, 0, 0] };
    let section = [number(0x1a2b_3c4d), one_and_zero, [0xff; 4], [0xff; 4]].concat();
    let mut file = [block(0x0a0d_0d0a, &section, number), block(1, &[one_and_zero, [0; 4]].concat(), number)].concat();
    for (time, packet) in packets(pcap) {
        let header = [0, (time >> 32) as u32, time as u32, packet.len() as u32, packet.len() as u32].map(number);
        file.extend(block(6, &[header.as_flattened(), packet].concat(), number));
    }
    file
}

/// A big-endian pcap file with times in nanoseconds, which keeps `snaplen` bytes of each packet.
fn rewritten<'a>(packets: impl IntoIterator<Item = (u64, &'a [u8])>, link_type: u32, snaplen: usize) -> Vec<u8> {
    let mut file = [0xa1b2_3c4d, 0x0002_0004, 0, 0, snaplen as u32, link_type].map(u32::to_be_bytes).concat();
    for (time, packet) in packets {
        let kept = &packet[..packet.len().min(snaplen)];
        let header = [time / 1_000_000, time % 1_000_000 * 1000, kept.len() as u64, packet.len() as u64];
        file.extend([header.map(|word| (word as u32).to_be_bytes()).as_flattened(), kept].concat());
    }
    file
}

#[test]
fn every_container_gives_the_same_records_whatever_its_name() {
    let (files, pcap) = (Scratch::default(), gets(0, &[(7, "a"), (1_000_123, "b")]));
    let expected = run_on(&pcap, &JSON).with_code(0);
    assert_eq!(expected.keys(), ["a", "b"]);
    let (head, tail) = pcap.split_at(100);
    let containers = [
        rewritten(packets(&pcap), 1, 65_535),
        as_pcapng(&pcap, u32::to_le_bytes),
        as_pcapng(&pcap, u32::to_be_bytes),
        gzip(&pcap),
        [gzip(head), gzip(tail)].concat(),
        zstd(&as_pcapng(&pcap, u32::to_le_bytes)),
        gzip(&zstd(&pcap)),
    ];
    for (index, bytes) in containers.iter().enumerate() {
        let file = files.write("notes.txt", bytes);
        assert_eq!(run(&[&file, "--format", "json"]).with_code(0).stdout, expected.stdout, "container {index}");
    }
}

#[test]
fn the_sections_of_a_pcapng_file_may_differ_in_byte_order() {
    let sections =
        [as_pcapng(&gets(0, &[(1, "a")]), u32::to_le_bytes), as_pcapng(&gets(1, &[(2, "b")]), u32::to_be_bytes)];
    assert_eq!(run_on(sections.concat(), &JSON).with_code(0).keys(), ["a", "b"]);
}

#[test]
fn raw_bytes_and_text_may_be_compressed_too() {
    let raw = [get("a").to_bytes(), get("b").to_bytes()].concat();
    for input in [gzip(&raw), zstd(hex::encode(&raw).as_bytes()), raw] {
        assert_eq!(run_on(input, &JSON).with_code(0).keys(), ["a", "b"]);
    }
}

#[test]
fn several_captures_are_taken_in_time_order() {
    let files = Scratch::default();
    let late = files.write("late", gzip(&gets(0, &[(20, "b"), (40, "d")])));
    let text = files.write("text", hex::encode(get("e").to_bytes()));
    let empty = files.write("empty", "");
    let all = run_on(gets(1, &[(10, "a"), (30, "c")]), &[&text, &late, &empty, "-", "--format", "json"]);
    assert_eq!(all.with_code(0).having_said("empty is empty").keys(), ["a", "b", "c", "d", "e"]);
}

#[test]
fn a_frame_and_its_reply_span_rotated_files() {
    let (files, mut capture) = (Scratch::default(), Capture::default());
    let (mut link, request) = (capture.open(0), get("spanning"));
    capture.send_bytes(&mut link, End::Client, &request.to_bytes()[..10]);
    let first = files.write("first", &capture.bytes);
    capture.bytes.truncate(PCAP_HEADER);
    capture.wait(5).send_bytes(&mut link, End::Client, &request.to_bytes()[10..]);
    capture.wait(5).send(&mut link, End::Server, &request.reply(status::KEY_ENOENT));
    let second = files.write("second", &capture.bytes);
    let joined = run(&[&second, &first, "--format", "json", "--strict"]).with_code(0);
    assert_eq!(joined.keys(), ["spanning", "spanning"]);
}

#[test]
fn a_pipe_is_decoded_as_it_arrives() {
    let frames = ["first", "second"].map(|key| get(key).to_bytes());
    let pcap = gets(0, &[(1, "first"), (2, "second")]);
    let halves = |whole: Vec<u8>, first: usize| [whole[..first].to_vec(), whole[first..].to_vec()];
    let first = gets(0, &[(1, "first")]);
    let inputs = [
        halves(as_pcapng(&pcap, u32::to_le_bytes), as_pcapng(&first, u32::to_le_bytes).len()),
        halves(pcap.clone(), first.len()),
        halves(pcap, first.len()).map(|half| gzip(&half)),
        frames.clone().map(|frame| format!("{}\n", hex::encode(frame)).into_bytes()),
        frames,
    ];
    for parts in inputs {
        let (reader, mut writer) = io::pipe().unwrap();
        let mut running = Running::start_on(reader, program().args(["--format", "line"]));
        for (part, key) in parts.iter().zip(["first", "second"]) {
            writer.write_all(part).unwrap();
            running.prints(key);
        }
        drop(writer);
        running.finish().with_code(0).having_said("2 frames");
    }
}

#[cfg(unix)]
#[test]
fn a_signal_a_count_or_a_duration_ends_an_open_pipe() {
    let start = |options: &[&str]| {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(&gets(0, &[(1, "first"), (2, "second")])).unwrap();
        (Running::start_on(reader, program().args(JSON).args(options)), writer)
    };
    for signal in ["INT", "TERM"] {
        let (mut running, _open) = start(&[]);
        running.prints("second");
        running.signal(signal).with_code(0).having_said("2 frames on 1 connection");
    }
    let (running, _open) = start(&["--count", "1"]);
    assert_eq!(running.finish().with_code(0).keys(), ["first"]);
    let (running, _open) = start(&["--duration", "100ms"]);
    running.finish().with_code(0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_is_told_what_is_awaited() {
    let mut running = Running::start_on(std::fs::File::open("/dev/ptmx").unwrap(), &mut program());
    assert!(running.says("Waiting for input").contains("Ctrl-D"));
    running.signal("INT").with_code(0);
}

#[test]
fn a_cut_off_capture_gives_what_it_has() {
    let pcap = gets(0, &[(1, "a"), (2, "b")]);
    let (pcapng, compressed) = (as_pcapng(&pcap, u32::to_le_bytes), gzip(&pcap[..pcap.len() - 5]));
    for input in [&pcap, &pcapng, &compressed].map(|whole| &whole[..whole.len() - 5]) {
        assert_eq!(run_on(input, &JSON).with_code(0).having_said("cut off").keys()[0], "a");
        run_on(input, &["--strict"]).with_code(1);
    }
}

#[test]
fn reading_goes_on_after_a_corrupt_record() {
    let mut pcap = gets(0, &[(1, "a"), (2, "b"), (3, "c"), (4, "d"), (5, "e")]);
    let record = gets(0, &[(1, "a")]).len();
    pcap[record..][..16].fill(0xff);
    let read = run_on(pcap, &JSON).with_code(0).having_said(&format!("corrupt at byte {record}"));
    assert_eq!(read.keys(), ["a", "c", "d", "e"]);
}

#[test]
fn a_wrong_name_is_refused_before_anything_is_printed() {
    let files = Scratch::default();
    let sound = files.write("sound", gets(0, &[(1, "a")]));
    for (name, complaint) in [(files.path("absent"), "cannot open"), (files.path(""), "is a directory")] {
        assert_eq!(run(&[&sound, &name]).with_code(2).having_said(complaint).having_said(&name).stdout, "");
    }
    run(&["-", "-"]).with_code(2).having_said("only once");
}

#[test]
fn a_file_that_is_no_capture_is_named_for_what_it_is() {
    let tar = [&b"a.pcap"[..], &[0; 251], b"ustar\x0000"].concat();
    let kinds: [(&[u8], _, _); 6] = [
        (b"\xfd7zXZ\0\0\x04", "compressed with xz", "xz -dc"),
        (b"PK\x03\x04\x14\0", "a zip archive", "unpack it"),
        (&gzip(&tar), "a tar archive", "unpack it"),
        (b"snoop\0\0\0\0\0\0\x02", "a snoop capture", "editcap"),
        (b"%PDF-1.7\n", "a PDF document", "give a pcap"),
        (b"Dear all,\nthe capture is attached.\n", "this is text", "--input-format"),
    ];
    for (bytes, what, advice) in kinds {
        run_on(bytes, &[]).with_code(2).having_said(what).having_said(advice);
    }
    run_on("80 0a", &["--input-format", "capture"]).with_code(2).having_said("neither pcap nor pcapng, but text");
}

#[test]
fn an_unreadable_file_fails_the_run_after_the_others_are_read() {
    let files = Scratch::default();
    let (sound, zip) = (files.write("sound", gets(0, &[(1, "a")])), files.write("zip", b"PK\x03\x04\x14\0"));
    assert_eq!(run(&[&zip, &sound, "--format", "json"]).with_code(2).having_said("a zip archive").keys(), ["a"]);
}

#[test]
fn finding_no_frame_is_explained() {
    let saying = |bytes: &[u8]| {
        let mut capture = Capture::default();
        let mut link = capture.open(0);
        capture.send_bytes(&mut link, End::Client, bytes);
        capture.bytes
    };
    let udp = |port, payload: &[u8]| {
        let mut packet = Vec::new();
        let builder = PacketBuilder::ipv4([192, 0, 2, 10], [192, 0, 2, 1], 64).udp(40_000, port);
        builder.write(&mut packet, payload).unwrap();
        rewritten([(0, &packet[..])], 101, 65_535)
    };
    let memcached_datagram = [&[0, 1, 0, 0, 0, 1, 0, 0][..], &get("a").to_bytes()].concat();
    let pcap = gets(0, &[(1, "a")]);
    let cases = [
        (Vec::new(), "the input is empty", "give a capture"),
        (Capture::default().bytes, "the capture has no packets", "its filter"),
        (saying(b""), "no data was sent in the 3 TCP packets", "accepts connections"),
        (saying(b"get user::1234\r\nget user::5678\r\n"), "text protocol", "switch the client to binary"),
        (saying(b"GET /pools HTTP/1.1\r\nHost: db1:8091\r\n\r\n"), "this is HTTP", "11210"),
        (saying(&[0x55; 100]), "no frame in the 100 bytes", "the data service's port"),
        (std::fs::read("testdata/tls/tls13.pcap").unwrap(), "encrypted with TLS", "--keylog"),
        (udp(11211, &memcached_datagram), "over UDP", "have the client use TCP"),
        (udp(53, b"name"), "no TCP in the 1 packet (1 UDP", "interface and filter"),
        (rewritten(packets(&pcap), 105, 65_535), "link type IEEE802_11 (105)", "tcpdump -i any"),
        (rewritten(packets(&pcap), 1, 54), "snapshot length", "tcpdump -s 0"),
        ([0xfe, 1, 0, 0].repeat(10), "no frame starts with the byte 0xfe", "--input-format"),
    ];
    for (input, why, advice) in cases {
        let finished = run_on(input, &[]).with_code(1);
        let last = finished.stderr.lines().last().unwrap();
        assert!(last.starts_with("no frames: ") && last.contains(why) && last.contains(advice), "{why}: {last}");
    }
}

/// Over 2 MiB, with a gap every hundred calls and a last packet that is cut off.
fn large_damaged_capture() -> Vec<u8> {
    let mut capture = Capture::default();
    for client in 0..20 {
        let mut link = capture.open(client);
        for call in 0..100 {
            let request = get(&format!("{client}-{call}"));
            capture.call(&mut link, &request, 50, &request.reply(status::SUCCESS).extras([0; 4]).value([b'v'; 1000]));
        }
        link.lose(End::Server, 100);
        capture.call(&mut link, &get("last"), 50, &get("last").reply(status::KEY_ENOENT)).close(&mut link);
    }
    capture.bytes.pop();
    capture.bytes
}

#[test]
fn a_large_file_gives_what_a_pipe_gives() {
    let (bytes, files) = (large_damaged_capture(), Scratch::default());
    let path = files.write("large", &bytes);
    let (piped, read) = (run_on(&bytes, &JSON), run(&[&path, "--format", "json"]));
    assert_eq!((read.frames().len(), read.records("gap").len(), read.records("notice").len()), (4040, 20, 1));
    assert_eq!(read.code, piped.code);
    assert!(read.stdout.replace(&path, "standard input") == piped.stdout);
}

#[test]
fn a_count_reads_no_further_in_a_large_file() {
    let files = Scratch::default();
    let path = files.write("large", large_damaged_capture());
    run(&[&path, "--count", "2", "--strict"])
        .with_code(0)
        .having_said("after 2 frames on 1 connection, from 5 packets");
}

#[test]
fn a_closed_pipe_ends_the_reading_of_a_large_file() {
    let (files, (reader, writer)) = (Scratch::default(), io::pipe().unwrap());
    drop(reader);
    let path = files.write("large", large_damaged_capture());
    let output = program().arg(path).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}
