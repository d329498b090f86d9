//! Traces of system calls, such as `sendto(3, "\200\0"..., 36, 0) = 36`.
//!
//! The descriptor names the connection, and the call's name the direction. Only the bytes that the result counts were
//! moved, so a call is kept until its result is known. That may be many lines later, if other threads come between. A
//! call whose strings were cut is kept for one line more, since a dump of the whole buffer may follow.
//!
//! A trace also shows files and pipes. So a descriptor is read only from the first call on it that starts a frame.

mod call;

use self::call::{Call, CallLine, find_result, is_unfinished};
use super::{Notation, quoted};
use crate::input::paste::emitter::{Emitter, frames};
use crate::input::paste::error::{Position, Result};
use crate::input::paste::label::{Channel, Label, LabelReader, Name, direction};
use crate::input::paste::text::byte_format::ByteFormat;
use crate::input::paste::text::lines::Line;
use crate::input::paste::text::tokens::words;
use crate::protocol::{HEADER_LENGTH, Header, Magic};
use crate::stream::Side;

/// For all the calls that wait for their results.
const MAX_MEMORY_BYTES: usize = 32 << 20;
const MAX_UNFINISHED_CALLS: usize = 1024;
const MAX_DELAYED_CALLS: usize = 64;
const MAX_SAMPLE_LENGTH: usize = 4096;
const DUMP_ROW_LENGTH: usize = 16;

/// A call that another thread interrupted.
struct Unfinished {
    call: Call,
    /// Calls on its connection that ended meanwhile. They wait, so that no reply comes before its request.
    delayed: Vec<Call>,
    /// It is a library's function, and the system call inside it has been shown too.
    is_shown_again: bool,
}

#[derive(Default)]
pub struct Trace {
    has_calls: bool,
    has_noted_cut_header: bool,
    /// The call of a long line, of which more parts follow.
    partial: Option<Call>,
    unfinished: Vec<Unfinished>,
    /// The last call, if it waits for a dump.
    last: Option<Call>,
    /// The line before was a call, or a row of its dump.
    is_below_call: bool,
    /// Where the first call on a descriptor without frames was, and how many there were.
    skipped: Option<(Position, u64)>,
    /// The first of them that was on a socket, for the decoder to describe if there are no frames at all.
    sample: Option<(Label, Position, Vec<u8>)>,
}

impl Trace {
    /// Takes the line if it belongs to the call above it.
    pub fn extend(&mut self, line: &Line<'_>, out: &mut Emitter<'_>) -> Result<bool> {
        if let Some(call) = self.partial.take() {
            return self.read_arguments(call, line, 0, out).map(|()| true);
        }
        self.is_below_call = self.is_below_call && self.read_dump(line);
        if !self.is_below_call
            && let Some(call) = self.last.take()
        {
            self.complete(call, out)?;
        }
        Ok(self.is_below_call)
    }

