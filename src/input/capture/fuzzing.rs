//! Reads arbitrary bytes as a capture file.

use super::{Buffer, Fault, PacketRecord, Reader, Record, is_capture};

/// Panics if the records hold more than the file, or if reading does not get on.
pub fn fuzz(file: &[u8]) {
    let mut input = Buffer::new(file);
    if !is_capture(&mut input).unwrap() {
        return;
    }
    let (mut reader, mut accounted) = (Reader::new(input), 0);
    loop {
        accounted += match reader.next_record() {
            Ok(Some(Record::Packet(PacketRecord { data, .. }) | Record::Secrets(data))) => 1 + reader.bytes(data).len(),
            Err(Fault::Skipped { length, .. }) => length.max(1) as usize,
            Ok(None) | Err(_) => return,
        };
        assert!(accounted <= file.len());
    }
}
