//! Where one vbucket's DCP stream stands, so that it can be opened again there.

use std::time::{Duration, Instant};

use crate::protocol::{ExtrasLayout, FieldError, Opcode, Seqno, StreamFlags, Vbucket, fields};

#[derive(Clone, Debug)]
pub struct Stream {
    pub vbucket: Vbucket,
    /// The last change that came. `None` stands for the newest, whichever that is.
    pub seqno: Option<Seqno>,
    /// The branch of history that `seqno` lies on, if that is known.
    uuid: Option<u64>,
    snapshot: [Seqno; 2],
    /// When it was first refused since it was last open.
    refused: Option<Instant>,
}

impl Stream {
    pub fn new(vbucket: Vbucket, seqno: Option<Seqno>) -> Stream {
        Stream { vbucket, seqno, uuid: None, snapshot: Default::default(), refused: None }
    }

    /// A request that starts after a change must name that change's branch.
    pub fn needs_failover_log(&self) -> bool {
        self.uuid.is_none() && self.seqno > Some(Seqno(0))
    }

    /// The log has a UUID and the seqno where it starts for each branch, newest first.
    pub fn learn_branch(&mut self, failover_log: &[u8]) {
        let (numbers, _) = failover_log.as_chunks();
        let mut branches = numbers.as_chunks().0.iter().map(|entry: &[[u8; 8]; 2]| entry.map(u64::from_be_bytes));
        self.uuid = branches.find(|&[_, start]| self.seqno.is_none_or(|seqno| start <= seqno.0)).map(|[uuid, _]| uuid);
    }

    /// The server accepted the request. What it sends lies on its newest branch.
    pub fn opened(&mut self, failover_log: &[u8]) {
        self.uuid = failover_log.first_chunk().map(|&uuid| u64::from_be_bytes(uuid));
        self.refused = None;
    }

    pub fn enter_snapshot(&mut self, start: Seqno, end: Seqno) {
        self.snapshot = [start, end];
    }

    pub fn roll_back(&mut self, seqno: Seqno) {
        *self = Stream { refused: self.refused, ..Stream::new(self.vbucket, Some(seqno)) };
    }

    /// Notes a refusal, and says for how long there have been only refusals.
    pub fn note_refusal(&mut self) -> Duration {
        self.refused.get_or_insert_with(Instant::now).elapsed()
    }

    /// The extras of the DCP_STREAM_REQ that resumes it.
    pub fn request_extras(&self, flags: StreamFlags) -> Result<Vec<u8>, FieldError> {
        static EXTRAS: ExtrasLayout<6> = ExtrasLayout::new(
            Opcode::DCP_STREAM_REQ,
            [
                fields::FLAGS,
                fields::START_SEQNO,
                fields::END_SEQNO,
                fields::VBUCKET_UUID,
                fields::SNAPSHOT_START_SEQNO,
                fields::SNAPSHOT_END_SEQNO,
            ],
        );
        let flags = flags.with_if(self.seqno.is_none(), StreamFlags::FROM_LATEST);
        let start = self.seqno.unwrap_or_default();
        let is_inside_snapshot = (self.snapshot[0]..self.snapshot[1]).contains(&start);
        let [first, last] = if is_inside_snapshot { self.snapshot } else { [start; 2] };
        let uuid = self.uuid.filter(|_| start > Seqno(0)).unwrap_or(0);
        Ok(EXTRAS.write([flags.0.into(), start.0, u64::MAX, uuid, first.0, last.0])?.to_vec())
    }
}
