//! Puts the target's values in place of the captured server's.
//!
//! A job goes in, and the request as it is to be sent comes out. The planner has marked the places that need it as
//! `Reference`s. `resolve` finds the target's value for each, and may need a lookup first. `rewrite` then makes the
//! request. Most requests need only a new header, and their bodies are not copied here.

mod changes;
mod issued;

use foldhash::HashSet;
use serde_json::Value;

pub use self::changes::{Dialect, is_applied};
pub use self::issued::Substitutes;
use super::Failure;
use super::bucket::{Bucket, Delay};
use crate::commands::replay::job::{Batch, Job, Place, Referent};
use crate::commands::replay::outcome::Issued;
use crate::commands::replay::report::Unmapped;
use crate::commands::replay::session::Features;
use crate::commands::replay::warnings::{Warning, Warnings};
use crate::protocol::{CollectionId, Draft, Feature, Message, Opcode, Vbucket};

/// What a job is sent as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Captured,
    /// A change.
    Write(Dialect),
    /// A GET_META, which shows whether a change lost its conflict to itself.
    VersionCheck,
}

#[derive(Clone, Copy)]
enum Replacement {
    Id(u32),
    Issued(Issued),
    Seqno(u64),
}

#[derive(Default)]
pub struct Rewriter {
    pub substitutes: Substitutes,
    /// The IDs without a name that have been warned of, each with its bucket's index.
    warned: HashSet<(usize, CollectionId)>,
    /// Of the job that was resolved last.
    replacements: Vec<(Place, Replacement)>,
    unmapped: Unmapped,
    frame: Vec<u8>,
    patched: Vec<u8>,
    key: Vec<u8>,
}

impl Rewriter {
    /// Finds the target's values for a job.
    #[inline]
    pub fn resolve(
        &mut self,
        batch: &Batch,
        job: &Job,
        (bucket_index, bucket): (usize, &mut Bucket),
        warnings: &Warnings,
    ) -> Result<(), Delay> {
        self.replacements.clear();
        self.unmapped = Unmapped::default();
        for reference in &batch.references[job.references.clone()] {
            let issued = || self.substitutes.token(job.token).map(|token| token.issued);
            let replacement = match &reference.to {
                Referent::Name(range) => Some(Replacement::Id(bucket.id_of(&batch.names[range.clone()])?)),
                Referent::DefaultCollection => Some(Replacement::Id(CollectionId::DEFAULT.0)),
                &Referent::Nameless(id) => {
                    self.unmapped.collections += 1;
                    if job.is_write() && warnings.wants_more() && !self.warned.contains(&(bucket_index, id)) {
                        warnings.give(Warning::NamelessCollection { id, on_target: Some(bucket.describe(id)?) });
                        self.warned.insert((bucket_index, id));
                    }
                    None
                }
                Referent::NamelessScope => {
                    self.unmapped.collections += 1;
                    None
                }
                Referent::Token => {
                    let issued = issued();
                    self.unmapped.tokens += u64::from(issued.is_none());
                    issued.map(Replacement::Issued)
                }
                Referent::Seqno => match issued() {
                    Some(Issued::Uuid(_, Some(seqno))) => Some(Replacement::Seqno(seqno.0)),
                    _ => None,
                },
            };
            self.replacements.extend(replacement.map(|replacement| (reference.place.clone(), replacement)));
        }
        Ok(())
    }

    /// The request for the job that was resolved last, and what in it could not be mapped. Its header counts, and not
    /// the first of its bytes.
    #[inline]
    pub fn rewrite<'a>(
        &'a mut self,
        batch: &'a Batch,
        job: &Job,
        form: Form,
        features: Features,
        vbucket: Vbucket,
    ) -> Result<(Message<'a>, Unmapped), Failure> {
        let captured = batch.message(job);
        self.frame.clear();
        match (form, &job.change) {
            (Form::Write(dialect), Some(write)) => {
                self.write_key(&captured, job, features.has(Feature::COLLECTIONS));
                let translated = changes::translate(write, &captured, &self.key, dialect, features, &mut self.frame);
                self.unmapped.xattrs += u64::from(translated.map_err(|error| error.to_string())?);
            }
            (Form::VersionCheck, _) => {
                self.write_key(&captured, job, features.has(Feature::COLLECTIONS));
                Draft { key: &self.key, ..Draft::request(Opcode::GET_META) }.write(&mut self.frame);
            }
            _ if self.replacements.is_empty() => {}
            _ => self.replace(&captured, job),
        }
        let mut request = Message::parse(&self.frame).unwrap_or(captured);
        if let Some((document, captured)) = job.subject.document.zip(job.cas()) {
            let live = self.substitutes.cas(document, captured);
            request.header.cas = live.unwrap_or(captured);
            self.unmapped.cas += u64::from(live.is_none());
        }
        request.header.datatype = features.allowed(request.header.datatype);
        request.header.vbucket_or_status = vbucket.0;
        Ok((request, self.unmapped))
    }

    /// Writes the job's key to `key`, with or without the target's ID for its collection.
    fn write_key(&mut self, request: &Message, job: &Job, has_id: bool) {
        let (captured, key) = request.split_key(job.has_collection);
        let replaced = self.replacements.iter().find_map(|replacement| match replacement {
            (Place::KeyPrefix, Replacement::Id(id)) => Some(CollectionId(*id)),
            _ => None,
        });
        self.key.clear();
        if has_id {
            replaced.or(captured).unwrap_or(CollectionId::DEFAULT).write(&mut self.key);
        }
        self.key.extend_from_slice(key);
    }

    /// Writes the request with its replacements to `frame`.
    fn replace(&mut self, request: &Message, job: &Job) {
        let has_id = job.has_collection || self.replacements.iter().any(|(place, _)| *place == Place::KeyPrefix);
        self.write_key(request, job, has_id);
        self.patched.clear();
        self.patched.extend_from_slice(request.bytes);
        let mut json: Option<Value> = None;
        for (place, replacement) in &self.replacements {
            match place {
                Place::KeyPrefix => {}
                Place::Bytes(range) => replacement.write_over(&mut self.patched[range.clone()]),
                Place::Json(pointer) => {
                    let json = json.get_or_insert_with(|| serde_json::from_slice(request.value()).unwrap_or_default());
                    set_member(json, pointer, replacement.to_json());
                }
            }
        }
        let patched = Draft::from_message(&Message { bytes: &self.patched, ..*request });
        let json = json.map(|json| json.to_string());
        let value = json.as_ref().map_or(patched.value, String::as_bytes);
        Draft { key: &self.key, value, ..patched }.write(&mut self.frame);
    }
}

/// A member of the outermost object is added if it is not there.
fn set_member(json: &mut Value, pointer: &str, value: Value) {
    if let Some(member) = json.pointer_mut(pointer) {
        *member = value;
    } else if let (Value::Object(members), Some(("", name))) = (json, pointer.rsplit_once('/')) {
        members.insert(name.to_owned(), value);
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
