//! A scripted cluster that gives DCP streams.

use super::cluster::{Cluster, Peer, Release, Setup, Then};
use super::wire::{Frame, number, op, status};

/// The stream flag.
pub const ACTIVE_ONLY: u64 = 0x10;
/// The reason for a stream's end.
pub const STATE_CHANGED: u32 = 2;
/// Every vbucket's newest seqno.
pub const HIGH_SEQNO: u64 = 100;
/// Every vbucket's history: UUIDs with the seqnos where they start, newest first.
pub const BRANCHES: [[u64; 2]; 2] = [[0xbbbb, 60], [0xaaaa, 0]];

/// It accepts each stream at its vbucket's node and then sends nothing, unless `script` answers first. As 4.6, it
/// ignores ACTIVE_VB_ONLY, so with replicas every node accepts.
pub fn start(setup: Setup, script: impl Fn(&Peer, &Frame) -> Then + Send + Sync + 'static) -> Cluster {
    let vbuckets = setup.vbuckets;
    let serves_replicas = setup.release == Release::V4_6 && setup.replicas > 0;
    Cluster::scripted(setup, move |peer, request| {
        let scripted = script(peer, request);
        if !matches!(scripted, Then::Usual) {
            return scripted;
        }
        Then::Send(match request.opcode {
            op::DCP_OPEN | op::DCP_CONTROL | op::DCP_CLOSE_STREAM => vec![request.reply(status::SUCCESS)],
            op::DCP_STREAM_REQ if serves_replicas => vec![accept(request)],
            op::DCP_STREAM_REQ | op::DCP_GET_FAILOVER_LOG => vec![peer.redirect(request).unwrap_or(accept(request))],
            op::DCP_BUFFER_ACKNOWLEDGEMENT => vec![],
            op::GET_ALL_VB_SEQNOS => {
                let entry = |vbucket: u16| [&vbucket.to_be_bytes()[..], &HIGH_SEQNO.to_be_bytes()].concat();
                vec![request.reply(status::SUCCESS).value((0..vbuckets).flat_map(entry).collect::<Vec<_>>())]
            }
            _ => return Then::Usual,
        })
    })
}

fn numbers(numbers: &[u64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_be_bytes()).collect()
}

/// Success, with the failover log.
pub fn accept(request: &Frame) -> Frame {
    request.reply(status::SUCCESS).value(numbers(BRANCHES.as_flattened()))
}

/// Of a stream request: its flags, start, UUID, and the snapshot's start and end.
pub fn position(request: &Frame) -> [u64; 5] {
    [0..4, 8..16, 24..32, 32..40, 40..48].map(|range| number(&request.extras[range]))
}

fn message(stream: &Frame, opcode: u8) -> Frame {
    Frame { vbucket: stream.vbucket, opaque: stream.opaque, ..Frame::request(opcode) }
}

pub fn marker(stream: &Frame, start: u64, end: u64) -> Frame {
    message(stream, op::DCP_SNAPSHOT_MARKER).extras([numbers(&[start, end]), vec![0, 0, 0, 1]].concat())
}

/// In the default collection, under the key `doc-VBUCKET-SEQNO`.
pub fn mutation(stream: &Frame, seqno: u64) -> Frame {
    let extras = [numbers(&[seqno, 1]), vec![0; 15]].concat();
    message(stream, op::DCP_MUTATION).extras(extras).key(format!("\0doc-{}-{seqno}", stream.vbucket))
}

pub fn end(stream: &Frame, reason: u32) -> Frame {
    message(stream, op::DCP_STREAM_END).extras(reason.to_be_bytes())
}