    /// The call that the line shows. Source code has calls too, but no results.
    pub fn find<'a>(&self, line: &Line<'a>) -> Option<CallLine<'a>> {
        memchr::memchr2(b'(', b'<', line.text.as_bytes())?;
        let has_end = line.cut || is_unfinished(line.text) || find_result(line.text).is_some();
        // A log may show a list of numbers or a long word as the argument of a call, which other notations read.
        let has_many_words = || words(line.text).nth(HEADER_LENGTH / 2).is_some();
        let has_long_word = || words(line.text).any(|(_, word)| word.len() > HEADER_LENGTH);
        let may_be_list = || !line.text.contains('"') && (has_many_words() || has_long_word());
        if !has_end || line.continued || !self.has_calls && may_be_list() {
            return None;
        }
        let found = CallLine::find(line.text)?;
        let is_understood = side_of(&found).is_some() || !line.cut && !quoted::has_frame(line.text);
        is_understood.then_some(found)
    }

    pub fn take(
        &mut self,
        line: &Line<'_>,
        found: &CallLine<'_>,
        labels: &mut LabelReader,
        out: &mut Emitter<'_>,
    ) -> Result {
        self.has_calls = true;
        let Some(side) = side_of(found) else {
            forget_descriptor(line, found, labels, out);
            return Ok(());
        };
        let interrupted = self.unfinished.iter().rposition(|it| it.call.label.channel.thread == found.thread);
        let descriptor = match (found.descriptor, interrupted) {
            (None, Some(index)) => return self.resume(index, line, found.arguments, out),
            (Some(descriptor), Some(index)) => {
                self.unfinished[index].is_shown_again = true;
                descriptor
            }
            // The line that started the call is not in the text.
            (descriptor, None) => descriptor.unwrap_or("unknown"),
        };
        let channel =
            Channel { connection: labels.connection(&Name::of_descriptor(descriptor)), side, thread: found.thread };
        let label = Label { channel, is_exact: found.descriptor.is_some(), ..Label::default() };
        let is_on_socket = found.name.contains("send") || found.name.contains("recv") || descriptor.contains("<TCP");
        self.read_arguments(Call::new(label, line.start, is_on_socket), line, found.arguments, out)
    }

    /// Ends the input. A write whose result is not shown is taken as sent.
    pub fn finish(&mut self, out: &mut Emitter<'_>) -> Result {
        let mut calls = Vec::new();
        for Unfinished { call, delayed, is_shown_again } in std::mem::take(&mut self.unfinished) {
            calls.extend((!is_shown_again).then_some(call).into_iter().chain(delayed));
        }
        for call in calls.into_iter().chain(self.last.take()).chain(self.partial.take()) {
            self.send(call, out)?;
        }
        if let Some((at, count)) = self.skipped.take() {
            let calls = if count == 1 { "1 call".into() } else { format!("{count} calls") };
            out.note(at, &format!("skipped {calls} on descriptors that had shown no frame, such as those of files"));
        }
        if let Some((label, at, bytes)) = self.sample.take().filter(|_| out.accepted().is_none()) {
            out.write_stream(Notation::Trace, label, at, &bytes, 0);
        }
        Ok(())
    }

    fn resume(&mut self, index: usize, line: &Line<'_>, arguments: usize, out: &mut Emitter<'_>) -> Result {
        let Unfinished { call, delayed, is_shown_again } = self.unfinished.remove(index);
        if !is_shown_again {
            self.read_arguments(call, line, arguments, out)?;
        }
        if let Some(call) = self.last.take_if(|_| !delayed.is_empty()) {
            self.complete(call, out)?;
        }
        delayed.into_iter().try_for_each(|call| self.complete(call, out))
    }

    fn read_arguments(&mut self, mut call: Call, line: &Line<'_>, from: usize, out: &mut Emitter<'_>) -> Result {
        let waiting = self.unfinished.iter().flat_map(|it| it.delayed.iter().chain([&it.call]));
        let room = MAX_MEMORY_BYTES.saturating_sub(waiting.map(|call| call.memory_bytes).sum());
        call.read_arguments(line, from, room);
        self.is_below_call = true;
        if line.cut {
            self.partial = Some(call);
        } else if is_unfinished(line.text) {
            if self.unfinished.len() == MAX_UNFINISHED_CALLS {
                let oldest = self.unfinished.remove(0);
                [oldest.call].into_iter().chain(oldest.delayed).try_for_each(|call| self.send(call, out))?;
            }
            self.unfinished.push(Unfinished { call, delayed: Vec::new(), is_shown_again: false });
        } else if call.lacks_bytes() {
            self.last = Some(call);
        } else {
            self.complete(call, out)?;
        }
        Ok(())
    }

    /// Reads ` * 24 bytes in buffer 0` or ` | 00010  80 01 ...`, and returns whether the line is one of these.
    fn read_dump(&mut self, line: &Line<'_>) -> bool {
        let mut words = words(line.text).map(|(_, word)| word).skip_while(|word| !matches!(*word, "|" | "*"));
        match (words.next(), words.next(), self.last.as_mut()) {
            (Some("*"), Some(length), call) if line.text.contains(" in buffer ") => {
                call.into_iter().for_each(|call| call.start_dumped_buffer(length.parse().unwrap_or(0)));
            }
            (Some("|"), Some(digits), call) if digits.len() >= 5 => {
                let Ok(offset) = u64::from_str_radix(digits, 16) else { return false };
                let mut bytes = Vec::new();
                for word in words.take(DUMP_ROW_LENGTH) {
                    if word.len() != 2 || !ByteFormat::Hex.push(word, &mut bytes) {
                        break;
                    }
                }
                call.into_iter().for_each(|call| call.add_dumped_row(offset, &bytes, line.start));
            }
            _ => return false,
        }
        true
    }

    /// Sends a call that has its result, unless it has to wait for an earlier write.
    fn complete(&mut self, call: Call, out: &mut Emitter<'_>) -> Result {
        let is_earlier_write = |other: &&mut Unfinished| {
            let channel = other.call.label.channel;
            (channel.connection, channel.side) == (call.label.channel.connection, Side::First) && !other.is_shown_again
        };
        let Some(write) = self.unfinished.iter_mut().find(is_earlier_write) else { return self.send(call, out) };
        write.delayed.push(call);
        let released =
            if write.delayed.len() > MAX_DELAYED_CALLS { std::mem::take(&mut write.delayed) } else { Vec::new() };
        released.into_iter().try_for_each(|call| self.send(call, out))
    }

    fn send(&mut self, mut call: Call, out: &mut Emitter<'_>) -> Result {
        let pieces = call.take_pieces();
        let Some((first, missing)) = pieces.first().filter(|_| !call.is_peek()) else {
            log::debug!("line {}: the call moved no bytes", call.at.line);
            return Ok(());
        };
        if !out.streams.has_connection(call.label.channel) && !starts_frames(first, *missing, call.is_on_socket) {
            self.skipped.get_or_insert((call.at, 0)).1 += 1;
            if self.sample.is_none() && call.is_on_socket && !first.is_empty() {
                self.sample = Some((call.label, call.at, first[..first.len().min(MAX_SAMPLE_LENGTH)].to_vec()));
            }
            return Ok(());
        }
        if let Some(fault) = call.fault {
            return Err(fault);
        }
        let is_header_cut =
            *missing > 0 && first.len() < HEADER_LENGTH && !out.streams.is_inside_frame(call.label.channel);
        if is_header_cut && !std::mem::replace(&mut self.has_noted_cut_header, true) {
            out.note(call.at, "this call shows too few bytes for a header; `strace -s 65536` shows whole buffers");
        }
        for (bytes, missing) in pieces {
            out.write_stream(Notation::Trace, call.label, call.at, &bytes, missing);
        }
        Ok(())
    }
}

