//! Puts the target's values in place of the captured server's, and hands a job to its link.

use std::rc::Rc;

use anyhow::anyhow;
use serde_json::Value;
use tokio::time::Instant;

use super::flights::Purpose;
use super::issued::Substitute;
use super::link::Link;
use super::{Failure, Run, changes};
use crate::commands::replay::job::{Batch, Job, JobId, Place, Referent};
use crate::commands::replay::outcome::Issued;
use crate::commands::replay::report::Unmapped;
use crate::frame::Expected;
use crate::protocol::{CollectionId, Draft, HEADER_LENGTH, Header, Message, Opcode, Status, Vbucket};

/// A collection as `scope.name`, or a scope, whose ID the target has not been asked for.
pub struct UnknownName(Vec<u8>);

pub enum Attempt {
    Sent(Opcode, Instant),
    Needs(UnknownName),
}

#[derive(Clone, Copy)]
enum Replacement {
    Id(u32),
    Issued(Issued),
    Seqno(u64),
}

/// Holds the buffers that rewriting needs.
#[derive(Default)]
pub struct Rewriter {
    replacements: Vec<(Place, Replacement)>,
    frame: Vec<u8>,
    patched: Vec<u8>,
    key: Vec<u8>,
}

impl Rewriter {
    pub fn send(&mut self, id: JobId, run: &Run, link: &Rc<Link>, vbucket: Vbucket) -> Result<Attempt, Failure> {
        link.check()?;
        check_features(id, run, link)?;
        let books = &mut *run.books.borrow_mut();
        let (batch, job, slot) = books.window.get(id).ok_or("the request was lost")?;
        let substitutes = &mut books.verdicts.substitutes;
        let mut unmapped = Unmapped::default();
        if let Some(name) = self.find_replacements(batch, job, link, substitutes.token(job.token), &mut unmapped)? {
            return Ok(Attempt::Needs(name));
        }
        let (mut request, dialect) = (batch.message(job), link.bucket.dialects.current());
        if let Some((document, captured)) = job.subject.document.zip(job.cas()) {
            let live = substitutes.cas(document, captured);
            request.header.cas = live.unwrap_or(captured);
            unmapped.cas += u64::from(live.is_none());
        }
        let cas = request.header.cas;
        self.frame.clear();
        if job.is_change() {
            let key = (self.collection(&request, job), batch.key(job));
            changes::translate(&request, key, dialect, link.features, &mut self.frame).ok_or("its value is corrupt")?;
        } else if !self.replacements.is_empty() {
            self.replace(&request, job);
        }
        let request = Message::parse(&self.frame).unwrap_or(request);
        let datatype = link.features.allowed(request.header.datatype);
        let now = Instant::now();
        link.send(&request, Purpose::Job(id), now, |opaque, out| {
            out.extend(Header { opaque, cas, datatype, vbucket_or_status: vbucket.0, ..request.header }.to_bytes());
            out.extend_from_slice(&request.bytes[HEADER_LENGTH..]);
        });

        let (opcode, is_first, expected) = (request.header.opcode, slot.since.is_none(), job.expected);
        let report = &mut books.verdicts.report;
        if let Some((job, slot)) = books.window.get_mut(id) {
            // A change counts as the command that it was last sent as.
            if !is_first {
                report.tally.command(job.subject.opcode).counts.sent -= 1;
            }
            (job.subject.opcode, slot.vbucket, slot.dialect) = (opcode, vbucket, dialect);
            slot.since.get_or_insert(now);
        }
        report.tally.command(opcode).counts.sent += 1;
        if is_first {
            report.unmapped.add(unmapped);
        }
        if expected != Expected::Always {
            books.window.note_quiet(id, link);
        }
        Ok(Attempt::Sent(opcode, now))
    }

    fn find_replacements(
        &mut self,
        batch: &Batch,
        job: &Job,
        link: &Link,
        token: Option<Substitute>,
        unmapped: &mut Unmapped,
    ) -> Result<Option<UnknownName>, Failure> {
        self.replacements.clear();
        for reference in &batch.references[job.references.clone()] {
            let replacement = match (&reference.to, token.map(|token| token.issued)) {
                (Referent::Name(range), _) => {
                    let name = &batch.names[range.clone()];
                    match link.bucket.ids.borrow().get(name) {
                        Some(&Some(id)) => Replacement::Id(id),
                        // The captured ID might be that of another collection there.
                        Some(None) => return Err(format!("the target has no {}", name.escape_ascii()).into()),
                        None => return Ok(Some(UnknownName(name.to_vec()))),
                    }
                }
                (Referent::Token, Some(issued)) => Replacement::Issued(issued),
                (Referent::Seqno, Some(Issued::Uuid(_, Some(seqno)))) => Replacement::Seqno(seqno.0),
                (referent, _) => {
                    unmapped.collections += u64::from(matches!(referent, Referent::Nameless));
                    unmapped.tokens += u64::from(matches!(referent, Referent::Token));
                    continue;
                }
            };
            self.replacements.push((reference.place.clone(), replacement));
        }
        Ok(None)
    }

