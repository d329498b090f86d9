//! Tells what an input is by its first bytes.

use std::io::BufRead;

use anyhow::{Result, bail};
use memchr::memmem;

use super::InputFormat;
use crate::input::capture::{self, Buffer, transfer};
use crate::input::paste;
use crate::protocol::{HEADER_LENGTH, frame_length};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Empty,
    Capture,
    /// A capture, with text before it that has been passed over.
    CaptureAfterText,
    Raw,
    Text(paste::Format),
}

const UNPACK: &str = "unpack it, and name the captures inside";
const CONVERT: &str = "convert it: editcap -F pcapng FILE - | mcbp-dump";
const NO_CAPTURE: &str = "give a pcap or pcapng file, a hex dump, or the bytes of a stream";

/// An offset, the bytes at it, what they mark, and what to do about that.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"\xfd7zXZ\0", "compressed with xz", "pipe it in: xz -dc FILE | mcbp-dump"),
    (4, b"1AY&SY", "compressed with bzip2", "pipe it in: bzip2 -dc FILE | mcbp-dump"),
    (0, b"\x04\x22\x4d\x18", "compressed with lz4", "pipe it in: lz4 -dc FILE | mcbp-dump"),
    (0, b"PK\x03\x04", "a zip archive", UNPACK),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (257, b"ustar\0", "a tar archive", UNPACK),
    (257, b"ustar  \0", "a tar archive", UNPACK),
    (0, b"MSCF\0\0\0\0", "a Windows cabinet archive", UNPACK),
    (0, b"snoop\0\0\0", "a snoop capture", CONVERT),
    (0, b"GMBU\0", "a Network Monitor capture", CONVERT),
    (0, b"GMBU\x01", "a Network Monitor capture", CONVERT),
    (0, b"GMBU\x03", "a Network Monitor capture", CONVERT),
    (0, b"XCP\0", "a NetXRay capture", CONVERT),
    (0, b"TRSNIFF data", "a Sniffer capture", CONVERT),
    (0, b"iptrace 2.0", "an AIX iptrace capture", CONVERT),
    (0, b"\x7fver", "an OmniPeek capture", CONVERT),
    (0, b"\n\r\r\n", "pcapng with a damaged first block", COPY_AGAIN),
    (0, b"\r\n\r\r\r\n", "pcapng whose line ends were converted", COPY_AGAIN),
    (0, b"\x7fELF", "a program or a core dump", NO_CAPTURE),
    (0, b"MZ\x90\0", "a Windows program", NO_CAPTURE),
    (0, b"\xcf\xfa\xed\xfe", "a macOS program", NO_CAPTURE),
    (0, b"%PDF-", "a PDF document", NO_CAPTURE),
    (0, b"\x89PNG", "a PNG image", NO_CAPTURE),
    (0, b"\xff\xd8\xff", "a JPEG image", NO_CAPTURE),
    (0, b"SQLite format 3\0", "an SQLite database", NO_CAPTURE),
    (0, b"version https://git-lfs", "a Git LFS pointer", "fetch the file itself: git lfs pull"),
];
const COPY_AGAIN: &str = "copy it again in binary mode, and not through a terminal or PowerShell's >";

const ETL: (&str, &str) = (
    "a Windows event trace (ETL), as from pktmon or netsh trace",
    "convert it on Windows, with `pktmon etl2pcap FILE` or with etl2pcapng",
);

impl Kind {
    /// Also says why, for `--debug`.
    pub fn of(input: &mut Buffer<'_>, format: InputFormat) -> Result<(Kind, &'static str)> {
        const AS_TOLD: &str = "--input-format says so";
        if input.peek(1)?.is_empty() {
            return Ok((Kind::Empty, "it has no bytes"));
        }
        match (format, format.of_text()) {
            (InputFormat::Raw, _) => return Ok((Kind::Raw, AS_TOLD)),
            (InputFormat::Auto | InputFormat::Capture, _) | (_, None) => {}
            (_, Some(text)) => return Ok((Kind::Text(text), AS_TOLD)),
        }
        let is_capture = capture::is_capture(input)?;
        // No frame and no file header is shorter, so waiting for this much of a pipe delays nothing.
        let head = input.peek(HEADER_LENGTH)?;
        if transfer::went_through_terminal(head) {
            bail!(transfer::THROUGH_TERMINAL);
        }
        if is_capture {
            return Ok((Kind::Capture, "it starts with the magic number of pcap or pcapng"));
        }
        if let Some(length) = transfer::start_after_text(head) {
            input.consume(length);
            return Ok((Kind::CaptureAfterText, "the header of pcap or pcapng follows its first lines"));
        }
        let is_text = is_text(head);
        if let Some((what, advice)) = signature(head, is_text).or(is_event_trace(head).then_some(ETL)) {
            bail!("it seems to be {what}, which is not read; {advice}");
        }
        if transfer::was_converted_as_text(head) {
            bail!(transfer::CONVERTED_AS_TEXT);
        }
        if format == InputFormat::Capture {
            let what = if is_text {
                "text".into()
            } else {
                format!("other bytes, from {}", hex::encode(&head[..head.len().min(8)]))
            };
            bail!("it is neither pcap nor pcapng, but {what}; leave out --input-format to have it recognised");
        }
        Ok(match is_text {
            true => (Kind::Text(paste::Format::Auto), "its first bytes are printable, and hold no frame's header"),
            false => (Kind::Raw, "its first bytes are neither text nor the start of a known kind of file"),
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Kind::Empty => "empty",
            Kind::Capture | Kind::CaptureAfterText => "a capture",
            Kind::Raw => "raw bytes",
            Kind::Text(_) => "text",
        }
    }
}

/// An ETL file has no magic number. It starts with the size of its buffers, and its first event is a system event that
/// names the file and the logger in UTF-16.
fn is_event_trace(head: &[u8]) -> bool {
    const FIRST_EVENT: usize = 0x48;
    let buffer_size = head.first_chunk().map_or(0, |size| u32::from_le_bytes(*size));
    let is_buffer_size = (1 << 10..=64 << 20).contains(&buffer_size) && buffer_size.is_multiple_of(1 << 10);
    let has_system_event = matches!(head.get(FIRST_EVENT..), Some([_, 0, 1 | 2, 0xc0, ..]));
    let has_name = [".etl", "PktMon", "NetTrace", "NT Kernel Logger", "@tzres.dll"].iter().any(|name| {
        let wide: Vec<u8> = name.encode_utf16().flat_map(u16::to_le_bytes).collect();
        memmem::find(&head[..head.len().min(4096)], &wide).is_some()
    });
    is_buffer_size && (has_system_event || has_name)
}

/// A stream of long text values is nearly all text too, but no text holds a frame's header.
fn is_text(head: &[u8]) -> bool {
    let has_byte_order_mark = matches!(head, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    paste::is_text(head) && (has_byte_order_mark || !head.windows(HEADER_LENGTH).any(|at| frame_length(at).is_some()))
}

fn signature(head: &[u8], is_text: bool) -> Option<(&'static str, &'static str)> {
    let is_blank_lines = |mark: &[u8]| is_text && mark.trim_ascii().is_empty();
    let is_there = |offset, mark: &[u8]| head.get(offset..).is_some_and(|rest: &[u8]| rest.starts_with(mark));
    let found = SIGNATURES.iter().find(|(offset, mark, ..)| is_there(*offset, mark) && !is_blank_lines(mark));
    found.filter(|_| frame_length(head).is_none()).map(|&(_, _, what, advice)| (what, advice))
}
