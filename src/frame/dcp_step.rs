//! What a DCP frame does to its connection or stream.

use std::fmt;

use serde::Deserialize;

use super::Frame;
use crate::protocol::{
    Change, DcpOpenFlags, Decoded, Decoder, Depth, ExtrasReader, Family, Message, Opcode, OsoFlags, Role, Seqno,
    Status, StreamEndReason, StreamFlags, StreamId, Vbucket, VbucketState, fields,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StreamKey {
    pub vbucket: Vbucket,
    pub id: Option<StreamId>,
}

#[derive(Deserialize)]
struct StreamFilter {
    sid: Option<u16>,
}

impl StreamKey {
    /// Of a request, or of a reply's request.
    pub fn of(frame: &Frame) -> Option<StreamKey> {
        let request: Message = frame.request.map_or(frame.message, |request| request.message());
        let id = match request.header.opcode {
            Opcode::DCP_STREAM_REQ => {
                serde_json::from_slice(request.value()).ok().and_then(|filter: StreamFilter| filter.sid).map(StreamId)
            }
            _ => request.frame_infos().stream_id(),
        };
        Some(StreamKey { vbucket: request.header.vbucket()?, id })
    }
}

impl fmt::Display for StreamKey {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "vbucket {}", self.vbucket.0)?;
        self.id.map_or(Ok(()), |id| write!(f, " with stream ID {}", id.0))
    }
}

/// A step that a request asks for is taken at its successful reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DcpStep {
    ConnectionOpened {
        server_produces: bool,
    },
    /// `start` is unknown for a stream from the latest seqno.
    StreamOpened {
        start: Option<Seqno>,
        is_takeover: bool,
    },
    StreamAdded {
        is_takeover: bool,
    },
    StreamClosed,
    StreamEnded(StreamEndReason),
    RolledBack(Seqno),
    Snapshot {
        start: Seqno,
        end: Seqno,
    },
    /// With the revision of the document that it leaves, if it is a mutation or a deletion.
    Change {
        seqno: Seqno,
        revision: Option<Revision>,
    },
    Advanced(Seqno),
    OutOfSequence {
        starts: bool,
    },
    State(VbucketState),
    BytesAcknowledged(u64),
}

impl DcpStep {
    /// `None` for a frame that takes no step, or lacks the bytes that say which.
    #[inline]
    pub fn of(frame: &Frame, decoder: &mut Decoder) -> Option<DcpStep> {
        let message = &frame.message;
        let from_extras = match message.header.opcode {
            _ if !message.header.is_request() => None,
            Opcode::DCP_SNAPSHOT_MARKER => DcpStep::of_short_marker(message),
            _ if message.command().has_seqno => DcpStep::of_change(message),
            _ => None,
        };
        from_extras.or_else(|| DcpStep::decode(frame, decoder))
    }

    /// Changes and markers are nearly all of a stream, so they are read without decoding the frame.
    fn of_change(change: &Message) -> Option<DcpStep> {
        static NUMBERS: ExtrasReader<4> =
            ExtrasReader::new([fields::BY_SEQNO, fields::REV_SEQNO, fields::EXPIRATION, fields::FLAGS]);
        let [seqno, rev_seqno, expiration, flags] = NUMBERS.read(change)?;
        Some(DcpStep::at_seqno(change, Seqno(seqno?), Revision::new(rev_seqno, expiration, flags)))
    }

    fn of_short_marker(marker: &Message) -> Option<DcpStep> {
        static NUMBERS: ExtrasReader<2> = ExtrasReader::new([fields::START_SEQNO, fields::END_SEQNO]);
        let [start, end] = NUMBERS.read(marker)?;
        Some(DcpStep::Snapshot { start: Seqno(start?), end: Seqno(end?) })
    }

    fn at_seqno(message: &Message, seqno: Seqno, revision: Option<Revision>) -> DcpStep {
        match message.command().change {
            Some(Change::Mutation | Change::Deletion | Change::Expiration) => DcpStep::Change { seqno, revision },
            None if message.header.opcode == Opcode::DCP_SEQNO_ADVANCED => DcpStep::Advanced(seqno),
            _ => DcpStep::Change { seqno, revision: None },
        }
    }

