//! DCP connections: their streams, their noops and their flow control.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use serde::Serialize;

use crate::commands::stats::report::{Micros, Time};
use crate::frame::{Connection, ConnectionNumber, DcpStep, Frame, Incident, NoReply, StreamKey, is_in_stream};
use crate::protocol::{Decoder, Opcode};
use crate::stream::{Ending, Stamp, Timestamp};

const MAX_CONNECTIONS: usize = 1000;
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

#[derive(Clone, Default)]
struct DcpConnection {
    row: DcpRow,
    streams: BTreeMap<StreamKey, StreamRow>,
    full_since: Option<Timestamp>,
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
        if self.connections.len() >= MAX_CONNECTIONS && !self.connections.contains_key(&on.number) {
            self.is_full = true;
            return;
        }
        let connection = self.connections.entry(on.number).or_default();
        if connection.row.conn == 0 || header.opcode == Opcode::DCP_OPEN {
            let name = on.stream_name.as_deref().map(String::from);
            (connection.row.conn, connection.row.name, connection.row.client, connection.row.server) =
                (on.number.0, name, on.client(), on.server());
        }
        let step = DcpStep::of(frame, decoder);
        if self.sees_every_frame {
            connection.follow_window(frame, step);
        }
        if header.opcode == Opcode::DCP_NOOP {
            connection.row.noops += u64::from(header.is_request());
            connection.row.noop_delay_us = connection.row.noop_delay_us.max(frame.latency().map(Micros));
        }
        let is_of_stream =
            |step: &DcpStep| !matches!(step, DcpStep::ConnectionOpened { .. } | DcpStep::BytesAcknowledged(_));
        let (Some(step), Some(key)) = (step.filter(is_of_stream), StreamKey::of(frame)) else { return };
        if self.streams >= MAX_STREAMS && !connection.streams.contains_key(&key) {
            self.is_full = true;
            return follow_stream(step, &mut StreamRow::default(), &mut connection.row);
        }
        let stream = connection.streams.entry(key).or_insert_with(|| {
            self.streams += 1;
            StreamRow { vbucket: key.vbucket.0, stream_id: key.id.map(|id| id.0), ..StreamRow::default() }
        });
        (stream.last_frame, stream.last_time) = (frame.number.0, frame.at.time.map(Time));
        follow_stream(step, stream, &mut connection.row);
    }

    pub fn incident(&mut self, on: &Connection, incident: &Incident, at: Stamp) {
        let Some(connection) = self.connections.get_mut(&on.number) else { return };
        match incident {
            Incident::NoReply { request, why: NoReply::Unanswered, waited }
                if request.header.opcode == Opcode::DCP_NOOP =>
            {
                connection.row.noops_unanswered += 1;
                connection.row.noop_delay_us = connection.row.noop_delay_us.max(waited.map(Micros));
            }
            Incident::Gap { is_inside_frame: false, .. }
            | Incident::Skipped { .. }
            | Incident::Closed(Ending::Evicted) => {
                connection.end_full_window(at.time);
                connection.row.unacknowledged_bytes = None;
            }
            Incident::Closed(_) => connection.end_full_window(at.time),
            _ => {}
        }
    }

    pub fn rows(&self) -> Vec<DcpRow> {
        self.connections
            .values()
            .map(|connection| DcpRow {
                streams: connection.streams.values().cloned().collect(),
                ..connection.row.clone()
            })
            .collect()
    }
}

impl DcpConnection {
    fn follow_window(&mut self, frame: &Frame, step: Option<DcpStep>) {
        let (message, row) = (&frame.message, &mut self.row);
        let bytes = row.unacknowledged_bytes;
        match (message.header.opcode, step) {
            _ if !message.header.is_request() => return,
            (Opcode::DCP_CONTROL, _) if message.key() == WINDOW_SETTING => {
                let size = str::from_utf8(message.value()).ok().and_then(|size| size.parse().ok());
                row.window_bytes = size.filter(|&size| size > 0);
                // What was sent before the capture began is unknown.
                row.unacknowledged_bytes = row.window_bytes.and(bytes.or(self.streams.is_empty().then_some(0)));
                row.window_full_us = row.window_full_us.or(row.unacknowledged_bytes.map(|_| Micros::default()));
            }
            (_, Some(DcpStep::BytesAcknowledged(done))) => {
                row.unacknowledged_bytes = bytes.map(|it| it.saturating_sub(done))
            }
            (opcode, _) if is_in_stream(opcode) => {
                row.unacknowledged_bytes = bytes.map(|bytes| bytes + message.header.frame_length() as u64);
            }
            _ => return,
        }
        match row.unacknowledged_bytes.zip(row.window_bytes) {
            Some((bytes, window)) if bytes >= window => self.full_since = self.full_since.or(frame.at.time),
            _ => self.end_full_window(frame.at.time),
        }
    }

    fn end_full_window(&mut self, now: Option<Timestamp>) {
        if let (Some(since), Some(now), Some(total)) = (self.full_since.take(), now, &mut self.row.window_full_us) {
            total.0 = total.0.saturating_add(now.since(since));
        }
    }
}

fn follow_stream(step: DcpStep, stream: &mut StreamRow, all: &mut DcpRow) {
    match step {
        DcpStep::StreamOpened { start, .. } => {
            (stream.end_reason, stream.snapshot_end, stream.last_seqno) = (None, None, start.map(|seqno| seqno.0));
        }
        DcpStep::StreamAdded { .. } => stream.end_reason = None,
        DcpStep::StreamClosed => stream.end_reason = Some("closed".into()),
        DcpStep::StreamEnded(reason) => {
            let name = reason.name().map_or_else(|| "unknown".into(), str::to_ascii_lowercase);
            *all.end_reasons.entry(name.clone()).or_default() += 1;
            stream.end_reason = Some(name);
        }
        DcpStep::RolledBack(seqno) => {
            (stream.rollbacks, all.rollbacks, stream.last_seqno) =
                (stream.rollbacks + 1, all.rollbacks + 1, Some(seqno.0));
            stream.end_reason = Some("rollback".into());
        }
        DcpStep::Snapshot { end, .. } => stream.snapshot_end = Some(end.0),
        DcpStep::Change { seqno, .. } => {
            (stream.changes, all.changes, stream.last_seqno) = (stream.changes + 1, all.changes + 1, Some(seqno.0));
        }
        DcpStep::Advanced(seqno) => stream.last_seqno = Some(seqno.0),
        _ => {}
    }
}
