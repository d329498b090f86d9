//! Recognises what happens to a capture on its way out of a container or a remote machine.
//!
//! With `2>&1`, or through `ssh`, text comes before it, which is harmless. A terminal (`docker run -t`, `kubectl exec
//! -t`, `ssh -t`) puts a CR before every LF. PowerShell's `>` decodes it as text and writes it in another encoding.

use std::io::{self, BufRead, Read};

use memchr::memmem;

use super::reader::starts_capture;
use super::{Buffer, Reader};

/// How much text may stand before a capture.
const MAX_TEXT_LENGTH: usize = 64 << 10;

pub const THROUGH_TERMINAL: &str = "it went through a terminal, which changed its line ends (each LF became CR LF); \
    record it again without -t in docker, kubectl or ssh, or have tcpdump write a file and copy that";
pub const CONVERTED_AS_TEXT: &str = "it is a capture that was converted as text, as PowerShell's > does, and bytes are \
    lost; have tcpdump write a file and copy that in binary mode, or use the > of cmd.exe";

/// Where a capture starts in `head`, if nothing but text stands before it.
pub fn start_after_text(head: &[u8]) -> Option<usize> {
    // The header of either format has a control character among its first few bytes.
    const REACH: usize = 16;
    let binary = head.iter().take(MAX_TEXT_LENGTH).position(|&byte| !is_text_byte(byte))?;
    (binary.saturating_sub(REACH)..=binary).find(|&start| starts_capture(&head[start..]))
}

/// Any byte of UTF-8 or of a code page, and those that move a cursor or set a colour.
pub(super) fn is_text_byte(byte: u8) -> bool {
    byte >= b' ' || matches!(byte, 0x07..=0x0d | 0x1b)
}

/// Whether there are line feeds, and each has a carriage return before it. In a capture, that is no accident for long.
pub(super) fn has_only_crlf(bytes: &[u8], at_least: usize) -> bool {
    let mut line_feeds = memchr::memchr_iter(b'\n', bytes);
    line_feeds.clone().all(|at| bytes[..at].ends_with(b"\r")) && line_feeds.nth(at_least.saturating_sub(1)).is_some()
}

/// The proof is that more of it can be read once the change is undone.
pub fn went_through_terminal(head: &[u8]) -> bool {
    if !has_only_crlf(head, 1) {
        return false;
    }
    let is_added = |at: usize| head[at..].starts_with(b"\r\n");
    let restored: Vec<u8> = (0..head.len()).filter(|&at| !is_added(at)).map(|at| head[at]).collect();
    readable_records(&restored) > readable_records(head)
}

/// How many records come before the first fault, and whether there is none. `None` if it is no capture.
fn readable_records(head: &[u8]) -> Option<(usize, bool)> {
    let mut buffer = Buffer::new(&head[start_after_text(head)?..]);
    buffer.peek(1).ok()?;
    let mut reader = Reader::new(buffer);
    let mut count = 0;
    loop {
        match reader.next_record() {
            Ok(Some(_)) => count += 1,
            Ok(None) => return Some((count, true)),
            Err(_) => return Some((count, false)),
        }
    }
}

/// Bytes from 0x80 on change with the code page, and the others stay. So the marks are what follows the magic number
/// of pcap, and the byte order mark and the version of pcapng.
pub fn was_converted_as_text(head: &[u8]) -> bool {
    const MARKS: [&[u8]; 2] = [b"\x02\0\x04\0\0\0\0\0\0\0\0\0", b"M<+\x1a\x01\0\0\0"];
    let narrowed: Vec<u8> = match head {
        [0xff, 0xfe, wide @ ..] => {
            wide.as_chunks().0.iter().map(|&[low, high]| if high == 0 { low } else { b'?' }).collect()
        }
        _ => head.to_vec(),
    };
    let Some(binary) = narrowed.iter().position(|&byte| !is_text_byte(byte)) else { return false };
    let is_frame = crate::protocol::frame_length(head).is_some();
    let nearby = &narrowed[binary..narrowed.len().min(binary + 24)];
    !is_frame && binary > 0 && MARKS.iter().any(|mark| memmem::find(nearby, mark).is_some())
}

/// Reads text from a pipe, and ends where a capture starts. A file needs none of this, since its start is seen at once.
pub struct UntilCapture<'b, 'a> {
    input: &'b mut Buffer<'a>,
    has_found_capture: bool,
}

impl<'b, 'a> UntilCapture<'b, 'a> {
    pub fn new(input: &'b mut Buffer<'a>) -> Self {
        UntilCapture { input, has_found_capture: false }
    }

    /// If a capture has been found, moves the input to its start and returns true.
    pub fn pass_rest_of_text(self) -> bool {
        let start = start_after_text(self.input.unread()).filter(|_| self.has_found_capture);
        start.inspect(|&start| self.input.consume(start)).is_some()
    }
}

impl BufRead for UntilCapture<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.input.position() > MAX_TEXT_LENGTH as u64 {
            return self.input.fill_buf();
        }
        let text = self.input.fill_buf()?;
        let start = start_after_text(text);
        self.has_found_capture = start.is_some();
        Ok(&text[..start.unwrap_or(text.len())])
    }

    fn consume(&mut self, count: usize) {
        self.input.consume(count);
    }
}

impl Read for UntilCapture<'_, '_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(target)?;
        self.consume(count);
        Ok(count)
    }
}