    fn decode(frame: &Frame, decoder: &mut Decoder) -> Option<DcpStep> {
        let context = frame.context(Depth::Fields);
        let opcode = frame.message.header.opcode;
        let message = match frame.message.header.status() {
            Some(Status::SUCCESS) => frame.request?.message(),
            Some(Status::ROLLBACK) | None => frame.message,
            Some(_) => return None,
        };
        let decoded = decoder.decode(&message, &context);
        let seqno = |name| decoded.number(name).map(Seqno);
        let stream_flags = || decoded.number(fields::FLAGS).map(StreamFlags::of);
        Some(match (frame.message.header.status(), opcode) {
            (Some(Status::ROLLBACK), _) => DcpStep::RolledBack(seqno(fields::ROLLBACK_SEQNO)?),
            (Some(_), Opcode::DCP_OPEN) => {
                let flags = DcpOpenFlags::of(decoded.number(fields::FLAGS)?);
                let server_produces = flags.has(DcpOpenFlags::PRODUCER) || flags.has(DcpOpenFlags::NOTIFIER);
                DcpStep::ConnectionOpened { server_produces }
            }
            (Some(_), Opcode::DCP_STREAM_REQ) => {
                let flags = stream_flags()?;
                let start = seqno(fields::START_SEQNO).filter(|_| !flags.has(StreamFlags::FROM_LATEST));
                DcpStep::StreamOpened { start, is_takeover: flags.has(StreamFlags::TAKEOVER) }
            }
            (Some(_), Opcode::DCP_ADD_STREAM) => {
                DcpStep::StreamAdded { is_takeover: stream_flags()?.has(StreamFlags::TAKEOVER) }
            }
            (Some(_), Opcode::DCP_CLOSE_STREAM) => DcpStep::StreamClosed,
            (Some(_), _) => return None,
            (None, Opcode::DCP_STREAM_END) => {
                DcpStep::StreamEnded(StreamEndReason::of(decoded.number(fields::REASON)?))
            }
            (None, Opcode::DCP_SNAPSHOT_MARKER) => {
                DcpStep::Snapshot { start: seqno(fields::START_SEQNO)?, end: seqno(fields::END_SEQNO)? }
            }
            (None, Opcode::DCP_OSO_SNAPSHOT) => {
                DcpStep::OutOfSequence { starts: OsoFlags::of(decoded.number(fields::FLAGS)?).has(OsoFlags::START) }
            }
            (None, Opcode::DCP_SET_VBUCKET_STATE) => DcpStep::State(VbucketState::of(decoded.number(fields::STATE)?)),
            (None, Opcode::DCP_BUFFER_ACKNOWLEDGEMENT) => DcpStep::BytesAcknowledged(decoded.number(fields::BYTES)?),
            (None, _) if opcode.command().has_seqno => {
                DcpStep::at_seqno(&message, seqno(fields::BY_SEQNO)?, Revision::of(&decoded))
            }
            (None, _) => return None,
        })
    }
}

/// What decides a conflict between two versions of a document, besides their CAS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revision {
    pub seqno: u64,
    /// A streamed deletion has neither.
    pub expiration_and_flags: Option<(u32, u32)>,
}

impl Revision {
    /// Of a streamed change, a with-meta write, or a reply to GET_META.
    pub fn of(decoded: &Decoded) -> Option<Revision> {
        Revision::new(
            decoded.number(fields::REV_SEQNO),
            decoded.number(fields::EXPIRATION),
            decoded.number(fields::FLAGS),
        )
    }

    fn new(seqno: Option<u64>, expiration: Option<u64>, flags: Option<u64>) -> Option<Revision> {
        let expiration_and_flags = expiration.zip(flags).map(|(expiration, flags)| (expiration as u32, flags as u32));
        Some(Revision { seqno: seqno?, expiration_and_flags })
    }
}

/// Whether a producer sends it in a vbucket's DCP stream. These are also the messages that flow control counts.
pub fn is_in_stream(opcode: Opcode) -> bool {
    opcode.command().family == Family::Dcp && opcode.command().role == Role::InStream
}
