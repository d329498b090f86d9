//! The index gives back exactly the events that it was given, wherever their bytes are kept.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::spool::Spooled;
use super::*;
use crate::conversation;
use crate::frame::{Event, EventSink, Incident, NoReply};
use crate::input::source::{self, InputFormat, Inputs};
use crate::pipeline::Selection;
use crate::stop::Stop;

fn testdata(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata").join(name)
}

fn settings(paths: &[PathBuf]) -> (source::Settings, Selection) {
    let (inputs, keylog) = (Inputs::Files(paths.to_vec()), Some(testdata("tls/tls13.keylog")));
    let (format, stop) = (InputFormat::Auto, Stop::default());
    let input = source::Settings { inputs, format, keylog, progress: false, may_read_ahead: false, stop: stop.clone() };
    let settings = conversation::Settings { max_frame: 32 << 20, collections: None };
    (input, Selection { settings, criteria: Vec::new(), count: None, stop })
}

#[derive(Default)]
struct Transcript(Vec<String>);

impl EventSink for Transcript {
    fn event(&mut self, event: Event<'_>) {
        self.0.push(match event {
            // The index keeps no time for these, since nothing shows or counts it.
            Event::Incident(on, Incident::NoReply { request, why: NoReply::NoneExpected, .. }, _) => {
                format!("{:?} {request:?}", on.number)
            }
            _ => format!("{event:?}"),
        });
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}

fn index_of(paths: &[PathBuf]) -> Index {
    let (input, selection) = settings(paths);
    let indexing = Indexing::start(input, &selection).unwrap();
    assert!(indexing.wait_for_frames(None));
    indexing.index.snapshot()
}

#[track_caller]
fn checked_index_of(paths: &[PathBuf]) -> Index {
    let (index, (input, selection)) = (index_of(paths), settings(paths));
    let (mut direct, mut again, mut reader) = (Transcript::default(), Transcript::default(), RowReader::default());
    selection.read(&input, None, &mut direct).unwrap();
    for page in index.pages_after(0) {
        reader.each_event(&index, page, |_, event| again.event(event)).unwrap();
    }
    assert_eq!(direct.0.len(), again.0.len(), "{paths:?}");
    for (direct, again) in direct.0.iter().zip(&again.0) {
        assert!(direct == again, "{paths:?}:\n{direct:.2000}\n{again:.2000}");
    }
    index
}

fn spooled_bytes(index: &Index) -> usize {
    index.pages_after(0).map(|page| page.spooled.len()).sum()
}

/// The records of a little-endian pcap file, after its header.
fn records(mut bytes: &[u8]) -> Vec<&[u8]> {
    let mut records = Vec::new();
    while let Some(length) = bytes.get(8..12) {
        let record;
        (record, bytes) = bytes.split_at(16 + u32::from_le_bytes(length.try_into().unwrap()) as usize);
        records.push(record);
    }
    records
}

#[test]
fn frames_of_capture_files_stay_in_them() {
    let names = ["incident.pcap", "tour.pcap", "server-7.6/rangescan.pcap", "server-4.6/dcp-takeover.pcap"];
    for name in names {
        assert_eq!(spooled_bytes(&checked_index_of(&[testdata(name)])), 0, "{name}");
    }
    assert_eq!(spooled_bytes(&checked_index_of(&[names[3], names[0], names[2]].map(testdata))), 0);
}

#[test]
fn decrypted_frames_are_spooled() {
    assert!(spooled_bytes(&checked_index_of(&[testdata("tls/tls13.pcap")])) > 0);
}

#[test]
fn a_capture_that_has_lost_swapped_repeated_and_cut_packets_comes_back_the_same() {
    let (folder, whole) = (tempfile::tempdir().unwrap(), fs::read(testdata("server-7.6/rangescan.pcap")).unwrap());
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut packets: Vec<Vec<u8>> = Vec::new();
        for record in records(&whole[24..]) {
            match random.u8(..20) {
                0 => {}
                1 => packets.extend([record.to_vec(), record.to_vec()]),
                2 => packets.insert(packets.len().saturating_sub(2), record.to_vec()),
                3 if record.len() > 116 => packets.push([&record[..8], &[100, 0, 0, 0], &record[12..116]].concat()),
                _ => packets.push(record.to_vec()),
            }
        }
        let path = folder.path().join("damaged.pcap");
        fs::write(&path, [&whole[..24], &packets.concat()].concat()).unwrap();
        checked_index_of(&[path]);
    }
}

#[test]
fn a_large_input_goes_to_a_temporary_file_and_over_several_pages() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    for number in 0..2 * Page::MAX_ENTRIES as u32 {
        // A quiet SET with a value of its own.
        let value = number.to_be_bytes().repeat(160);
        let lengths = [[0x80, 0x11, 0, 1], [8, 0, 0, 0], (9 + value.len() as u32).to_be_bytes(), number.to_be_bytes()];
        file.write_all(&[lengths.as_flattened(), &[0; 16], b"k", &value].concat()).unwrap();
    }
    let (index, mut reader) = (index_of(&[file.path().into()]), RowReader::default());
    assert!(index.pages_after(0).any(|page| matches!(page.spooled, Spooled::File { .. })));
    for number in (1..=2 * Page::MAX_ENTRIES as u32).rev() {
        let row = index.row_of_frame(FrameNumber(number.into())).unwrap();
        let value = reader.with_event(&index, row, |event| match event {
            Event::Frame(frame) => frame.message.value().to_vec(),
            _ => Vec::new(),
        });
        assert!(value.unwrap() == (number - 1).to_be_bytes().repeat(160), "frame {number}");
    }
}

#[test]
fn a_file_that_was_changed_is_not_believed() {
    let (file, whole) = (tempfile::NamedTempFile::new().unwrap(), fs::read(testdata("tour.pcap")).unwrap());
    fs::write(&file, &whole).unwrap();
    let index = index_of(&[file.path().into()]);
    let key = whole.windows(5).position(|bytes| bytes == b"mykey").unwrap();
    fs::write(&file, [&whole[..key], b"other", &whole[key + 5..]].concat()).unwrap();
    let read =
        |number| RowReader::default().with_event(&index, index.row_of_frame(FrameNumber(number)).unwrap(), |_| ());
    assert!(read(1).unwrap_err().to_string().contains("has changed"));
    assert!(read(5).is_ok());
}

#[test]
fn a_row_is_small() {
    assert!(size_of::<Row>() + size_of::<page::Extent>() <= 72);
}
