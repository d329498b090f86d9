mod damage;
mod handshakes;
mod keys;
mod peers;
mod stage;

use rustls::SupportedCipherSuite;
use rustls::crypto::aws_lc_rs::cipher_suite;

use self::peers::Talk;
use super::{Event, KeyLog, Session};

fn tls12() -> SupportedCipherSuite {
    cipher_suite::TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256
}

fn tls13() -> SupportedCipherSuite {
    cipher_suite::TLS13_AES_256_GCM_SHA384
}

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }
}

#[derive(Default)]
struct Seen {
    plain: [Vec<u8>; 2],
    /// The side of each piece of plaintext.
    order: Vec<usize>,
    lost: Vec<(usize, Option<u64>)>,
    problems: Vec<&'static str>,
}

impl Seen {
    fn note(&mut self, event: Event<'_>) {
        match event {
            Event::Plain { side, bytes } => {
                self.plain[side].extend_from_slice(bytes);
                self.order.push(side);
            }
            Event::Lost { side, bytes } => self.lost.push((side, bytes)),
            Event::Problem(problem) => self.problems.push(problem.code()),
            Event::At(_) => {}
        }
    }

    #[track_caller]
    fn assert_all_of(&self, talk: &Talk) {
        assert_eq!((&self.problems[..], &self.lost[..]), (&[][..], &[][..]));
        assert!(self.plain == talk.said);
    }
}

#[derive(Default)]
struct Observer {
    session: Session,
    keys: KeyLog,
    seen: Seen,
}

impl Observer {
    fn with_log(log: &str) -> Self {
        let mut observer = Self::default();
        observer.keys.add_text(log.as_bytes());
        observer
    }

    fn push(&mut self, side: usize, bytes: &[u8]) {
        self.session.push(side, bytes, &mut self.keys, &mut |event| self.seen.note(event));
    }

    fn push_all(&mut self, records: &[(usize, Vec<u8>)]) {
        records.iter().for_each(|(side, record)| self.push(*side, record));
    }

    fn gap(&mut self, side: usize, missing: usize) {
        self.session.gap(side, missing as u64, &mut self.keys, &mut |event| self.seen.note(event));
    }

    fn retry(&mut self) {
        self.session.retry(&mut self.keys, &mut |event| self.seen.note(event));
    }

    fn give_up(&mut self) {
        self.session.give_up(&mut |event| self.seen.note(event));
    }

    /// Ends the connection and keeps the keys for another.
    fn finish(&mut self) -> Seen {
        std::mem::take(&mut self.session).finish(&mut self.keys, &mut |event| self.seen.note(event));
        std::mem::take(&mut self.seen)
    }

    fn watch(&mut self, records: &[(usize, Vec<u8>)]) -> Seen {
        self.push_all(records);
        self.finish()
    }
}

fn without(log: &str, word: &str) -> String {
    log.split_inclusive('\n').filter(|line| !line.contains(word)).collect()
}
