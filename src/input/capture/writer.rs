//! Writes packets to a pcapng file.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::Blocks;
use crate::input::net::LinkType;
use crate::stream::Timestamp;

const FLUSH_SIZE: usize = 128 << 10;

/// Only whole blocks reach the file, so it is readable however the process ends.
pub struct Writer {
    file: File,
    path: PathBuf,
    blocks: Blocks,
    written: u64,
}

impl Writer {
    /// Creates or empties the file, for its owner only, unless it is one of `inputs` or standard input.
    pub fn create(path: &Path, inputs: &[PathBuf]) -> Result<Writer> {
        if path == Path::new("-") {
            bail!("-w needs the name of a file: standard output is for the frames");
        }
        if is_input(path, inputs) {
            bail!("{} is an input, and writing would destroy it; give -w another file", path.display());
        }
        let file = create_private(path).with_context(|| format!("cannot create {}", path.display()))?;
        let mut writer = Writer { file, path: path.into(), blocks: Blocks::new_section(), written: 0 };
        writer.flush()?;
        Ok(writer)
    }

    /// Describes an interface of this link type, if the file has none yet. libpcap refuses a file without any.
    pub fn interface(&mut self, link: LinkType) {
        self.blocks.interface(link);
    }

    pub fn packet(&mut self, link: LinkType, time: Timestamp, data: &[u8], wire_length: u32) -> Result<()> {
        self.blocks.packet(link, time, data, wire_length);
        if self.blocks.bytes.len() >= FLUSH_SIZE { self.flush() } else { Ok(()) }
    }

    /// Records how many packets the kernel had dropped on the first interface at `time`.
    pub fn statistics(&mut self, time: Timestamp, dropped: u64) {
        self.blocks.statistics(time, dropped);
    }

    #[cfg(target_os = "linux")]
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn flush(&mut self) -> Result<()> {
        let result = self.file.write_all(&self.blocks.bytes);
        if result.is_ok() {
            self.written += self.blocks.bytes.len() as u64;
        } else {
            // Takes back half a block, where the file is of a kind that allows it.
            self.file.set_len(self.written).ok();
        }
        self.blocks.bytes.clear();
        result.with_context(|| format!("cannot write to {}", self.path.display()))
    }
}

/// Whether `path` is one of `inputs`, or standard input, under any name.
#[cfg(unix)]
pub fn is_input(path: &Path, inputs: &[PathBuf]) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let Ok(target) = path.metadata() else { return false };
    let stdin = io::stdin().as_fd().try_clone_to_owned().and_then(|stdin| File::from(stdin).metadata());
    let mut all = inputs.iter().map(|input| input.metadata()).chain([stdin]).flatten();
    !target.file_type().is_char_device() && all.any(|input| (input.dev(), input.ino()) == (target.dev(), target.ino()))
}

#[cfg(not(unix))]
pub fn is_input(path: &Path, inputs: &[PathBuf]) -> bool {
    path.canonicalize().is_ok_and(|target| inputs.iter().flat_map(|input| input.canonicalize()).any(|it| it == target))
}

#[cfg(unix)]
fn create_private(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};

    const OWNER_ONLY: u32 = 0o600;
    let file = OpenOptions::new().write(true).create(true).truncate(false).mode(OWNER_ONLY).open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_file() {
        if metadata.permissions().mode() & 0o777 != OWNER_ONLY {
            file.set_permissions(PermissionsExt::from_mode(OWNER_ONLY))?;
        }
        file.set_len(0)?;
    }
    Ok(file)
}

#[cfg(not(unix))]
fn create_private(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create(true).truncate(true).open(path)
}
