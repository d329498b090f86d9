//! The pcapng format.
//!
//! Blocks that describe the capture go through `pcap_parser`. Those that carry bytes are read here, because it
//! allocates for the options of each.

use std::io::BufRead;

use pcap_parser::{Block, InterfaceDescriptionBlock, OptionCode, PcapNGOption, parse_block_be, parse_block_le};

use super::reader::{ByteOrder, PacketRecord, Record, whole};
use super::{Buffer, Fault};
use crate::input::net::LinkType;
use crate::stream::Timestamp;

pub(super) const SECTION_HEADER: u32 = pcap_parser::SHB_MAGIC;
pub(super) const INTERFACE: u32 = pcap_parser::IDB_MAGIC;
pub(super) const ENHANCED_PACKET: u32 = pcap_parser::EPB_MAGIC;
pub(super) const BYTE_ORDER_MARK: u32 = pcap_parser::BOM_MAGIC;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = pcap_parser::SPB_MAGIC;
pub(super) const STATISTICS: u32 = pcap_parser::ISB_MAGIC;
const SECRETS: u32 = pcap_parser::DSB_MAGIC;
const TLS_KEY_LOG: u32 = pcap_parser::SecretsType::TlsKeyLog.0;

/// A block's type, and its length at both ends.
pub(super) const FRAMING: usize = 12;
const MAX_DESCRIPTION_LENGTH: usize = 4 << 20;
const MAX_INTERFACES: usize = 1 << 16;
const NANOS_PER_SECOND: u128 = 1_000_000_000;

#[derive(Default)]
pub(super) struct Pcapng {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    dropped_in_earlier_sections: u64,
}

struct Interface {
    link: LinkType,
    snaplen: u32,
    ticks_per_second: u128,
    /// Where that is a whole number, which spares a division for each packet.
    nanos_per_tick: Option<u64>,
    offset_seconds: i64,
    dropped: u64,
}

/// The byte order of the section whose header starts here.
pub(super) fn section_order(header: &[u8]) -> Option<ByteOrder> {
    [ByteOrder::Little, ByteOrder::Big].into_iter().find(|order| order.u32(header, 8) == BYTE_ORDER_MARK)
}

