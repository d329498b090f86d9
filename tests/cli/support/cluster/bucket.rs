//! The scripted cluster's documents.

use std::collections::HashMap;

use crate::support::wire::{Frame, op, status};

#[derive(Default)]
pub struct Bucket {
    /// By key, with its collection ID. Each is the SET that stored it, under its new CAS.
    documents: HashMap<Vec<u8>, Frame>,
    writes: u64,
}

impl Bucket {
    /// Answers GET, SET or DELETE.
    pub fn apply(&mut self, request: &Frame) -> Frame {
        const FIRST_CAS: u64 = 0x1800_0000_0000_0000;
        let success = request.reply(status::SUCCESS);
        match self.documents.get(&request.key) {
            None if request.opcode != op::SET || request.cas != 0 => request.reply(status::KEY_ENOENT),
            Some(stored) if request.opcode == op::GET => {
                Frame { cas: stored.cas, datatype: stored.datatype, ..success }
                    .extras(&stored.extras[..4])
                    .value(&stored.value)
            }
            Some(stored) if request.cas != 0 && request.cas != stored.cas => request.reply(status::KEY_EEXISTS),
            _ => {
                self.writes += 1;
                let cas = FIRST_CAS + self.writes;
                self.documents.remove(&request.key);
                if request.opcode == op::SET {
                    self.documents.insert(request.key.clone(), Frame { cas, ..request.clone() });
                }
                Frame { cas, ..success }
            }
        }
    }
}
