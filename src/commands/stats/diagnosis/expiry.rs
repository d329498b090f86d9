//! An expiry above 30 days that was meant as a length of time.
//!
//! A server reads such a number as a Unix time. 90 days is then a day in 1970, and the document expires at once. One
//! such request is enough for a diagnosis. With-meta commands and streams always carry a date, and are not looked at.

use std::collections::BTreeSet;
use std::ops::Range;

use foldhash::HashMap;

use super::{Diagnosis, HARM_OF_A_FAILURE, Occurrences, harm};
use crate::commands::stats::FilterWords;
use crate::commands::stats::counters::is_call;
use crate::frame::{DiagnosisCode, Frame};
use crate::output::units::count;
use crate::protocol::words::{self, MAX_RELATIVE_EXPIRY};
use crate::protocol::{Decoder, Depth, ExpiryForm, GroupId, Opcode, fields};

/// Up to 31 years, or a date in 2001. The capture's clock is not used, since it may be wrong or missing.
const MEANT_AS_A_LENGTH: Range<u64> = MAX_RELATIVE_EXPIRY + 1..1_000_000_000;

#[derive(Default)]
pub struct PastExpiries {
    seen: Occurrences,
    opcodes: BTreeSet<Opcode>,
    first_expiry: Option<u64>,
    /// Where the expiry lies in the extras, by the command and their length. The layout is asked once for each, which
    /// saves decoding the fields of every write.
    offsets: HashMap<(Opcode, u8), Option<usize>>,
}

impl PastExpiries {
    #[inline]
    pub fn request(&mut self, request: &Frame, decoder: &mut Decoder) {
        let header = &request.message.header;
        let command = header.command();
        let may_set_expiry =
            is_call(command) && matches!(command.expiry, ExpiryForm::SecondsOrDate | ExpiryForm::OfCounter);
        if header.extras_length > 0
            && may_set_expiry
            && let Some(expiry) = self.expiry_of(request, decoder)
            && MEANT_AS_A_LENGTH.contains(&expiry)
        {
            self.seen.add_exchange(request);
            self.opcodes.insert(header.opcode);
            self.first_expiry.get_or_insert(expiry);
        }
    }

    fn expiry_of(&mut self, request: &Frame, decoder: &mut Decoder) -> Option<u64> {
        let (header, extras) = (&request.message.header, request.message.extras());
        if extras.len() < header.extras_length.into() {
            return None;
        }
        let offset = self.offsets.entry((header.opcode, header.extras_length)).or_insert_with(|| {
            let decoded = decoder.decode(&request.message, &request.context(Depth::Fields));
            let field = decoded.field(fields::EXPIRATION).filter(|field| field.group == GroupId::EXTRAS)?;
            field.range().start.checked_sub(request.message.sections().extras.start)
        });
        Some(u32::from_be_bytes(*extras.get((*offset)?..)?.first_chunk()?).into())
    }

    pub fn diagnosis(&self) -> Option<Diagnosis> {
        let (expiry, requests) = (self.first_expiry?, self.seen.count);
        let (mut length, mut date) = (String::new(), String::new());
        words::seconds_or(expiry, "", &mut length);
        words::date(expiry, &mut date);
        let what = format!(
            "{} set an expiry above 30 days, which makes the document vanish at once: the server reads {expiry} not as \
             {length} but as the date {date}.",
            count(requests, "request")
        );
        let filter = FilterWords::default()
            .commands(self.opcodes.iter().copied())
            .option("--where", format!("extras.expiration >= {}", MEANT_AS_A_LENGTH.start))
            .option("--where", format!("extras.expiration < {}", MEANT_AS_A_LENGTH.end));
        Some(Diagnosis::new(DiagnosisCode::ExpiryInPast, &self.seen, what, filter, harm(HARM_OF_A_FAILURE, requests)))
    }
}