impl Pcapng {
    #[inline]
    pub fn next_record(&mut self, input: &mut Buffer<'_>) -> Result<Option<Record>, Fault> {
        while !input.peek(1)?.is_empty() {
            let position = input.position();
            let corrupt = |cause| Fault::Corrupt(position, cause);
            let start = whole(input, FRAMING)?;
            let kind = self.order.u32(start, 0);
            if kind == SECTION_HEADER {
                self.order = section_order(start).ok_or_else(|| corrupt("a section has no byte order".into()))?;
            }
            let length = self.order.u32(start, 4) as usize;
            if length < FRAMING || !length.is_multiple_of(4) {
                return Err(corrupt(format!("a block claims the impossible length {length}")));
            }
            let repeated = self.order.u32(whole(input, length)?, length - 4) as usize;
            if repeated != length {
                return Err(corrupt(format!("a block starts with the length {length} and ends with {repeated}")));
            }
            let record = match kind {
                ENHANCED_PACKET | OBSOLETE_PACKET | SIMPLE_PACKET | SECRETS => self.read_contents(kind, input, length),
                SECTION_HEADER | INTERFACE | STATISTICS => self.describe(&input.unread()[..length]).map(|()| None),
                _ => Ok(None),
            };
            input.consume(length);
            let skipped = |cause| Fault::Skipped { offset: position, length: length as u64, cause };
            if let Some(record) = record.map_err(skipped)? {
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    pub fn dropped(&self) -> u64 {
        self.interfaces.iter().fold(self.dropped_in_earlier_sections, |sum, each| sum.saturating_add(each.dropped))
    }

    /// Whether a whole block of a kind that matters starts here.
    pub fn starts_block(&self, bytes: &[u8]) -> bool {
        let order = match self.order.u32(bytes, 0) {
            SECTION_HEADER => section_order(bytes),
            INTERFACE | ENHANCED_PACKET | OBSOLETE_PACKET | SIMPLE_PACKET | SECRETS => Some(self.order),
            _ => None,
        };
        order.is_some_and(|order| {
            let length = order.u32(bytes, 4);
            length as usize > FRAMING && length.is_multiple_of(4) && order.u32(bytes, length as usize - 4) == length
        })
    }

    #[inline]
    fn read_contents(&self, kind: u32, input: &Buffer<'_>, length: usize) -> Result<Option<Record>, String> {
        let (order, block) = (self.order, &input.unread()[..length - 4]);
        let contents = |offset: usize, count: u32| match block.len().checked_sub(offset) {
            Some(room) if count as usize <= room => Ok(input.span(offset, count as usize)),
            _ => Err(format!("a block of {length} bytes claims to hold {count}")),
        };
        if kind == SECRETS {
            let secrets = contents(16, order.u32(block, 12))?;
            return Ok((order.u32(block, 8) == TLS_KEY_LOG).then_some(Record::Secrets(secrets)));
        }
        let id = match kind {
            SIMPLE_PACKET => 0,
            OBSOLETE_PACKET => order.number::<2>(block, 8),
            _ => order.number::<4>(block, 8),
        };
        let Some(interface) = self.interfaces.get(id as usize) else {
            return Err(format!("a packet names interface {id}, which the file does not describe"));
        };
        let (time, data, wire_length) = if kind == SIMPLE_PACKET {
            let wire_length = order.u32(block, 8);
            let room = block.len().saturating_sub(12) as u32;
            (None, contents(12, wire_length.min(interface.snaplen).min(room))?, wire_length)
        } else {
            let ticks = order.number::<4>(block, 12) << 32 | order.number::<4>(block, 16);
            (interface.time(ticks), contents(28, order.u32(block, 20))?, order.u32(block, 24))
        };
        Ok(Some(Record::Packet(PacketRecord { time, link: interface.link, data, wire_length })))
    }

    #[cold]
    fn describe(&mut self, block: &[u8]) -> Result<(), String> {
        if block.len() > MAX_DESCRIPTION_LENGTH {
            return Err(format!("a block of metadata is over the limit of {} MiB", MAX_DESCRIPTION_LENGTH >> 20));
        }
        let parsed = if self.order == ByteOrder::Big { parse_block_be(block) } else { parse_block_le(block) };
        match parsed.map_err(|_| "a block is too short for its type")?.1 {
            Block::SectionHeader(section) if section.major_version != 1 => {
                return Err(format!("pcapng version {} is unknown", section.major_version));
            }
            Block::SectionHeader(_) => {
                self.dropped_in_earlier_sections = self.dropped();
                self.interfaces.clear();
            }
            Block::InterfaceDescription(_) if self.interfaces.len() == MAX_INTERFACES => {
                return Err(format!("a section is over the limit of {MAX_INTERFACES} interfaces"));
            }
            Block::InterfaceDescription(block) => self.interfaces.push(Interface::new(&block, self.order)),
            Block::InterfaceStatistics(block) => {
                if let Some(interface) = self.interfaces.get_mut(block.if_id as usize) {
                    let count = |code| wide_option(&block.options, code, self.order).filter(|&count| count != u64::MAX);
                    let counts = [OptionCode::IsbIfDrop, OptionCode::IsbOsDrop].into_iter().filter_map(count);
                    // Each block counts from the start of the capture.
                    interface.dropped = counts.fold(0, u64::saturating_add).max(interface.dropped);
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// The parser reads these as little-endian in any file.
fn wide_option(options: &[PcapNGOption<'_>], code: OptionCode, order: ByteOrder) -> Option<u64> {
    options.iter().find(|option| option.code == code).map(|option| order.number::<8>(option.value(), 0))
}

impl Interface {
    fn new(block: &InterfaceDescriptionBlock<'_>, order: ByteOrder) -> Interface {
        let base: u128 = if block.if_tsresol & 0x80 == 0 { 10 } else { 2 };
        let ticks_per_second = base.saturating_pow((block.if_tsresol & 0x7f).into());
        Interface {
            link: LinkType(block.linktype.0 as u16),
            snaplen: if block.snaplen == 0 { u32::MAX } else { block.snaplen },
            ticks_per_second,
            nanos_per_tick: NANOS_PER_SECOND
                .is_multiple_of(ticks_per_second)
                .then_some((NANOS_PER_SECOND / ticks_per_second) as u64),
            offset_seconds: wide_option(&block.options, OptionCode::IfTsoffset, order).unwrap_or(0).cast_signed(),
            dropped: 0,
        }
    }

    /// `None` for a time that is centuries away.
    #[inline]
    fn time(&self, ticks: u64) -> Option<Timestamp> {
        let nanos = match self.nanos_per_tick {
            Some(each) => u128::from(ticks) * u128::from(each),
            None => u128::from(ticks) * NANOS_PER_SECOND / self.ticks_per_second,
        };
        let offset = i128::from(self.offset_seconds) * NANOS_PER_SECOND.cast_signed();
        i64::try_from(nanos.cast_signed() + offset).ok().map(Timestamp)
    }
}
