//! Makes the blocks of a pcapng file in memory.

use pcap_parser::OptionCode;

use super::pcapng::{BYTE_ORDER_MARK, ENHANCED_PACKET, FRAMING, INTERFACE, SECTION_HEADER, STATISTICS};
use crate::input::net::LinkType;
use crate::stream::Timestamp;

const NANOSECOND_RESOLUTION: u8 = 9;

pub struct Blocks {
    /// Whole blocks, little-endian. Their owner takes them away as it likes.
    pub bytes: Vec<u8>,
    /// The link type of each interface described so far.
    interfaces: Vec<LinkType>,
}

impl Blocks {
    pub fn new_section() -> Blocks {
        let mut blocks = Blocks { bytes: Vec::new(), interfaces: Vec::new() };
        let (version, unknown_length) = ([1, 0, 0, 0], [0xff; 8]);
        let program = option(OptionCode::ShbUserAppl, concat!("mcbp-dump ", env!("CARGO_PKG_VERSION")).as_bytes());
        blocks.block(SECTION_HEADER, &[&BYTE_ORDER_MARK.to_le_bytes(), &version, &unknown_length, &program], 0);
        blocks
    }

    /// Describes an interface of this link type, if there is none yet, and returns its number.
    pub fn interface(&mut self, link: LinkType) -> u32 {
        let known = self.interfaces.iter().position(|&known| known == link);
        known.unwrap_or_else(|| {
            let (reserved, no_snaplen) = ([0; 2], [0; 4]);
            let resolution = option(OptionCode::IfTsresol, &[NANOSECOND_RESOLUTION]);
            self.block(INTERFACE, &[&link.0.to_le_bytes(), &reserved, &no_snaplen, &resolution], 0);
            self.interfaces.push(link);
            self.interfaces.len() - 1
        }) as u32
    }

    pub fn packet(&mut self, link: LinkType, time: Timestamp, data: &[u8], wire_length: u32) {
        let header = self.packet_header(link, time, data.len(), wire_length);
        self.block(ENHANCED_PACKET, &[header.as_flattened(), data], 0);
    }

    /// Returns where in `bytes` its block and its data start.
    pub fn packet_of_zeros(
        &mut self,
        link: LinkType,
        time: Timestamp,
        length: usize,
        wire_length: u32,
    ) -> (usize, usize) {
        let header = self.packet_header(link, time, length, wire_length);
        let block = self.bytes.len();
        (block, self.block(ENHANCED_PACKET, &[header.as_flattened()], length))
    }

    /// Records how many packets the kernel had dropped on the first interface at `time`.
    pub fn statistics(&mut self, time: Timestamp, dropped: u64) {
        let [high, low] = halves(time);
        let count = option(OptionCode::IsbOsDrop, &dropped.to_le_bytes());
        self.block(STATISTICS, &[[0, high, low].map(u32::to_le_bytes).as_flattened(), &count], 0);
    }

    fn packet_header(&mut self, link: LinkType, time: Timestamp, length: usize, wire_length: u32) -> [[u8; 4]; 5] {
        let [high, low] = halves(time);
        [self.interface(link), high, low, length as u32, wire_length].map(u32::to_le_bytes)
    }

    /// Its body is `parts` and then a number of zeros. Returns where those start.
    #[inline]
    fn block(&mut self, kind: u32, parts: &[&[u8]], zeros: usize) -> usize {
        let body = parts.iter().map(|part| part.len()).sum::<usize>() + zeros;
        let length = ((FRAMING + body.next_multiple_of(4)) as u32).to_le_bytes();
        self.bytes.extend(kind.to_le_bytes());
        self.bytes.extend(length);
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part));
        let start_of_zeros = self.bytes.len();
        self.bytes.resize((start_of_zeros + zeros).next_multiple_of(4), 0);
        self.bytes.extend(length);
        start_of_zeros
    }
}

fn halves(time: Timestamp) -> [u32; 2] {
    let nanos = time.0.max(0).cast_unsigned();
    [(nanos >> 32) as u32, nanos as u32]
}

/// A list of one option, with its end mark.
fn option(code: OptionCode, value: &[u8]) -> Vec<u8> {
    let mut list = [&code.0.to_le_bytes(), &(value.len() as u16).to_le_bytes(), value].concat();
    list.resize(list.len().next_multiple_of(4) + 4, 0);
    list
}