/// The side that sent the bytes of a call such as `recvfrom` or `SSL_write`. `None` for other calls.
pub fn side_of(call: &CallLine<'_>) -> Option<Side> {
    let has_descriptor = call.descriptor.is_none_or(|descriptor| descriptor.starts_with(|c: char| c.is_ascii_digit()));
    call.name.split('_').find_map(direction::of_word).filter(|_| has_descriptor)
}

/// After these calls, the descriptor's number stands for another connection.
fn forget_descriptor(line: &Line<'_>, call: &CallLine<'_>, labels: &mut LabelReader, out: &Emitter<'_>) {
    let descriptor = match call.name.trim_start_matches("sys_") {
        "close" => call.descriptor,
        "socket" | "accept" | "accept4" => line.text.rsplit_once("= ").and_then(|(_, result)| result.split(' ').next()),
        _ => None,
    };
    let Some(name) = descriptor.map(Name::of_descriptor) else { return };
    let channel = Channel { connection: labels.connection(&name), side: Side::First, thread: call.thread };
    // Another process has descriptors of its own, with the same numbers.
    if !out.streams.is_used_by_other_thread(channel) {
        labels.forget(&name);
    }
}

/// Whether the first bytes on a descriptor show that it carries frames.
fn starts_frames(bytes: &[u8], missing: u64, is_on_socket: bool) -> bool {
    let Some(magic) = bytes.first().copied().and_then(Magic::from_byte) else {
        // The trace may have started inside a frame. The bytes of a program or a library look like frames too often.
        return is_on_socket && frames::occur_in(bytes);
    };
    if bytes.len() < HEADER_LENGTH {
        // A counter of 8 or 24 starts like a frame with framing extras.
        return is_on_socket || missing > 0 || !magic.has_framing();
    }
    let is_known = Header::parse(bytes).is_some_and(|header| header.command().is_known());
    frames::fit(bytes) >= frames::Fit::Header || is_known && (is_on_socket || !magic.has_framing())
}
