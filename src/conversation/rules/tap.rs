//! A TAP connection: what its consumer offered and asked for.

use super::finding;
use super::stream::takeover_step;
use crate::frame::{Expected, Frame};
use crate::protocol::{Code, Decoder, Depth, Finding, Opcode, Severity, TapConnectFlags, Vbucket, VbucketState};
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
            let flags = number("flags").or(message.is_whole().then_some(0));
            self.connect_flags = flags.map(TapConnectFlags::of).filter(|_| frame.connection.origin != Origin::Pasted);
            return;
        }
        let has = |flag| self.connect_flags.map(|flags| flags.has(flag));
        if Expected::of(message) == Expected::Always && has(TapConnectFlags::SUPPORT_ACK) == Some(false) {
            let text = "it asks for an acknowledgement, and TAP_CONNECT did not offer SUPPORT_ACK; none will come";
            findings.push(finding(Code::AckUnsupported, Severity::Warning, text.into()));
        }
        if message.header.opcode == Opcode::TAP_VBUCKET_SET
            && let Some(state) = number("state").map(VbucketState::of)
        {
            let asked = has(TapConnectFlags::TAKEOVER_VBUCKETS);
            let before = self.pending.contains(&vbucket).then_some(VbucketState::PENDING);
            self.pending.retain(|&pending| pending != vbucket);
            if state == VbucketState::PENDING && self.pending.len() < MAX_VBUCKETS {
                self.pending.push(vbucket);
            }
            findings.push(takeover_step(&format!("vbucket {}", vbucket.0), before, state, asked));
        }
    }
}
