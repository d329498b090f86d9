//! The pcap format.

use std::io::BufRead;

use pcap_parser::{parse_pcap_frame, parse_pcap_frame_be, parse_pcap_header};

use super::reader::{ByteOrder, PacketRecord, Record, whole};
use super::{Buffer, Fault};
use crate::input::net::LinkType;
use crate::stream::Timestamp;

const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;
const MODIFIED_RECORD_HEADER: usize = 24;

const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
const MODIFIED: u32 = 0xa1b2_cd34;

/// The largest snapshot length that capture tools use by default.
const USUAL_SNAPLEN: u32 = 256 << 10;
/// Records whose times are further apart than this do not vouch for each other.
const NEAR_SECONDS: u32 = 24 * 60 * 60;

/// Holds the file's header, once that has been read.
#[derive(Default)]
pub(super) struct Pcap(Option<Header>);

#[derive(Clone, Copy)]
struct Header {
    order: ByteOrder,
    nanos_per_tick: i64,
    record_header: usize,
    link: LinkType,
    /// The time of the last record.
    seconds: Option<u32>,
}

#[inline]
fn magic(bytes: &[u8]) -> Option<(ByteOrder, u32)> {
    [ByteOrder::Little, ByteOrder::Big]
        .into_iter()
        .map(|order| (order, order.u32(bytes, 0)))
        .find(|(_, magic)| matches!(*magic, MICROSECONDS | NANOSECONDS | MODIFIED))
}

pub(super) fn has_magic(bytes: &[u8]) -> bool {
    magic(bytes).is_some()
}

/// Whether a file header starts here, and not a record whose time happens to equal a magic number.
#[inline]
pub(super) fn is_file_header(bytes: &[u8]) -> bool {
    magic(bytes).is_some_and(|(order, _)| order.number::<2>(bytes, 4) == 2 && order.number::<2>(bytes, 6) == 4)
}

impl Pcap {
    #[inline(always)]
    pub fn next_record(&mut self, input: &mut Buffer<'_>) -> Result<Option<Record>, Fault> {
        loop {
            let start = input.peek(RECORD_HEADER)?;
            match &mut self.0 {
                _ if start.is_empty() => return Ok(None),
                // Files that were joined with `cat` have a header in the middle.
                Some(header) if !is_file_header(start) => return header.read_packet(input).map(Some),
                _ => self.0 = Some(Header::read(input)?),
            }
        }
    }

    /// Whether a file header starts here, or a record that its neighbours vouch for.
    pub fn starts_record(&self, bytes: &[u8]) -> bool {
        const VOUCHERS: usize = 2;
        let Some(header) = self.0.filter(|_| !is_file_header(bytes)) else { return is_file_header(bytes) };
        let seconds = header.order.u32(bytes, 0);
        let mut rest = bytes;
        for _ in 0..=VOUCHERS {
            let length = header.order.u32(rest, 8);
            if !header.is_usual(rest) || header.order.u32(rest, 0).abs_diff(seconds) > NEAR_SECONDS {
                return false;
            }
            let Some(next) = rest.get(header.record_header + length as usize..) else { return false };
            if header.seconds.is_none_or(|last| last.abs_diff(seconds) <= NEAR_SECONDS) && next.is_empty() {
                break;
            }
            rest = next;
        }
        true
    }
}

impl Header {
    #[cold]
    fn read(input: &mut Buffer<'_>) -> Result<Header, Fault> {
        let position = input.position();
        let unknown = || Fault::Corrupt(position, "this is not a pcap header".into());
        let mut bytes = whole(input, FILE_HEADER)?.to_vec();
        let (order, magic) = magic(&bytes).ok_or_else(unknown)?;
        if order == ByteOrder::Big {
            // The parser does not know the modified magic in this byte order.
            bytes[..4].copy_from_slice(&MICROSECONDS.to_be_bytes());
        }
        let (_, header) = parse_pcap_header(&bytes).map_err(|_| unknown())?;
        input.consume(FILE_HEADER);
        Ok(Header {
            order,
            nanos_per_tick: if magic == NANOSECONDS { 1 } else { 1000 },
            record_header: if magic == MODIFIED { MODIFIED_RECORD_HEADER } else { RECORD_HEADER },
            // The upper bits tell of a frame check sequence, which the IP length leaves out anyway.
            link: LinkType(header.network.0 as u16),
            seconds: None,
        })
    }

    /// Whether a record's header is one that a capture tool would write.
    fn is_usual(&self, record: &[u8]) -> bool {
        const SHORTEST_PACKET: u32 = 20;
        let (captured, wire_length) = (self.order.u32(record, 8), self.order.u32(record, 12));
        (SHORTEST_PACKET..=USUAL_SNAPLEN).contains(&captured)
            && (captured..=4 * USUAL_SNAPLEN).contains(&wire_length)
            && i64::from(self.order.u32(record, 4)) * self.nanos_per_tick < 1_000_000_000
    }

    #[inline(always)]
    fn read_packet(&mut self, input: &mut Buffer<'_>) -> Result<Record, Fault> {
        let position = input.position();
        let start = whole(input, RECORD_HEADER)?;
        let (captured, wire_length) = (self.order.u32(start, 8), self.order.u32(start, 12));
        if captured > wire_length.max(USUAL_SNAPLEN) {
            let cause = format!("a record claims {captured} bytes of a packet that had {wire_length}");
            return Err(Fault::Corrupt(position, cause));
        }
        if start == [0; RECORD_HEADER] {
            return Err(Fault::Corrupt(position, "zeros stand in place of a record".into()));
        }
        let seconds = self.order.u32(start, 0);
        if self.seconds.is_some_and(|last| last.abs_diff(seconds) > NEAR_SECONDS) && !self.is_usual(start) {
            return Err(Fault::Corrupt(position, "a record has neither a likely time nor likely lengths".into()));
        }
        let length = self.record_header.saturating_add(captured as usize);
        let bytes = whole(input, length)?;
        let parsed = if self.order == ByteOrder::Big { parse_pcap_frame_be(bytes) } else { parse_pcap_frame(bytes) };
        let (_, frame) = parsed.map_err(|_| Fault::CutOff(position))?;
        let nanos = i64::from(frame.ts_sec) * 1_000_000_000 + i64::from(frame.ts_usec) * self.nanos_per_tick;
        let data = input.span(self.record_header, captured as usize);
        input.consume(length);
        self.seconds = Some(seconds);
        Ok(Record::Packet(PacketRecord { time: Some(Timestamp(nanos)), link: self.link, data, wire_length }))
    }
}
