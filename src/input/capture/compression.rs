//! Takes gzip and zstd off an input.

use std::cell::Cell;
use std::io::{self, BufRead, Read};
use std::rc::Rc;

use super::Buffer;

/// An input is taken for a bomb once it has inflated to more than this size and by more than this ratio.
const HARMLESS_SIZE: u64 = 128 << 20;
const HIGHEST_RATIO: u64 = 250;
/// The zstd window allowed to each layer, as a power of two. Uploads are at times compressed a second time.
const WINDOW_LOGS: [u32; 2] = [MAX_OUTER_WINDOW.ilog2(), MAX_INNER_WINDOW.ilog2()];
const MAX_OUTER_WINDOW: u32 = 128 << 20;
const MAX_INNER_WINDOW: u32 = 8 << 20;

#[derive(Clone, Copy)]
enum Method {
    Gzip,
    Zstd,
}

impl Method {
    fn of(input: &mut Buffer<'_>) -> io::Result<Option<Method>> {
        Ok(match input.peek(4)? {
            [0x1f, 0x8b, 8, ..] => Some(Method::Gzip),
            // Parallel compressors start with a skippable frame.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Method::Zstd),
            _ => None,
        })
    }

    fn name(self) -> &'static str {
        match self {
            Method::Gzip => "gzip",
            Method::Zstd => "zstd",
        }
    }
}

/// What `input` holds if it is compressed, and else `input`.
pub fn decompress(mut input: Buffer<'_>) -> io::Result<Buffer<'_>> {
    let mut outermost = None;
    for window_log in WINDOW_LOGS {
        let Some(method) = Method::of(&mut input)? else { return Ok(input) };
        log::debug!("the input starts with the magic number of {}, and is decompressed", method.name());
        let counted = Counted { input, consumed: Rc::default() };
        let compressed = Rc::clone(outermost.get_or_insert_with(|| Rc::clone(&counted.consumed)));
        let decoder: Box<dyn Read> = match method {
            Method::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(counted)),
            Method::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(counted)?;
                decoder.window_log_max(window_log)?;
                Box::new(decoder)
            }
        };
        input = Buffer::new(Inflating { method, decoder, compressed, inflated: 0 });
    }
    match Method::of(&mut input)? {
        Some(_) => Err(io::Error::other("it is compressed more than twice over; decompress it first")),
        None => Ok(input),
    }
}

struct Counted<'a> {
    input: Buffer<'a>,
    consumed: Rc<Cell<u64>>,
}

impl Read for Counted<'_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(target)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Counted<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.input.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.consumed.set(self.consumed.get() + count as u64);
        self.input.consume(count);
    }
}

struct Inflating<'a> {
    method: Method,
    decoder: Box<dyn Read + 'a>,
    compressed: Rc<Cell<u64>>,
    inflated: u64,
}

impl Read for Inflating<'_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let (name, compressed) = (self.method.name(), self.compressed.get());
        let advice = || format!("if you trust the file, pipe it in: {name} -dc FILE | mcbp-dump");
        if self.inflated > HARMLESS_SIZE && self.inflated / HIGHEST_RATIO > compressed {
            return Err(io::Error::other(format!(
                "given up as a decompression bomb: {compressed} bytes of {name} gave {} MiB, over the limit of \
                 {HIGHEST_RATIO} to 1; {}",
                self.inflated >> 20,
                advice()
            )));
        }
        let count = self.decoder.read(target).map_err(|error| {
            let at = self.compressed.get();
            io::Error::new(error.kind(), format!("{name} cannot read on from byte {at}: {error}; {}", advice()))
        })?;
        self.inflated += count as u64;
        Ok(count)
    }
}
