//! The seqnos in a request for a stream.
//!
//! One frame shows whether they fit each other. But a notifier connection reads only the start, and only the
//! connection's DCP_OPEN tells that it is one.

use super::finding;
use crate::protocol::{Code, Decoded, Finding, Severity, StreamFlags, fields};

pub fn check_seqnos(request: &Decoded, findings: &mut Vec<Finding>) -> Option<()> {
    let flags = StreamFlags::of(request.number(fields::FLAGS)?);
    // With these flags the server puts in seqnos of its own.
    if flags.has(StreamFlags::FROM_LATEST) {
        return None;
    }
    let keeps_end = !flags.has(StreamFlags::TO_LATEST) && !flags.has(StreamFlags::DISK_ONLY);
    let mut refuse = |field, problem: String| {
        let found = finding(Code::BadValue, Severity::Error, problem + "; a server answers ERANGE");
        findings.push(Finding { place: request.field(field).map(|field| field.range()), ..found });
    };
    let (start, end) = (request.number(fields::START_SEQNO)?, request.number(fields::END_SEQNO)?);
    if keeps_end && start > end {
        refuse(fields::END_SEQNO, format!("the stream starts at {start}, after its end at {end}"));
    }
    let (first, last) = (request.number(fields::SNAPSHOT_START_SEQNO)?, request.number(fields::SNAPSHOT_END_SEQNO)?);
    if !(first..=last).contains(&start) {
        let problem = format!("the stream starts at {start}, outside its snapshot from {first} to {last}");
        refuse(fields::SNAPSHOT_END_SEQNO, problem);
    }
    Some(())
}
