//! A TAP connection: what its consumer offered and asked for.

use super::finding;
use super::takeover::Takeover;
use crate::frame::{Expected, Frame};
use crate::protocol::{
    Code, Decoder, Depth, Family, Finding, Opcode, Severity, TapConnectFlags, Vbucket, VbucketState, fields,
};
use crate::stream::Origin;

/// The most that a bucket has.
const MAX_VBUCKETS: usize = 1024;

#[derive(Debug, Default)]
pub struct Tap {
    connect_flags: Option<TapConnectFlags>,
    /// The vbuckets whose takeover is half done.
    pending: Vec<Vbucket>,
}

impl Tap {
    pub fn check(&mut self, frame: &Frame, decoder: &mut Decoder, findings: &mut Vec<Finding>) {
        let message = &frame.message;
        let Some(vbucket) = message.header.vbucket() else { return };
        let mut number = |name| decoder.decode(message, &frame.context(Depth::Fields)).number(name);
        if message.header.opcode == Opcode::TAP_CONNECT {
            // The extras may be left out, which sets no flag.
            let flags = number(fields::FLAGS).or((message.header.extras_length == 0).then_some(0));
            self.connect_flags = flags.map(TapConnectFlags::of).filter(|_| frame.connection.origin != Origin::Pasted);
            return;
        }
        let has = |flag| self.connect_flags.map(|flags| flags.has(flag));
        if Expected::of(message) == Expected::Always && has(TapConnectFlags::SUPPORT_ACK) == Some(false) {
            let text = "it asks for an acknowledgement, and TAP_CONNECT did not offer SUPPORT_ACK; none will come";
            findings.push(finding(Code::AckUnsupported, Severity::Warning, text.into()));
        }
        if message.header.opcode == Opcode::TAP_VBUCKET_SET
            && let Some(state) = number(fields::STATE).map(VbucketState::of)
        {
            let was_asked = has(TapConnectFlags::TAKEOVER_VBUCKETS);
            let before = self.pending.contains(&vbucket).then_some(VbucketState::PENDING);
            self.pending.retain(|&pending| pending != vbucket);
            if state == VbucketState::PENDING && self.pending.len() < MAX_VBUCKETS {
                self.pending.push(vbucket);
            }
            let takeover = Takeover { family: Family::Tap, was_asked, before };
            findings.push(takeover.note(&format!("vbucket {}", vbucket.0), state));
        }
    }
}
