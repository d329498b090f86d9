//! `--mapping`: the table from stand-ins back to their originals, as one JSON object a line.

use std::hash::BuildHasher;
use std::io::{self, BufWriter, Write};

use foldhash::HashSet;
use foldhash::quality::FixedState;
use serde_json::{Map, Value};
use tempfile::NamedTempFile;

/// Past this many different lines it starts to remember anew, so that a line may be written twice.
const MAX_REMEMBERED_LINES: usize = 1_500_000;

pub struct Mapping {
    file: BufWriter<NamedTempFile>,
    /// A hash of each line.
    written: HashSet<u64>,
    outcome: io::Result<()>,
}

impl Mapping {
    pub fn new(file: NamedTempFile) -> Mapping {
        Mapping { file: BufWriter::new(file), written: HashSet::default(), outcome: Ok(()) }
    }

    pub(super) fn record(&mut self, kind: &'static str, original: &[u8], stand_in: &[u8]) {
        if self.written.len() == MAX_REMEMBERED_LINES {
            self.written.clear();
        }
        if self.outcome.is_err() || !self.written.insert(FixedState::default().hash_one((kind, original))) {
            return;
        }
        let mut line = Map::from_iter([("kind".into(), kind.into())]);
        for (name, bytes) in [("stand_in", stand_in), ("original", original)] {
            match str::from_utf8(bytes) {
                Ok(text) => line.insert(name.into(), text.into()),
                Err(_) => line.insert(format!("{name}_hex"), hex::encode(bytes).into()),
            };
        }
        self.outcome = writeln!(self.file, "{}", Value::Object(line));
    }

    pub fn finish(self) -> io::Result<NamedTempFile> {
        self.outcome?;
        self.file.into_inner().map_err(io::IntoInnerError::into_error)
    }
}