    /// The target's ID for the collection in the key.
    fn collection(&self, request: &Message, job: &Job) -> CollectionId {
        let replaced = self.replacements.iter().find_map(|replacement| match replacement {
            (Place::KeyPrefix, Replacement::Id(id)) => Some(CollectionId(*id)),
            _ => None,
        });
        replaced.or(request.split_key(job.has_collection).0).unwrap_or_default()
    }

    /// Writes the request with its replacements to `frame`.
    fn replace(&mut self, request: &Message, job: &Job) {
        self.key.clear();
        if job.has_collection {
            self.collection(request, job).write(&mut self.key);
        }
        self.key.extend_from_slice(request.split_key(job.has_collection).1);
        self.patched.clear();
        self.patched.extend_from_slice(request.bytes);
        let mut json: Option<Value> = None;
        for (place, replacement) in &self.replacements {
            match place {
                Place::KeyPrefix => {}
                Place::Bytes(range) => replacement.write_over(&mut self.patched[range.clone()]),
                Place::Json(pointer) => {
                    let json = json.get_or_insert_with(|| serde_json::from_slice(request.value()).unwrap_or_default());
                    json.pointer_mut(pointer).into_iter().for_each(|value| *value = replacement.to_json());
                }
            }
        }
        let patched = Draft::from_message(&Message { bytes: &self.patched, ..*request });
        let json = json.map(|json| json.to_string());
        let value = json.as_ref().map_or(patched.value, String::as_bytes);
        Draft { key: &self.key, value, ..patched }.write(&mut self.frame);
    }
}

impl Replacement {
    fn write_over(self, field: &mut [u8]) {
        let bytes: &[u8] = match self {
            Replacement::Id(id) => &id.to_be_bytes(),
            Replacement::Issued(Issued::Scan(id)) => &{ id.0 },
            Replacement::Issued(Issued::Uuid(number, _)) | Replacement::Seqno(number) => &number.to_be_bytes(),
        };
        if bytes.len() == field.len() {
            field.copy_from_slice(bytes);
        }
    }

    fn to_json(self) -> Value {
        match self {
            Replacement::Id(id) => format!("{id:x}").into(),
            Replacement::Issued(Issued::Scan(id)) => hex::encode(id.0).into(),
            Replacement::Issued(Issued::Uuid(uuid, _)) => uuid.to_string().into(),
            Replacement::Seqno(seqno) => seqno.into(),
        }
    }
}

/// Ends the run if the target would refuse or misread the job.
fn check_features(id: JobId, run: &Run, link: &Link) -> Result<(), Failure> {
    let books = run.books.borrow();
    let Some(job) = books.window.undone(id).filter(|job| !job.needs.without(link.features).is_empty()) else {
        return Ok(());
    };
    let error = anyhow!(
        "{} lacks {}, which frame {} ({}) depends on",
        link.address,
        job.needs.without(link.features).names().join(", "),
        job.subject.number.0,
        job.subject.opcode.name(),
    );
    drop(books);
    Err(run.abort(error))
}

impl UnknownName {
    /// Asks the target, for all links to the bucket.
    pub async fn look_up(self, link: &Link) -> Result<(), Failure> {
        let is_collection = self.0.contains(&b'.');
        let opcode = if is_collection { Opcode::COLLECTIONS_GET_ID } else { Opcode::COLLECTIONS_GET_SCOPE_ID };
        let reply = link.call(Draft { value: &self.0, ..Draft::request(opcode) }).await?;
        let id = match (reply.status, reply.extras.last_chunk()) {
            (Status::SUCCESS, Some(&id)) => Some(u32::from_be_bytes(id)),
            (Status::UNKNOWN_COLLECTION | Status::UNKNOWN_SCOPE, _) => None,
            _ => return Err(reply.refusal().to_string().into()),
        };
        link.bucket.ids.borrow_mut().insert(self.0, id);
        Ok(())
    }
}
