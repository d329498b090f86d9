//! One file, pipe or standard input.

use std::fmt;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::pipe::{Pipe, Watcher};
use crate::safe_text::escaped;

pub(super) struct Input {
    /// `None` for standard input.
    path: Option<PathBuf>,
    /// `None` for anything but a regular file.
    pub size: Option<u64>,
}

impl Input {
    /// Fails before anything is read if a name is wrong.
    pub fn list(paths: &[PathBuf]) -> Result<Vec<Input>> {
        let is_stdin = |path: &&PathBuf| *path == Path::new("-");
        if paths.iter().filter(is_stdin).count() > 1 {
            bail!("standard input can be read only once, and `-` is given more often");
        }
        if paths.is_empty() {
            return Ok(vec![Input::stdin()]);
        }
        paths.iter().map(|path| if is_stdin(&path) { Ok(Input::stdin()) } else { Input::file(path) }).collect()
    }

    fn stdin() -> Input {
        Input { path: None, size: redirected_size() }
    }

    fn file(path: &Path) -> Result<Input> {
        let mut input = Input { path: Some(path.into()), size: None };
        let metadata = path.metadata().with_context(|| format!("cannot open {input}"))?;
        if metadata.is_dir() {
            bail!(
                "{input} is a directory; name the files in it, as in {}",
                Path::new(&input.to_string()).join("*").display()
            );
        }
        input.size = metadata.is_file().then_some(metadata.len());
        Ok(input)
    }

    pub fn is_pipe(&self) -> bool {
        self.size.is_none()
    }

    pub fn is_terminal(&self) -> bool {
        self.path.is_none() && io::stdin().is_terminal()
    }

    pub fn can_reopen(&self) -> bool {
        self.path.is_some() && !self.is_pipe()
    }

    pub fn open<'a>(&self, watcher: &'a dyn Watcher) -> io::Result<impl Read + use<'a>> {
        let path = self.path.clone();
        let open = move || -> io::Result<Box<dyn Read>> {
            Ok(match path {
                Some(path) => Box::new(File::open(path)?),
                None => Box::new(io::stdin()),
            })
        };
        let source: Box<dyn Read> = if self.is_pipe() { Box::new(Pipe::new(open, watcher)?) } else { open()? };
        Ok(Watched { source, watcher })
    }
}

struct Watched<'a> {
    source: Box<dyn Read + 'a>,
    watcher: &'a dyn Watcher,
}

impl Read for Watched<'_> {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        self.watcher.before_read()?;
        self.source.read(target)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(path) = &self.path else { return f.write_str("standard input") };
        // A name may come from a wildcard, and hold anything.
        f.write_str(&escaped(path.as_os_str().as_encoded_bytes()))
    }
}

#[cfg(unix)]
fn redirected_size() -> Option<u64> {
    use std::os::fd::AsFd;

    let metadata = File::from(io::stdin().as_fd().try_clone_to_owned().ok()?).metadata().ok()?;
    metadata.is_file().then_some(metadata.len())
}

#[cfg(not(unix))]
fn redirected_size() -> Option<u64> {
    None
}
