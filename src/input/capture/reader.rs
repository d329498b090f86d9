//! The records of a capture file of either format, read in place.

use std::io::{self, BufRead};

use super::buffer::{Buffer, Span};
use super::pcap::Pcap;
use super::pcapng::Pcapng;
use super::recovery::{Search, seek_record};
use super::{Fault, pcap, pcapng, transfer};
use crate::input::net::LinkType;
use crate::stream::Timestamp;

const MAX_RECORD_LENGTH: usize = 64 << 20;
/// This many line ends that are all CR LF, or this many bytes of text in place of a record, are no accident.
const MIN_LINE_ENDS: usize = 4;
const MIN_TEXT_LENGTH: usize = 16;
const TEXT_IN_CAPTURE: &str = "they are text, as when tcpdump's messages go into the capture with 2>&1";

/// Its bytes can be had from the reader until the next record is read.
#[derive(Clone, Copy, Debug)]
pub enum Record {
    Packet(PacketRecord),
    /// A TLS key log.
    Secrets(Span),
}

#[derive(Clone, Copy, Debug)]
pub struct PacketRecord {
    pub time: Option<Timestamp>,
    pub link: LinkType,
    pub data: Span,
    pub wire_length: u32,
}

enum Format {
    Pcap(Pcap),
    Pcapng(Pcapng),
}

pub struct Reader<'a> {
    input: Buffer<'a>,
    format: Format,
}

/// Whether the input starts as pcap or pcapng does.
pub fn is_capture(input: &mut Buffer<'_>) -> io::Result<bool> {
    if input.peek(4)?.starts_with(&pcapng::SECTION_HEADER.to_le_bytes()) {
        // These four bytes are also blank lines of text.
        return Ok(pcapng::section_order(input.peek(12)?).is_some());
    }
    Ok(pcap::has_magic(input.unread()))
}

/// Like [`is_capture`], for a place that is not the start of an input, where more proof is needed.
pub(super) fn starts_capture(bytes: &[u8]) -> bool {
    pcap::is_file_header(bytes)
        || bytes.starts_with(&pcapng::SECTION_HEADER.to_le_bytes()) && pcapng::section_order(bytes).is_some()
}

impl<'a> Reader<'a> {
    /// Takes an input for which [`is_capture`] holds.
    pub fn new(input: Buffer<'a>) -> Self {
        let is_pcap = pcap::has_magic(input.unread());
        Self { input, format: if is_pcap { Format::Pcap(Pcap::default()) } else { Format::Pcapng(Pcapng::default()) } }
    }

    /// Only after [`Fault::Skipped`] is there more to read.
    #[inline(always)]
    pub fn next_record(&mut self) -> Result<Option<Record>, Fault> {
        let record = match &mut self.format {
            Format::Pcap(pcap) => pcap.next_record(&mut self.input),
            Format::Pcapng(pcapng) => pcapng.next_record(&mut self.input),
        };
        match record {
            Ok(None) if self.input.is_cut_off() => Err(Fault::CutOff(self.input.position())),
            Ok(record) => Ok(record),
            Err(fault) => Err(self.recover(fault)),
        }
    }

    /// Looks for a record after the one that the input stands at, which is damaged.
    #[cold]
    fn recover(&mut self, fault: Fault) -> Fault {
        let (offset, cause) = match &fault {
            Fault::Corrupt(offset, cause) => (*offset, cause.as_str()),
            Fault::CutOff(offset) => (*offset, "a record claims more bytes than the file has"),
            Fault::Skipped { .. } | Fault::Io(_) => return fault,
        };
        if matches!(fault, Fault::Corrupt(..)) && transfer::has_only_crlf(self.input.window(), MIN_LINE_ENDS) {
            return Fault::Corrupt(offset, transfer::THROUGH_TERMINAL.into());
        }
        let text_length = self.input.unread().iter().take_while(|&&byte| transfer::is_text_byte(byte)).count();
        let is_text = text_length >= MIN_TEXT_LENGTH;
        let cause = if is_text { TEXT_IN_CAPTURE } else { cause };
        self.input.consume(1);
        let search = seek_record(&mut self.input, |bytes| match &self.format {
            Format::Pcap(pcap) => pcap.starts_record(bytes),
            Format::Pcapng(pcapng) => pcapng.starts_block(bytes),
        });
        let length = self.input.position() - offset;
        let skipped = Fault::Skipped { offset, length, cause: cause.into() };
        match search {
            Ok(Search::Found) => skipped,
            Ok(Search::Nothing) if is_text && length == text_length as u64 => skipped,
            // A crash leaves zeros where the end of a file was not written.
            Ok(Search::Zeros) => Fault::CutOff(offset),
            Ok(Search::Nothing) => fault,
            Err(error) => Fault::Io(error),
        }
    }

    #[inline]
    pub fn bytes(&self, span: Span) -> &[u8] {
        self.input.at(span)
    }

    /// Where in the input those bytes start.
    pub fn offset_of(&self, span: Span) -> u64 {
        self.input.offset_of(span)
    }

    /// The packets that the file says were dropped while it was recorded.
    pub fn dropped(&self) -> u64 {
        match &self.format {
            Format::Pcap(_) => 0,
            Format::Pcapng(pcapng) => pcapng.dropped(),
        }
    }
}

/// The next `length` bytes, which the input must have.
#[inline]
pub(super) fn whole<'b>(input: &'b mut Buffer<'_>, length: usize) -> Result<&'b [u8], Fault> {
    if length > MAX_RECORD_LENGTH {
        let cause = format!("a record claims {length} bytes, over the limit of {} MiB", MAX_RECORD_LENGTH >> 20);
        return Err(Fault::Corrupt(input.position(), cause));
    }
    let position = input.position();
    input.peek(length)?.get(..length).ok_or(Fault::CutOff(position))
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum ByteOrder {
    #[default]
    Little,
    Big,
}

impl ByteOrder {
    /// The unsigned number in the `N` bytes at `offset`, or zero if they are not all there.
    #[inline]
    pub fn number<const N: usize>(self, bytes: &[u8], offset: usize) -> u64 {
        let Some(field) = bytes.get(offset..).and_then(<[u8]>::first_chunk::<N>) else { return 0 };
        let mut wide = [0; 8];
        match self {
            ByteOrder::Little => {
                wide[..N].copy_from_slice(field);
                u64::from_le_bytes(wide)
            }
            ByteOrder::Big => {
                wide[8 - N..].copy_from_slice(field);
                u64::from_be_bytes(wide)
            }
        }
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], offset: usize) -> u32 {
        self.number::<4>(bytes, offset) as u32
    }
}
