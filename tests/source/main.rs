//! Tests that read the source, and hold it to what the manual says of it.

mod imports;
mod limits;

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The Rust files in a folder and below it. A path that is not a folder names one file, without its ending.
fn rust_files(path: &Path) -> Vec<PathBuf> {
    if !path.is_dir() {
        return vec![path.with_extension("rs")];
    }
    let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
    let sources = entries.filter(|path| path.is_dir() || path.extension().is_some_and(|ending| ending == "rs"));
    sources.flat_map(|path| rust_files(&path)).collect()
}
