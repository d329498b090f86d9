//! Gaps, changed bytes and noise.

use super::peers::{CLIENT, SERVER, Setup, Talk, suites};
use super::{Dice, Observer, Seen, tls12, tls13};
use crate::input::tls::fuzzing::{fuzz, record};

/// Watches a talk without the client's bytes from one (record, offset) up to another.
fn watch_with_gap(talk: &Talk, from: (usize, usize), to: (usize, usize)) -> Seen {
    let mut observer = Observer::with_log(&talk.log());
    let (first, last) = (&talk.records[from.0].1, &talk.records[to.0].1);
    let between = &talk.records[from.0..to.0];
    observer.push_all(&talk.records[..from.0]);
    observer.push(CLIENT, &first[..from.1]);
    let spanned: usize = between.iter().filter(|(side, _)| *side == CLIENT).map(|(_, record)| record.len()).sum();
    observer.gap(CLIENT, spanned + to.1 - from.1);
    between.iter().filter(|(side, _)| *side == SERVER).for_each(|(_, record)| observer.push(SERVER, record));
    observer.push(CLIENT, &last[to.1..]);
    observer.watch(&talk.records[to.0 + 1..])
}

#[test]
fn a_gap_inside_a_record_costs_that_record() {
    for suite in suites() {
        let mut talk = Setup::new(suite).connect();
        let [_, torn, _] = [&b"before "[..], &[7; 1000], b"after"].map(|bytes| talk.say(CLIENT, bytes));
        for end in [6, 500, talk.records[torn].1.len()] {
            let seen = watch_with_gap(&talk, (torn, 5), (torn, end));
            assert_eq!((seen.problems, seen.lost), (vec!["tls-gap"], vec![(CLIENT, Some(1000))]));
            assert_eq!(seen.plain[CLIENT], b"before after");
        }
    }
}

#[test]
fn finds_its_place_after_many_lost_records() {
    for suite in suites() {
        let mut talk = Setup::new(suite).connect();
        talk.say(CLIENT, b"before ");
        let lost: Vec<usize> = (0..500).map(|_| talk.say(CLIENT, b"x")).collect();
        talk.say(CLIENT, b"after");
        for start in [0, 3] {
            let seen = watch_with_gap(&talk, (lost[0], start), (lost[499], 9));
            assert_eq!((seen.problems, seen.lost), (vec!["tls-gap"], vec![(CLIENT, None)]));
            assert_eq!(seen.plain[CLIENT], b"before after");
        }
    }
}

#[test]
fn a_search_that_runs_out_goes_on_with_later_records() {
    let mut talk = Setup::new(tls13()).connect();
    talk.say(CLIENT, b"before");
    let lost: Vec<usize> = (0..2100).map(|_| talk.say(CLIENT, b"x")).collect();
    (0..20).for_each(|n| _ = talk.say(CLIENT, &[n; 16_000]));
    let seen = watch_with_gap(&talk, (lost[0], 0), (lost[2099], 9));
    assert!(seen.plain[CLIENT].ends_with(&[19; 16_000]) && !seen.plain[CLIENT].contains(&0));
}

#[test]
fn survives_a_lost_key_update() {
    let mut talk = Setup::new(tls13()).connect();
    let before = talk.say(CLIENT, b"before ");
    talk.update_keys(CLIENT);
    let lost = talk.say(CLIENT, b"lost");
    talk.say(CLIENT, b"after");
    assert_eq!(watch_with_gap(&talk, (before + 1, 0), (lost, 9)).plain[CLIENT], b"before after");
}

#[test]
fn survives_the_loss_of_any_record_but_a_hello() {
    for suite in [tls12(), tls13()] {
        let mut talk = Setup::new(suite).connect().chat();
        let last = talk.say(CLIENT, b"last");
        talk.say(SERVER, b"last");
        for index in 2..last {
            let mut observer = Observer::with_log(&talk.log());
            observer.push_all(&talk.records[..index]);
            observer.gap(talk.records[index].0, talk.records[index].1.len());
            let seen = observer.watch(&talk.records[index + 1..]);
            assert_eq!(seen.problems, ["tls-gap"], "{suite:?} record {index}");
            assert!(seen.plain.iter().all(|plain| plain.ends_with(b"last")), "{suite:?} record {index}");
        }
    }
}

#[test]
fn a_false_header_swallows_nothing() {
    let mut talk = Setup::new(tls13()).connect();
    let [_, lost, _] = [&b"before "[..], &[7; 100], b"after"].map(|bytes| talk.say(CLIENT, bytes));
    let len = talk.records[lost].1.len();
    talk.records[lost].1[len - 5..].copy_from_slice(&[23, 3, 3, 0x30, 0]);
    assert_eq!(watch_with_gap(&talk, (lost, 0), (lost, 50)).plain[CLIENT], b"before after");
}

#[test]
fn skips_a_changed_record() {
    for (suite, offset) in [(tls12(), 0), (tls12(), 20), (tls13(), 0), (tls13(), 20)] {
        let mut talk = Setup::new(suite).connect();
        let [_, changed, _] = [&b"before "[..], &[7; 100], b"after"].map(|bytes| talk.say(CLIENT, bytes));
        talk.records[changed].1[offset] ^= 0x40;
        let seen = Observer::with_log(&talk.log()).watch(&talk.records);
        assert_eq!((seen.problems, seen.lost), (vec!["tls-damaged"], vec![(CLIENT, None)]));
        assert_eq!(seen.plain[CLIENT], b"before after");
    }
}

#[test]
fn reports_an_end_inside_a_record() {
    let mut talk = Setup::new(tls13()).connect().chat();
    talk.records.last_mut().unwrap().1.pop();
    let seen = Observer::with_log(&talk.log()).watch(&talk.records);
    assert_eq!((seen.problems, seen.lost), (vec!["tls-cut-off"], vec![(SERVER, None)]));
}

#[test]
fn endless_gaps_and_false_records_take_bounded_work() {
    let talk = Setup::new(tls12()).connect().chat();
    let mut observer = Observer::with_log(&talk.log());
    observer.push_all(&talk.records);
    for _ in 0..10_000 {
        observer.gap(CLIENT, usize::MAX);
        observer.push(CLIENT, &record(23, &[1; 200]));
    }
    observer.push(SERVER, &[23, 3, 3, 0x40, 1].repeat(100_000));
    assert!(observer.finish().problems.starts_with(&["tls-gap", "tls-not-recovered"]));
}

#[test]
fn no_change_to_a_talk_panics_or_invents_plaintext() {
    let mut dice = Dice(2);
    for suite in [tls12(), tls13()] {
        let mut talk = Setup::new(suite).connect();
        (0..6).for_each(|n| _ = talk.say(n % 2, &[7; 50]));
        for _ in 0..300 {
            let mut records = talk.records.clone();
            for _ in 0..3 {
                let record = &mut records[dice.below(talk.records.len())].1;
                let offset = dice.below(record.len().min(120));
                record[offset] = dice.below(256) as u8;
            }
            let seen = Observer::with_log(&talk.log()).watch(&records);
            assert!(seen.plain.concat().iter().all(|&byte| byte == 7));
        }
    }
}

#[test]
fn noise_does_not_panic() {
    let mut dice = Dice(3);
    for _ in 0..100 {
        let noise: Vec<u8> = (0..1500).map(|_| [0, 3, 23, dice.below(256) as u8][dice.below(4)]).collect();
        fuzz(&noise);
    }
}
