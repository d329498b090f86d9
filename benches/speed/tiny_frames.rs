//! A seeded capture of the opposite shape to a busy node's: very many connections, and frames of a few bytes.

use fastrand::Rng;

use crate::support::capture::{Capture, End};
use crate::support::wire::{Frame, op, status};

const CONNECTIONS: u32 = 5000;
const KEYS: u32 = 1_000_000;

/// Each round sends requests on some connections, and then their replies. Each frame has a packet of its own.
pub fn capture(frames: usize) -> Vec<u8> {
    let (mut capture, mut random) = (Capture::default(), Rng::with_seed(11211));
    let mut links: Vec<_> = (0..CONNECTIONS).map(|number| capture.open(number)).collect();
    let mut calls_left = frames / 2;
    while calls_left > 0 {
        let count = random.usize(1..=16).min(calls_left);
        let calls: Vec<_> = (0..count).map(|_| (random.usize(..links.len()), exchange(&mut random))).collect();
        for (link, (request, _)) in &calls {
            capture.wait(2).send(&mut links[*link], End::Client, request);
        }
        for (link, (_, reply)) in &calls {
            capture.wait(2).send(&mut links[*link], End::Server, reply);
        }
        calls_left -= count;
    }
    capture.bytes
}

fn exchange(random: &mut Rng) -> (Frame, Frame) {
    let request = Frame { opaque: random.u32(..), ..Frame::request(op::GET).key(format!("k{}", random.u32(..KEYS))) };
    let reply = request.reply(status::SUCCESS).extras([0; 4]).value(random.u16(..).to_string());
    (request, Frame { cas: random.u32(1..).into(), ..reply })
}
