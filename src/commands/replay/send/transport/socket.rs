//! The tasks that connect, write and read. They know nothing of jobs, and report through one channel.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Error, Result, bail};
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;
use tokio::time::sleep;

use super::LinkId;
use super::recording::Recorder;
use crate::client::{Address, Client, Connection, FrameReader, FrameWriter, Greeting, Observer, VbucketMap};
use crate::commands::replay::Guard;
use crate::commands::replay::session::Session;

/// After a write has failed, the replies that the server sent before it left are still read for this long.
const LAST_READ: Duration = Duration::from_millis(100);

pub enum SocketEvent {
    Connected(Box<Connected>),
    NotConnected(Error),
    /// Whole frames, and when they were read.
    Frames(Vec<u8>, Instant),
    Broken(Error),
}

pub struct Connected {
    pub connection: Connection,
    /// Fetched only if `Dial::fetches_map`.
    pub map: Option<VbucketMap>,
}

pub type Events = mpsc::Sender<(LinkId, SocketEvent)>;

/// All that opening one connection needs.
pub struct Dial {
    pub client: Client,
    pub guard: Guard,
    pub node: Address,
    pub session: Arc<Session>,
    pub recorder: Option<Arc<Recorder>>,
    pub fetches_map: bool,
}

impl Dial {
    pub async fn run(self, link: LinkId, events: Events) {
        let event = match self.connect().await {
            Ok(connected) => SocketEvent::Connected(Box::new(connected)),
            Err(error) => SocketEvent::NotConnected(error),
        };
        // The run may have ended meanwhile.
        events.send((link, event)).await.ok();
    }

    async fn connect(&self) -> Result<Connected> {
        self.vet(&self.node).await?;
        let features = Vec::from_iter(self.session.features.iter());
        let greeting = Greeting { features: &features, bucket: self.session.bucket.as_deref() };
        let observer = self.recorder.clone().map(|recorder| recorder as Arc<dyn Observer>);
        let mut connection = self.client.connect(&self.node, greeting, observer).await?;
        let map = if self.fetches_map { connection.vbucket_map().await? } else { None };
        // Any one of its nodes shows that this is the cluster that was captured.
        for node in BTreeSet::from_iter(map.iter().flat_map(VbucketMap::nodes)) {
            self.vet(node).await?;
        }
        if let Some(recorder) = &self.recorder {
            recorder.end_greeting();
        }
        Ok(Connected { connection, map })
    }

    /// Fails if the node is one of the capture's servers.
    async fn vet(&self, node: &Address) -> Result<()> {
        if !self.guard.knows(node) {
            let (guard, node) = (self.guard.clone(), node.clone());
            spawn_blocking(move || guard.aim_at(&node, true)).await?;
        }
        self.guard.check()
    }
}

/// Writes what comes from `requests`, and reports what is read. Ends when `requests` is closed, or the socket breaks.
pub async fn serve(link: LinkId, connection: Connection, requests: mpsc::UnboundedReceiver<Vec<u8>>, events: Events) {
    let outcome = tokio::select! {
        biased;
        outcome = write(connection.writer, requests) => outcome,
        Err(error) = read(link, connection.reader, &events) => Err(error),
    };
    if let Err(error) = outcome {
        events.send((link, SocketEvent::Broken(error))).await.ok();
    }
}

async fn write(mut writer: FrameWriter, mut requests: mpsc::UnboundedReceiver<Vec<u8>>) -> Result<()> {
    while let Some(mut frames) = requests.recv().await {
        writer.take_bytes(&mut frames);
        while let Ok(mut more) = requests.try_recv() {
            writer.take_bytes(&mut more);
        }
        if let Err(error) = writer.flush().await {
            sleep(LAST_READ).await;
            return Err(error);
        }
    }
    Ok(())
}

async fn read(link: LinkId, mut reader: FrameReader, events: &Events) -> Result<Infallible> {
    while let Some(frames) = reader.next_frames().await? {
        let event = SocketEvent::Frames(frames.to_vec(), Instant::now());
        if events.send((link, event)).await.is_err() {
            break;
        }
    }
    bail!("the server closed the connection")
}
