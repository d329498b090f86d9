//! One TCP connection's TLS, with its records held back in order while a key is missing.

use std::collections::VecDeque;

use super::Event;
use super::connection::{Connection, Out};
use super::framer::{Framer, Piece};
use super::keylog::KeyLog;
use crate::stream::Stamp;

/// How much one connection holds for a key before it gives up.
pub const MAX_HELD_BYTES: usize = 8 << 20;

/// `side` is 0 or 1 throughout; the handshake shows which of them is the client.
#[derive(Default)]
pub struct Session {
    framers: [Framer; 2],
    queue: Queue,
}

impl Session {
    /// Says where the bytes that come next were found.
    pub fn set_stamp(&mut self, at: Stamp) {
        self.queue.at = at;
    }

    pub fn push(&mut self, side: usize, bytes: &[u8], keys: &mut KeyLog, out: Out) {
        self.retry(keys, out);
        self.framers[side].push(bytes, &mut |piece| self.queue.offer(side, piece, keys, out));
    }

    /// The capture lacks the next `missing` bytes of `side`.
    pub fn gap(&mut self, side: usize, missing: u64, keys: &mut KeyLog, out: Out) {
        if missing > 0 {
            self.framers[side].gap(missing, &mut |piece| self.queue.offer(side, piece, keys, out));
        }
    }

    /// Whether ciphertext is held for a key that has not come yet.
    pub fn is_waiting(&self) -> bool {
        !self.queue.held.is_empty()
    }

    /// Releases what is held, if its key has come.
    pub fn retry(&mut self, keys: &mut KeyLog, out: Out) {
        self.queue.release(keys, out);
    }

    /// Stops waiting, reports the missing key and frees what is held. Does nothing if nothing is held.
    pub fn give_up(&mut self, out: Out) {
        if self.is_waiting() {
            self.queue.give_up(&mut KeyLog::default(), out);
        }
    }

    /// What [`Self::give_up`] would free.
    pub fn held_bytes(&self) -> usize {
        self.queue.held_bytes
    }

    /// The connection has ended.
    pub fn finish(&mut self, keys: &mut KeyLog, out: Out) {
        self.queue.give_up(keys, out);
        for (side, framer) in self.framers.iter_mut().enumerate() {
            if framer.finish(&mut |piece| self.queue.offer(side, piece, keys, out)) {
                self.queue.connection.cut_off(side, out);
            }
        }
        self.queue.connection.finish(out);
    }
}

/// Both directions share one queue, so that a reply never overtakes its request.
#[derive(Default)]
struct Queue {
    connection: Connection,
    held: VecDeque<(usize, Piece<'static>, Stamp)>,
    held_bytes: usize,
    at: Stamp,
}

impl Queue {
    fn offer(&mut self, side: usize, piece: Piece, keys: &mut KeyLog, out: Out) {
        if self.held.is_empty() {
            if self.connection.read(side, &piece, keys, out).is_ok() {
                return;
            }
            self.connection.fetch_keys(keys);
        }
        self.held_bytes += memory_bytes(&piece);
        self.held.push_back((side, piece.into_owned(), self.at));
        if self.held_bytes > MAX_HELD_BYTES {
            self.give_up(keys, out);
        }
    }

    fn release(&mut self, keys: &mut KeyLog, out: Out) {
        while let Some((side, piece, at)) = self.held.front() {
            out(Event::At(*at));
            let read = self.connection.read(*side, piece, keys, out);
            out(Event::At(self.at));
            if read.is_err() {
                return self.connection.fetch_keys(keys);
            }
            self.held_bytes -= memory_bytes(piece);
            self.held.pop_front();
        }
        self.held.shrink_to_fit();
    }

    fn give_up(&mut self, keys: &mut KeyLog, out: Out) {
        self.connection.stop_waiting();
        self.release(keys, out);
    }
}

fn memory_bytes(piece: &Piece) -> usize {
    let body_len = if let Piece::Record(_, body) = piece { body.len() } else { 0 };
    size_of::<(usize, Piece, Stamp)>() + body_len
}
