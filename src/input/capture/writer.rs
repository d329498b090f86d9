//! Writes packets to a pcapng file.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use pcap_parser::OptionCode;

use super::pcapng::{BYTE_ORDER_MARK, ENHANCED_PACKET, FRAMING, INTERFACE, SECTION_HEADER};
use crate::input::net::LinkType;
use crate::stream::Timestamp;

const FLUSH_SIZE: usize = 128 << 10;
const NANOSECOND_RESOLUTION: u8 = 9;

/// Only whole blocks reach the file, so it is readable however the process ends.
pub struct Writer {
    file: File,
    path: PathBuf,
    blocks: Vec<u8>,
    written: u64,
    /// The link type of each interface described so far.
    interfaces: Vec<LinkType>,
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
        let mut writer = Writer { file, path: path.into(), blocks: Vec::new(), written: 0, interfaces: Vec::new() };
        let (version, unknown_length) = ([1, 0, 0, 0], [0xff; 8]);
        let program = option(OptionCode::ShbUserAppl, concat!("mcbp-dump ", env!("CARGO_PKG_VERSION")).as_bytes());
        writer.block(SECTION_HEADER, &[&BYTE_ORDER_MARK.to_le_bytes(), &version, &unknown_length, &program]);
        writer.flush()?;
        Ok(writer)
    }

    /// Describes an interface of this link type, if the file has none yet. libpcap refuses a file without any.
    pub fn interface(&mut self, link: LinkType) -> u32 {
        let known = self.interfaces.iter().position(|&known| known == link);
        known.unwrap_or_else(|| {
            let (reserved, no_snaplen) = ([0; 2], [0; 4]);
            let resolution = option(OptionCode::IfTsresol, &[NANOSECOND_RESOLUTION]);
            self.block(INTERFACE, &[&link.0.to_le_bytes(), &reserved, &no_snaplen, &resolution]);
            self.interfaces.push(link);
            self.interfaces.len() - 1
        }) as u32
    }

    pub fn packet(&mut self, link: LinkType, time: Timestamp, data: &[u8], wire_length: u32) -> Result<()> {
        let nanos = time.0.max(0).cast_unsigned();
        let header = [self.interface(link), (nanos >> 32) as u32, nanos as u32, data.len() as u32, wire_length];
        self.block(ENHANCED_PACKET, &[header.map(u32::to_le_bytes).as_flattened(), data]);
        if self.blocks.len() >= FLUSH_SIZE { self.flush() } else { Ok(()) }
    }

    /// Records how many packets the kernel dropped on the first interface, and writes what is left.
    #[cfg(target_os = "linux")]
    pub fn finish(mut self, dropped: u64) -> Result<()> {
        let nanos = Timestamp::now().0.cast_unsigned();
        let header = [0, (nanos >> 32) as u32, nanos as u32].map(u32::to_le_bytes);
        let count = option(OptionCode::IsbOsDrop, &dropped.to_le_bytes());
        self.block(super::pcapng::STATISTICS, &[header.as_flattened(), &count]);
        self.flush()
    }

    #[cfg(target_os = "linux")]
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn flush(&mut self) -> Result<()> {
        let result = self.file.write_all(&self.blocks);
        match result {
            Ok(()) => self.written += self.blocks.len() as u64,
            // Takes back half a block, where the file is of a kind that allows it.
            Err(_) => _ = self.file.set_len(self.written),
        }
        self.blocks.clear();
        result.with_context(|| format!("cannot write to {}", self.path.display()))
    }

    fn block(&mut self, kind: u32, parts: &[&[u8]]) {
        let body = parts.iter().map(|part| part.len()).sum::<usize>().next_multiple_of(4);
        let length = ((FRAMING + body) as u32).to_le_bytes();
        self.blocks.extend(kind.to_le_bytes());
        self.blocks.extend(length);
        parts.iter().for_each(|part| self.blocks.extend_from_slice(part));
        self.blocks.resize(self.blocks.len().next_multiple_of(4), 0);
        self.blocks.extend(length);
    }
}

/// A list of one option, with its end mark.
fn option(code: OptionCode, value: &[u8]) -> Vec<u8> {
    let mut list = [&code.0.to_le_bytes(), &(value.len() as u16).to_le_bytes(), value].concat();
    list.resize(list.len().next_multiple_of(4) + 4, 0);
    list
}

#[cfg(unix)]
fn is_input(path: &Path, inputs: &[PathBuf]) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let Ok(target) = path.metadata() else { return false };
    let stdin = io::stdin().as_fd().try_clone_to_owned().and_then(|stdin| File::from(stdin).metadata());
    let mut all = inputs.iter().map(|input| input.metadata()).chain([stdin]).flatten();
    !target.file_type().is_char_device() && all.any(|input| (input.dev(), input.ino()) == (target.dev(), target.ino()))
}

#[cfg(not(unix))]
fn is_input(path: &Path, inputs: &[PathBuf]) -> bool {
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
