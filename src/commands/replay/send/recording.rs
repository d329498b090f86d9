//! Saves the live traffic.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use anyhow::Result;

use crate::client::Observer;
use crate::input::capture::SegmentWriter;
use crate::stream::{Ending, FlowId, FlowIds, Opening, Origin, Side, Stamp, StreamSink, Timestamp};

/// Empty once it is finished.
#[derive(Clone)]
pub struct Recording(Arc<Mutex<Option<(SegmentWriter, FlowIds)>>>);

struct Flow {
    recording: Recording,
    id: OnceLock<FlowId>,
}

impl Recording {
    pub fn new(writer: SegmentWriter) -> Recording {
        Recording(Arc::new(Mutex::new(Some((writer, FlowIds::default())))))
    }

    pub fn observer(&self) -> Arc<dyn Observer> {
        Arc::new(Flow { recording: self.clone(), id: OnceLock::new() })
    }

    pub fn flush(&self) -> Result<()> {
        let mut has_failed = false;
        self.write(|writer, _, _| {
            writer.idle();
            has_failed = writer.is_done();
        });
        if has_failed { self.finish() } else { Ok(()) }
    }

    pub fn finish(&self) -> Result<()> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), |(writer, _)| writer.finish())
    }

    fn write(&self, write: impl FnOnce(&mut SegmentWriter, &mut FlowIds, Stamp)) {
        if let Some((writer, ids)) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            write(writer, ids, Stamp { packet: None, time: Some(Timestamp::now()) });
        }
    }
}

impl Flow {
    fn data(&self, side: Side, bytes: &[u8]) {
        if let Some(&id) = self.id.get() {
            self.recording.write(|writer, _, at| writer.data(id, side, bytes, at));
        }
    }
}

impl Observer for Flow {
    fn opened(&self, client: SocketAddr, server: SocketAddr) {
        let opening = Opening { ends: Some([client, server]), origin: Origin::Handshake };
        self.recording.write(|writer, ids, at| writer.open(*self.id.get_or_init(|| ids.take()), opening, at));
    }

    fn sent(&self, bytes: &[u8]) {
        self.data(Side::First, bytes);
    }

    fn received(&self, bytes: &[u8]) {
        self.data(Side::Second, bytes);
    }
}

impl Drop for Flow {
    fn drop(&mut self) {
        if let Some(&id) = self.id.get() {
            self.recording.write(|writer, ids, at| {
                writer.close(id, Ending::Closed, at);
                ids.give_back(id);
            });
        }
    }
}
