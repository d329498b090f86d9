//! DCP connections: their streams, their noops and their flow control.
//!
//! Flow control is followed as the producer does it. The consumer names a window in DCP_CONTROL. Each stream message
//! adds its length to the unacknowledged bytes, each buffer acknowledgement takes some away, and the producer sends
//! nothing while they fill the window. A frame that the capture lost makes the sum unknown from there on.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;

use crate::commands::stats::report::Time;
use crate::frame::{
    Connection, ConnectionNumber, DcpStep, Frame, FrameNumber, Incident, NoReply, Request, StreamKey, is_in_stream,
};
use crate::output::percentiles::Micros;
use crate::protocol::{Decoder, Opcode};
use crate::stream::{Ending, Stamp, Timestamp};

const MAX_DCP_CONNECTIONS: usize = 1000;
const MAX_STREAMS: usize = 32_768;
const WINDOW_SETTING: &[u8] = b"connection_buffer_size";

#[derive(Clone, Debug, Default, Serialize)]
pub struct StreamRow {
    pub vbucket: u16,
    pub stream_id: Option<u16>,
    pub changes: u64,
    pub last_seqno: Option<u64>,
    pub snapshot_end: Option<u64>,
    pub last_frame: u64,
    pub last_time: Option<Time>,
    /// Why it ended, unless it was opened again.
    pub end_reason: Option<String>,
    pub rollbacks: u64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct DcpRow {
    pub conn: u64,
    pub name: Option<String>,
    pub client: Option<SocketAddr>,
    pub server: Option<SocketAddr>,
    pub changes: u64,
    pub end_reasons: BTreeMap<String, u64>,
    pub rollbacks: u64,
    pub noops: u64,
    pub noops_unanswered: u64,
    /// The longest wait for the reply to a noop, also one that never came.
    pub noop_delay_us: Option<Micros>,
    pub window_bytes: Option<u64>,
    pub window_full_us: Option<Micros>,
    /// At the end, if no loss in the capture has put it in doubt.
    pub unacknowledged_bytes: Option<u64>,
    pub streams: Vec<StreamRow>,
}

/// A time during which the producer waited for the consumer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wait {
    /// Comes first, so that the longest wait is the greatest.
    pub duration: Duration,
    /// The frame with which it began.
    pub frame: FrameNumber,
    pub since: Timestamp,
}

pub struct DcpConnection {
    pub info: Arc<Connection>,
    /// The longest time with a full window in which neither end moved it.
    pub longest_standstill: Option<Wait>,
    pub longest_noop: Option<Wait>,
    row: DcpRow,
    streams: BTreeMap<StreamKey, StreamRow>,
    /// The latest frame that counted for the window, if it left the window full.
    left_full_by: Option<(FrameNumber, Timestamp)>,
}

pub struct Dcp {
    connections: BTreeMap<ConnectionNumber, DcpConnection>,
    streams: usize,
    /// Flow control can be followed only if no filter takes frames out of a connection.
    sees_every_frame: bool,
    pub is_full: bool,
}

impl Dcp {
    pub fn new(sees_every_frame: bool) -> Dcp {
        Dcp { connections: BTreeMap::new(), streams: 0, sees_every_frame, is_full: false }
    }

    pub fn frame(&mut self, frame: &Frame, decoder: &mut Decoder) {
        let (on, header) = (frame.connection, &frame.message.header);
        if header.opcode == Opcode::DCP_GET_FAILOVER_LOG {
            return;
        }
        if self.connections.len() >= MAX_DCP_CONNECTIONS && !self.connections.contains_key(&on.number) {
            self.is_full = true;
            return;
        }
        let connection = self.connections.entry(on.number).or_insert_with(|| DcpConnection::new(on));
        if header.opcode == Opcode::DCP_OPEN {
            connection.info = Arc::clone(on);
        }
        let step = DcpStep::of(frame, decoder);
        if self.sees_every_frame && header.is_request() {
            connection.follow_window(frame, step);
        }
        if header.opcode == Opcode::DCP_NOOP {
            connection.row.noops += u64::from(header.is_request());
            if let Some(noop) = frame.request {
                connection.add_noop_wait(noop, frame.latency());
            }
        }

        let is_of_stream =
            |step: &DcpStep| !matches!(step, DcpStep::ConnectionOpened { .. } | DcpStep::BytesAcknowledged(_));
        let (Some(step), Some(key)) = (step.filter(is_of_stream), StreamKey::of(frame)) else { return };
        if self.streams >= MAX_STREAMS && !connection.streams.contains_key(&key) {
            self.is_full = true;
            follow_stream(step, &mut StreamRow::default(), &mut connection.row);
            return;
        }
        let stream = connection.streams.entry(key).or_insert_with(|| {
            self.streams += 1;
            StreamRow { vbucket: key.vbucket.0, stream_id: key.id.map(|id| id.0), ..StreamRow::default() }
        });
        stream.last_frame = frame.number.0;
        stream.last_time = frame.at.time.map(Time);
        follow_stream(step, stream, &mut connection.row);
    }

