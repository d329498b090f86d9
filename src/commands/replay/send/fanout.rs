//! A lane's connections, one to each node that its requests belong on.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::inbox::Inbox;
use super::link::Link;
use super::target::Bucket;
use super::{Failure, Run};
use crate::client::{Address, Connection, VbucketMap};
use crate::commands::replay::job::JobId;
use crate::commands::replay::session::Session;
use crate::protocol::{Draft, Message, Opcode, Vbucket};

/// Gives a cluster time to agree on where a vbucket has gone.
const REDIRECT_PAUSE: Duration = Duration::from_millis(50);
const MAX_PREAMBLE_LENGTH: usize = 100;

pub struct Fanout {
    run: Rc<Run>,
    inbox: Rc<Inbox>,
    session: Option<(Arc<Session>, Rc<Bucket>)>,
    /// The map that the requests under way were routed by.
    map: Option<Rc<VbucketMap>>,
    links: Vec<Rc<Link>>,
    /// The requests that made the lane a DCP connection, which every link needs.
    preamble: Vec<Vec<u8>>,
}

enum Route {
    Ready(Rc<Link>, Vbucket),
    NeedsSession(Arc<Session>),
    NeedsLink(Address, Vbucket),
}

impl Fanout {
    pub fn new(run: Rc<Run>, inbox: Rc<Inbox>) -> Fanout {
        Fanout { run, inbox, session: None, map: None, links: Vec::new(), preamble: Vec::new() }
    }

    pub fn is_idle(&self) -> bool {
        self.links.iter().all(|link| link.is_idle())
    }

    /// Waits until no request is under way.
    pub async fn drain(&self) {
        self.links.iter().for_each(|link| link.fence());
        while !self.is_idle() {
            self.inbox.news().await;
        }
    }

    pub fn has_session_of(&self, id: JobId) -> bool {
        let books = self.run.books.borrow();
        books.window.undone(id).zip(self.session.as_ref()).is_some_and(|(job, (session, _))| job.session == *session)
    }

    /// Whether the job might overtake those under way, by going another way than they did.
    pub fn must_drain_before(&self, id: JobId) -> bool {
        let books = self.run.books.borrow();
        let (Some(job), Some((session, bucket))) = (books.window.undone(id), &self.session) else { return false };
        job.session != *session
            || !bucket.has_map(self.map.as_ref())
            || (job.is_change() && !bucket.dialects.is_settled())
            || self.links.iter().any(|link| link.is_quitting())
    }

    /// After a redirection that brought no newer map, asks for one.
    pub async fn await_new_map(&self) {
        let Some((_, bucket)) = &self.session else { return };
        if !self.links.iter().any(|link| link.was_redirected()) || !bucket.has_map(self.map.as_ref()) {
            return;
        }
        sleep(REDIRECT_PAUSE).await;
        for link in self.links.iter().filter(|link| link.is_usable()) {
            if let Ok(reply) = link.call(Draft::request(Opcode::GET_CLUSTER_CONFIG)).await {
                bucket.offer_map(&reply.value, &link.address);
            }
        }
    }

    /// The link that a job belongs on, and the vbucket that it has there.
    pub async fn link_for(&mut self, id: JobId) -> Result<(Rc<Link>, Vbucket), Failure> {
        loop {
            match self.route(id).ok_or("the request was lost")? {
                Route::Ready(link, vbucket) => return Ok((link, vbucket)),
                Route::NeedsSession(session) => Box::pin(self.enter(session)).await?,
                Route::NeedsLink(node, vbucket) => return Ok((Box::pin(self.connect(node)).await?, vbucket)),
            }
        }
    }

    fn route(&mut self, id: JobId) -> Option<Route> {
        let books = self.run.books.borrow();
        let (batch, job, _) = books.window.get(id)?;
        let Some((_, bucket)) = self.session.as_ref().filter(|(session, _)| *session == job.session) else {
            return Some(Route::NeedsSession(Arc::clone(&job.session)));
        };
        if !bucket.has_map(self.map.as_ref()) && self.is_idle() {
            self.map = bucket.map();
        }
        let map = self.map.as_ref().filter(|_| job.is_routed());
        let vbucket = match map {
            // The key of GET_KEYS is only a place in the vbucket that it names.
            Some(map) if job.subject.document.is_some() && job.subject.opcode != Opcode::GET_KEYS => {
                map.vbucket_of(batch.key(job))
            }
            _ => books.verdicts.substitutes.token(job.token).map_or(job.subject.vbucket, |token| token.vbucket),
        };
        let copy = matches!(job.subject.opcode, Opcode::GET_REPLICA | Opcode::GET_EX_REPLICA).into();
        let node = map.and_then(|map| map.holder(vbucket, copy).or(map.owner(vbucket)));
        let node = node.unwrap_or(&self.run.target.address);
        Some(match self.links.iter().find(|link| link.address == *node && link.is_usable()) {
            Some(link) => Route::Ready(Rc::clone(link), vbucket),
            None => Route::NeedsLink(node.clone(), vbucket),
        })
    }

    async fn enter(&mut self, session: Arc<Session>) -> Result<(), Failure> {
        self.drain().await;
        self.links.drain(..).for_each(|link| link.close());
        let (bucket, scout) = self.run.target.bucket(&session).await.map_err(|error| self.run.abort(error))?;
        self.map = bucket.map();
        if let Some(connection) = scout {
            self.adopt(connection, &bucket);
        }
        self.session = Some((session, bucket));
        Ok(())
    }

    async fn connect(&mut self, node: Address) -> Result<Rc<Link>, Failure> {
        let (session, bucket) = self.session.clone().ok_or("the connection has no session")?;
        self.links.extract_if(.., |link| link.address == node).for_each(|old| old.close());
        let health = self.run.target.health(&node);
        health.may_connect()?;
        self.run.target.vet(&node).await.map_err(|error| self.run.abort(error))?;
        let begun = Instant::now();
        match self.run.target.connect(&node, &session).await {
            Ok(connection) => Ok(self.adopt(connection, &bucket)),
            Err(error) => {
                let why = format!("{error:#}").into();
                health.rest(begun.elapsed(), &why);
                Err(why)
            }
        }
    }

    fn adopt(&mut self, connection: Connection, bucket: &Rc<Bucket>) -> Rc<Link> {
        self.run.books.borrow_mut().verdicts.report.connections += 1;
        let link = Link::start(connection, Rc::clone(&self.run), Rc::clone(&self.inbox), Rc::clone(bucket));
        self.preamble.iter().flat_map(|bytes| Message::parse(bytes)).for_each(|request| link.tell(&request));
        self.links.push(Rc::clone(&link));
        link
    }

    /// Sends a job that went to `first` to all other nodes too, now and as they are connected.
    pub fn repeat_on_other_links(&mut self, id: JobId, first: &Rc<Link>) {
        let books = self.run.books.borrow();
        let Some(request) = books.window.get(id).map(|(batch, job, _)| batch.message(job)) else { return };
        let others = self.links.iter().filter(|link| !Rc::ptr_eq(link, first) && link.is_usable());
        others.for_each(|link| link.tell(&request));
        if self.preamble.len() < MAX_PREAMBLE_LENGTH {
            self.preamble.push(request.bytes.to_vec());
        }
    }
}

impl Drop for Fanout {
    fn drop(&mut self) {
        self.links.iter().for_each(|link| link.close());
    }
}
