//! The files that a run writes. Each is made under a temporary name, and gets its own only when all has gone well.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use tempfile::NamedTempFile;

use crate::input::capture::{self, Buffer, PacketRecord, Reader, Record, Writer};
use crate::stream::Timestamp;

/// A file that is to be written.
pub struct Target<'a>(&'a Path);

impl<'a> Target<'a> {
    /// `option` is the one that names it.
    pub fn new(path: &'a Path, option: &str, inputs: &[PathBuf]) -> Result<Target<'a>> {
        if path == Path::new("-") || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            bail!("{option} needs the name of a regular file, and {} is not one", path.display());
        }
        if capture::is_input(path, inputs) {
            bail!("{} is an input, and writing would destroy it; give {option} another file", path.display());
        }
        Ok(Target(path))
    }

    pub fn is_same_as(&self, other: &Target) -> bool {
        let place = |target: &Target| Some(target.folder().canonicalize().ok()?.join(target.0.file_name()?));
        place(self).is_some_and(|path| Some(path) == place(other))
    }

    /// In the same folder, so that it can be renamed. Only its owner can read it, and it is deleted when dropped.
    pub fn temporary(&self) -> Result<NamedTempFile> {
        let file = tempfile::Builder::new().prefix(".mcbp-dump-").suffix(".unfinished").tempfile_in(self.folder());
        file.with_context(|| format!("cannot create {}", self.0.display()))
    }

    pub fn replace_with(&self, file: NamedTempFile) -> Result<()> {
        file.persist(self.0).map_err(|failure| failure.error).with_context(|| self.cannot_write())?;
        Ok(())
    }

    pub fn cannot_write(&self) -> String {
        format!("cannot write to {}", self.0.display())
    }

    fn folder(&self) -> &Path {
        self.0.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }
}

/// Copies the packets of two pcapng files, in time order. Undecided blocks are no packets, so they are left behind.
pub fn merge(parts: [&Path; 2], dropped: u64, into: &Path) -> Result<()> {
    let mut writer = Writer::create(into, &[])?;
    let [mut first, mut second] = [Part::open(parts[0])?, Part::open(parts[1])?];
    loop {
        let (part, packet) = match (first.next, second.next) {
            (Some(one), Some(other)) if other.time < one.time => (&mut second, other),
            (Some(packet), _) => (&mut first, packet),
            (None, Some(packet)) => (&mut second, packet),
            (None, None) => break,
        };
        let time = packet.time.unwrap_or(Timestamp(0));
        writer.packet(packet.link, time, part.reader.bytes(packet.data), packet.wire_length)?;
        part.advance()?;
    }
    if dropped > 0 {
        writer.statistics(Timestamp(0), dropped);
    }
    writer.flush()
}

struct Part {
    reader: Reader<'static>,
    next: Option<PacketRecord>,
}

impl Part {
    fn open(path: &Path) -> Result<Part> {
        let mut part = Part { reader: Reader::new(Buffer::new(File::open(path)?)), next: None };
        part.advance()?;
        Ok(part)
    }

    fn advance(&mut self) -> Result<()> {
        self.next = match self.reader.next_record()? {
            Some(Record::Packet(packet)) => Some(packet),
            Some(Record::Secrets(_)) | None => None,
        };
        Ok(())
    }
}
