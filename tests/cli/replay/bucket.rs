//! A bucket that takes with-meta commands as Couchbase's engine does, in the order in which that checks them.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use crate::support::cluster::{Cluster, Setup, Then};
use crate::support::wire::{Frame, number, op, status};

pub const SET_WITH_META: u8 = 0xa2;
pub const EINVAL: u16 = 0x04;
pub const FORCE_ACCEPT: u64 = 0x02;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Conflicts {
    BySeqno,
    LastWriteWins,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    /// `None` if it is deleted.
    pub value: Option<Vec<u8>>,
    pub flags: u64,
    /// Its expiration, or the time of its deletion.
    pub time: u64,
    pub rev_seqno: u64,
    pub cas: u64,
    pub options: u64,
}

pub struct Bucket {
    pub cluster: Cluster,
    documents: Arc<Mutex<HashMap<Vec<u8>, Document>>>,
}

impl Bucket {
    pub fn start(conflicts: Conflicts) -> Bucket {
        Bucket::refusing(conflicts, &[])
    }

    /// The first with-meta commands get these statuses, before anything is checked.
    pub fn refusing(conflicts: Conflicts, statuses: &[u16]) -> Bucket {
        let documents = Arc::new(Mutex::new(HashMap::new()));
        let (stored, refusals) = (Arc::clone(&documents), Mutex::new(VecDeque::from(statuses.to_vec())));
        let cluster = Cluster::scripted(Setup::default(), move |peer, request| {
            let documents = &mut *stored.lock().unwrap();
            let reply = match request.opcode {
                SET_WITH_META | op::DEL_WITH_META => match refusals.lock().unwrap().pop_front() {
                    Some(status) => request.reply(status),
                    None => peer.redirect(request).unwrap_or_else(|| write(conflicts, documents, request)),
                },
                op::GET_META => metadata(documents.get(&request.key), request),
                _ => return Then::Usual,
            };
            Then::Send(vec![reply])
        });
        Bucket { cluster, documents }
    }

    pub fn url(&self) -> String {
        self.cluster.url()
    }

    /// Of the default collection.
    pub fn document(&self, key: &str) -> Option<Document> {
        self.documents.lock().unwrap().get(format!("\0{key}").as_bytes()).cloned()
    }

    pub fn value(&self, key: &str) -> Option<String> {
        String::from_utf8(self.document(key)?.value?).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.documents.lock().unwrap().is_empty()
    }
}

fn write(conflicts: Conflicts, documents: &mut HashMap<Vec<u8>, Document>, request: &Frame) -> Frame {
    let field = |start: usize, length: usize| request.extras.get(start..start + length).map_or(0, number);
    let new = Document {
        value: (request.opcode == SET_WITH_META).then(|| request.value.clone()),
        flags: field(0, 4),
        time: field(4, 4),
        rev_seqno: field(8, 8),
        cas: field(16, 8),
        options: field(24, 4),
    };
    let is_forced = new.options & FORCE_ACCEPT != 0;
    if ![24, 26, 28, 30].contains(&request.extras.len()) || is_forced != (conflicts == Conflicts::LastWriteWins) {
        return request.reply(EINVAL);
    }
    let rank = |it: &Document| if is_forced { (it.cas, it.rev_seqno) } else { (it.rev_seqno, it.cas) };
    if documents.get(&request.key).is_some_and(|old| rank(old) >= rank(&new)) {
        return request.reply(status::KEY_EEXISTS);
    }
    let reply = Frame { cas: new.cas, ..request.reply(status::SUCCESS) };
    documents.insert(request.key.clone(), new);
    reply
}

fn metadata(document: Option<&Document>, request: &Frame) -> Frame {
    let Some(it) = document else { return request.reply(status::KEY_ENOENT) };
    let extras = [(it.value.is_none().into(), 4), (it.flags, 4), (it.time, 4), (it.rev_seqno, 8)];
    Frame { cas: it.cas, ..request.reply(status::SUCCESS).extras(crate::support::messages::pack(&extras)) }
}
