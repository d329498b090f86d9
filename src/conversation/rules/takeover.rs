//! The two steps of handing a vbucket over: the new copy is made pending, gets the last changes, and is made active.

use super::finding;
use crate::protocol::{Code, Family, Finding, Severity, VbucketState};

/// What is known when a message sets the state of the new copy.
pub struct Takeover {
    /// DCP or TAP.
    pub family: Family,
    /// `None` if the request for the stream was not seen.
    pub was_asked: Option<bool>,
    /// The state that the last such message set.
    pub before: Option<VbucketState>,
}

impl Takeover {
    pub fn note(&self, subject: &str, state: VbucketState) -> Finding {
        let step = match state {
            VbucketState::PENDING if self.family == Family::Tap => {
                "step 1 of 2: the new copy is pending, and the old one takes writes until step 2".into()
            }
            VbucketState::PENDING => {
                "step 1 of 2: the new copy is pending, and the old one stops taking writes when this is answered".into()
            }
            VbucketState::ACTIVE if self.before.is_none() && self.was_asked == Some(true) => {
                "the new copy is active without having been pending".into()
            }
            VbucketState::ACTIVE => "step 2 of 2: the new copy is active and owns the vbucket".into(),
            _ => format!("the new copy is made {}, which no takeover does", state.name().unwrap_or("an unknown state")),
        };
        let unasked = if self.was_asked == Some(false) { "; the stream was not requested as a takeover" } else { "" };
        finding(Code::Takeover, Severity::Note, format!("takeover of {subject}, {step}{unasked}"))
    }
}
