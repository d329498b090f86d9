//! Drives a session from arbitrary bytes.

use super::record::{HANDSHAKE, sniff};
use super::session::MAX_HELD_BYTES;
use super::{Event, KeyLog, Session};

/// The first byte chooses a handshake to start from. Each step after it is an action, a length and that many bytes.
pub fn fuzz(data: &[u8]) {
    let Some((&start, mut steps)) = data.split_first() else { return };
    let mut keys = KeyLog::default();
    let mut session = Session::default();
    let out = &mut |event: Event<'_>| {
        if let Event::Problem(problem) = event {
            assert!(!problem.to_string().is_empty());
        }
    };
    if start & 8 == 0 {
        keys.add_text(fixed_log().as_bytes());
    }
    if let Some(&(version, suite)) = [(3, 0xc02f), (3, 0xcca8), (4, 0x1301), (4, 0x1302)].get(usize::from(start & 7)) {
        for (side, hello) in hellos(0x0300 + version, suite).iter().enumerate() {
            session.push(side, hello, &mut keys, out);
        }
    }
    while let [action, len, rest @ ..] = steps {
        let (bytes, after) = rest.split_at(rest.len().min(usize::from(*len)));
        steps = after;
        let side = usize::from(action & 1);
        let _ = sniff(bytes);
        match action >> 1 & 15 {
            0 => session.gap(side, u64::from(*len) << (8 * (action >> 5)), &mut keys, out),
            1 => session.give_up(out),
            2 => keys.add_text(bytes),
            3 => {
                keys.add_text(fixed_log().as_bytes());
                session.retry(&mut keys, out);
            }
            kind @ 4..=11 => session.push(side, &record(20 + kind % 4, bytes), &mut keys, out),
            _ => session.push(side, bytes, &mut keys, out),
        }
        assert!(session.held_bytes() <= MAX_HELD_BYTES);
    }
    session.finish(&mut keys, out);
    assert!(!session.is_waiting() && session.held_bytes() == 0);
}

/// Secrets for a client random of zeros.
fn fixed_log() -> String {
    let line = |(label, len): (&str, usize)| format!("{label} {} {}\n", "00".repeat(32), "11".repeat(len));
    [
        ("CLIENT_RANDOM", 48),
        ("CLIENT_HANDSHAKE_TRAFFIC_SECRET", 32),
        ("CLIENT_TRAFFIC_SECRET_0", 32),
        ("SERVER_TRAFFIC_SECRET_0", 48),
    ]
    .map(line)
    .concat()
}

/// The smallest client and server hello that agree on a version and a suite.
pub fn hellos(version: u16, suite: u16) -> [Vec<u8>; 2] {
    let hello = |kind: u8, rest: &[&[u8]]| {
        let body = [&[3, 3][..], &[0; 32], &[0], &rest.concat()].concat();
        record(HANDSHAKE, &[&[kind, 0, 0, body.len() as u8][..], &body].concat())
    };
    let (suite, version) = (suite.to_be_bytes(), version.to_be_bytes());
    [hello(1, &[&[0, 2], &suite, &[1, 0]]), hello(2, &[&suite, &[0, 0, 6, 0, 43, 0, 2], &version])]
}

pub fn record(content_type: u8, body: &[u8]) -> Vec<u8> {
    [&[content_type, 3, 3][..], &(body.len() as u16).to_be_bytes(), body].concat()
}