    pub fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp) {
        let Some(connection) = self.connections.get_mut(&on.number) else { return };
        match incident {
            Incident::NoReply { request, why: NoReply::Unanswered, waited }
                if request.header.opcode == Opcode::DCP_NOOP =>
            {
                connection.row.noops_unanswered += 1;
                connection.add_noop_wait(request, *waited);
            }
            Incident::Gap { is_inside_frame: false, .. }
            | Incident::Skipped { .. }
            | Incident::Closed(Ending::Evicted) => {
                // An acknowledgement may be among what was lost, so this wait proves no standstill.
                connection.end_full_window(at.time);
                connection.row.unacknowledged_bytes = None;
            }
            Incident::Closed(_) => connection.end_standstill(at.time),
            _ => {}
        }
    }

    pub fn connections(&self) -> impl Iterator<Item = &DcpConnection> {
        self.connections.values()
    }

    pub fn rows(&self) -> Vec<DcpRow> {
        self.connections().map(DcpConnection::row).collect()
    }
}

impl DcpConnection {
    fn new(on: &Arc<Connection>) -> Self {
        DcpConnection {
            info: Arc::clone(on),
            longest_standstill: None,
            longest_noop: None,
            row: DcpRow::default(),
            streams: BTreeMap::new(),
            left_full_by: None,
        }
    }

    fn row(&self) -> DcpRow {
        DcpRow {
            conn: self.info.number.0,
            name: self.info.stream_name.as_deref().map(String::from),
            client: self.info.client(),
            server: self.info.server(),
            noop_delay_us: self.longest_noop.map(|wait| Micros(wait.duration)),
            streams: self.streams.values().cloned().collect(),
            ..self.row.clone()
        }
    }

    fn add_noop_wait(&mut self, noop: &Request, waited: Option<Duration>) {
        let wait = waited.zip(noop.at.time).map(|(duration, since)| Wait { duration, frame: noop.number, since });
        self.longest_noop = self.longest_noop.max(wait);
    }

    fn follow_window(&mut self, request: &Frame, step: Option<DcpStep>) {
        let (message, row) = (&request.message, &mut self.row);
        let bytes = row.unacknowledged_bytes;
        if message.header.opcode == Opcode::DCP_CONTROL && message.key() == WINDOW_SETTING {
            let size = str::from_utf8(message.value()).ok().and_then(|size| size.parse().ok());
            row.window_bytes = size.filter(|&size| size > 0);
            // What was sent before the capture began is unknown.
            let sent_so_far = bytes.or(self.streams.is_empty().then_some(0));
            row.unacknowledged_bytes = row.window_bytes.and(sent_so_far);
            if row.unacknowledged_bytes.is_some() {
                row.window_full_us.get_or_insert_default();
            }
        } else if let Some(DcpStep::BytesAcknowledged(done)) = step {
            row.unacknowledged_bytes = bytes.map(|bytes| bytes.saturating_sub(done));
        } else if is_in_stream(message.header.opcode) {
            row.unacknowledged_bytes = bytes.map(|bytes| bytes + message.header.frame_length() as u64);
        } else {
            return;
        }
        let is_full = row.unacknowledged_bytes.zip(row.window_bytes).is_some_and(|(bytes, window)| bytes >= window);
        self.end_standstill(request.at.time);
        if is_full {
            self.left_full_by = request.at.time.map(|time| (request.number, time));
        }
    }

    fn end_standstill(&mut self, now: Option<Timestamp>) {
        let wait = self.end_full_window(now);
        self.longest_standstill = self.longest_standstill.max(wait);
    }

    fn end_full_window(&mut self, now: Option<Timestamp>) -> Option<Wait> {
        let (frame, since) = self.left_full_by.take()?;
        let duration = now?.since(since);
        let total = self.row.window_full_us.as_mut()?;
        total.0 = total.0.saturating_add(duration);
        Some(Wait { duration, frame, since })
    }
}

fn follow_stream(step: DcpStep, stream: &mut StreamRow, connection: &mut DcpRow) {
    match step {
        DcpStep::StreamOpened { start, .. } => {
            stream.end_reason = None;
            stream.snapshot_end = None;
            stream.last_seqno = start.map(|seqno| seqno.0);
        }
        DcpStep::StreamAdded { .. } => stream.end_reason = None,
        DcpStep::StreamClosed => stream.end_reason = Some("closed".into()),
        DcpStep::StreamEnded(reason) => {
            let name = reason.name().map_or_else(|| "unknown".into(), str::to_ascii_lowercase);
            *connection.end_reasons.entry(name.clone()).or_default() += 1;
            stream.end_reason = Some(name);
        }
        DcpStep::RolledBack(seqno) => {
            connection.rollbacks += 1;
            stream.rollbacks += 1;
            stream.last_seqno = Some(seqno.0);
            stream.end_reason = Some("rollback".into());
        }
        DcpStep::Snapshot { end, .. } => stream.snapshot_end = Some(end.0),
        DcpStep::Change { seqno, .. } => {
            connection.changes += 1;
            stream.changes += 1;
            stream.last_seqno = Some(seqno.0);
        }
        DcpStep::Advanced(seqno) => stream.last_seqno = Some(seqno.0),
        _ => {}
    }
}
