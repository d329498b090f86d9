//! Copies the traffic with the target to the file of `-w` and to the frames of `--show`.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use anyhow::Result;

use crate::client::Observer;
use crate::input::capture::SegmentWriter;
use crate::pipeline::feed::{Feed, Flow};
use crate::protocol::{Message, Role};
use crate::stream::{Ending, FlowId, FlowIds, Opening, Origin, Side, Stamp, StreamSink, Timestamp};

/// Clones share their state.
#[derive(Clone)]
pub struct Recording {
    /// Empty without `-w`, and once it is finished.
    file: Arc<Mutex<Option<(SegmentWriter, FlowIds)>>>,
    shown: Option<Feed>,
}

/// Of one connection.
pub struct Recorder {
    recording: Recording,
    flow_in_file: OnceLock<FlowId>,
    shown: Option<Flow>,
    is_greeting: AtomicBool,
}

impl Recording {
    pub fn new(file: Option<SegmentWriter>, shown: Option<Feed>) -> Recording {
        Recording { file: Arc::new(Mutex::new(file.map(|writer| (writer, FlowIds::default())))), shown }
    }

    /// `None` if nothing is recorded.
    pub fn recorder(&self) -> Option<Arc<Recorder>> {
        let shown = self.shown.as_ref().map(Feed::flow);
        let is_wanted = shown.is_some() || self.file().is_some();
        let (recording, is_greeting) = (self.clone(), AtomicBool::new(true));
        is_wanted.then(|| Arc::new(Recorder { recording, flow_in_file: OnceLock::new(), shown, is_greeting }))
    }

    /// Waits until the frames that are shown are not far behind.
    pub async fn room(&self) {
        if let Some(feed) = &self.shown {
            feed.room().await;
        }
    }

    pub fn flush(&self) -> Result<()> {
        let mut has_failed = false;
        self.write(|writer, _, _| {
            writer.idle();
            has_failed = writer.is_done();
        });
        if has_failed { self.finish() } else { Ok(()) }
    }

    /// Finishes the file.
    pub fn finish(&self) -> Result<()> {
        self.file().take().map_or(Ok(()), |(writer, _)| writer.finish())
    }

    fn file(&self) -> MutexGuard<'_, Option<(SegmentWriter, FlowIds)>> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self, write: impl FnOnce(&mut SegmentWriter, &mut FlowIds, Stamp)) {
        if let Some((writer, ids)) = &mut *self.file() {
            write(writer, ids, Stamp { packet: None, time: Some(Timestamp::now()) });
        }
    }
}

impl Recorder {
    pub fn end_greeting(&self) {
        self.is_greeting.store(false, Ordering::Relaxed);
    }

    fn data(&self, side: Side, bytes: &[u8]) {
        if let Some(&id) = self.flow_in_file.get() {
            self.recording.write(|writer, _, at| writer.data(id, side, bytes, at));
        }
        // Of the greeting, decoding needs only the features and the bucket. There each call is made by itself.
        let is_needed = || Message::parse(bytes).is_some_and(|frame| frame.command().role == Role::Greeting);
        if let Some(flow) = &self.shown
            && (!self.is_greeting.load(Ordering::Relaxed) || is_needed())
        {
            flow.data(side, bytes);
        }
    }
}

impl Observer for Recorder {
    fn opened(&self, client: SocketAddr, server: SocketAddr) {
        let opening = Opening { ends: Some([client, server]), origin: Origin::Handshake };
        self.recording.write(|writer, ids, at| writer.open(*self.flow_in_file.get_or_init(|| ids.take()), opening, at));
        if let Some(flow) = &self.shown {
            flow.opened(client, server);
        }
    }

    fn sent(&self, bytes: &[u8]) {
        self.data(Side::First, bytes);
    }

    fn received(&self, bytes: &[u8]) {
        self.data(Side::Second, bytes);
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        if let Some(&id) = self.flow_in_file.get() {
            self.recording.write(|writer, ids, at| {
                writer.close(id, Ending::Closed, at);
                ids.give_back(id);
            });
        }
    }
}
