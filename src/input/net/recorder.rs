//! A sink for tests and fuzzing: keeps what it is told, and panics if that breaks the contract of `StreamSink`.

use crate::stream::{Ending, FlowId, Gap, Notice, Opening, Side, Stamp, StreamSink};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Bytes(Vec<u8>),
    Gap(Gap),
}

#[derive(Debug)]
pub struct Recorded {
    pub opening: Opening,
    pub pieces: Vec<(Side, Piece, Stamp)>,
    pub notices: Vec<&'static str>,
    pub ending: Option<Ending>,
}

#[derive(Debug, Default)]
pub struct Recorder {
    /// In the order in which they opened.
    pub connections: Vec<Recorded>,
    /// Those about no connection.
    pub notices: Vec<&'static str>,
    /// The packet of each piece, over all connections.
    pub packets: Vec<u64>,
    open: Vec<Option<usize>>,
}

impl Recorder {
    fn connection(&mut self, flow: FlowId) -> &mut Recorded {
        &mut self.connections[self.open[flow.index()].expect("the connection is open")]
    }

    fn add(&mut self, flow: FlowId, side: Side, piece: Piece, at: Stamp) {
        self.packets.extend(at.packet.map(u64::from));
        self.connection(flow).pieces.push((side, piece, at));
    }

    pub fn assert_all_closed(&self) {
        assert!(self.connections.iter().all(|connection| connection.ending.is_some()));
    }
}

impl StreamSink for Recorder {
    fn open(&mut self, flow: FlowId, opening: Opening, _: Stamp) {
        assert!(flow.index() <= self.open.len(), "IDs are small");
        self.open.resize(self.open.len().max(flow.index() + 1), None);
        assert_eq!(self.open[flow.index()].replace(self.connections.len()), None);
        self.connections.push(Recorded { opening, pieces: Vec::new(), notices: Vec::new(), ending: None });
    }

    fn data(&mut self, flow: FlowId, side: Side, bytes: &[u8], at: Stamp) {
        assert!(!bytes.is_empty());
        self.add(flow, side, Piece::Bytes(bytes.to_vec()), at);
    }

    fn gap(&mut self, flow: FlowId, side: Side, gap: Gap, at: Stamp) {
        assert_ne!(gap.bytes, Some(0));
        self.add(flow, side, Piece::Gap(gap), at);
    }

    fn close(&mut self, flow: FlowId, ending: Ending, _: Stamp) {
        self.connection(flow).ending = Some(ending);
        self.open[flow.index()] = None;
    }

    fn notice(&mut self, notice: Notice<'_>, _: Stamp) {
        match notice.flow {
            Some(flow) => self.connection(flow).notices.push(notice.code),
            None => self.notices.push(notice.code),
        }
    }

    fn idle(&mut self) {}

    fn is_done(&self) -> bool {
        false
    }
}

#[cfg(test)]
impl Recorded {
    pub fn bytes(&self, side: Side) -> Vec<u8> {
        let pieces = self.pieces.iter().filter(|(sender, ..)| *sender == side);
        pieces
            .flat_map(|(_, piece, _)| if let Piece::Bytes(bytes) = piece { &bytes[..] } else { &[] })
            .copied()
            .collect()
    }

    /// Such as `>get <[5 Lost] <lue`, where `>` is the first side.
    pub fn transcript(&self) -> String {
        let word = |(side, piece, _): &(Side, Piece, Stamp)| {
            let arrow = if *side == Side::First { '>' } else { '<' };
            match piece {
                Piece::Bytes(bytes) => format!("{arrow}{}", bytes.escape_ascii()),
                Piece::Gap(Gap { bytes: Some(bytes), cause }) => format!("{arrow}[{bytes} {cause:?}]"),
                Piece::Gap(Gap { bytes: None, cause }) => format!("{arrow}[{cause:?}]"),
            }
        };
        self.pieces.iter().map(word).collect::<Vec<_>>().join(" ")
    }
}
