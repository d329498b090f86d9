//! The text of a header's first fields, which most frames have in common with an earlier one.
//!
//! These are five to seven fields, which is more than a third of those of a usual frame. One copy replaces them all.

use foldhash::HashMap;

use crate::frame::record::Record;
use crate::protocol::{Field, Opcode};

const MAX_KEPT: usize = 2048;

#[derive(Default)]
pub struct HeaderCache(HashMap<(u64, Opcode, u32), Box<[u8]>>);

impl HeaderCache {
    /// The fields up to a reply's status, or up to a request's data type; and the others.
    #[inline]
    pub fn split<'a>(record: &Record<'a>) -> (&'a [Field], &'a [Field]) {
        let header = &record.frame.message.header;
        let count = 5 + usize::from(header.magic.has_framing()) + usize::from(!header.is_request());
        record.decoded.fields().split_at_checked(count).unwrap_or((&[], record.decoded.fields()))
    }

    /// The text that `write` makes of those first fields. `variant` stands for all else that it depends on.
    #[inline]
    pub fn text(&mut self, record: &Record, variant: u32, write: impl FnOnce() -> Vec<u8>) -> &[u8] {
        let message = &record.frame.message;
        let start = message.bytes.first_chunk().copied().map_or(0, u64::from_be_bytes);
        let start = if message.header.is_request() { start >> 16 } else { start };
        if self.0.len() >= MAX_KEPT {
            self.0.clear();
        }
        self.0.entry((start, message.header.opcode, variant)).or_insert_with(|| write().into())
    }
}
