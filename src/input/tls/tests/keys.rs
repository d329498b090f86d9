//! Key logs: their forms, and keys that are late, missing or wrong.

use std::fs;
use std::io::Write;

use super::peers::{CLIENT, SERVER, Setup};
use super::{Observer, tls12, tls13, without};
use crate::input::tls::KeyLog;
use crate::input::tls::session::MAX_HELD_BYTES;

#[test]
fn reads_logs_as_editors_and_shells_leave_them() {
    let talk = Setup::new(tls13()).connect().chat();
    let log = format!("\u{feff}{}\n# café\n\n", talk.log()).replace('\n', "\r\n");
    let forms: [Vec<u8>; 6] = [
        log.to_uppercase().into(),
        log.to_lowercase().replace(' ', " \t").into(),
        log.replace('\n', "").into(),
        talk.log().trim_end().into(),
        log.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        log.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for form in forms {
        let mut observer = Observer::default();
        observer.keys.add_text(&form);
        assert_eq!(observer.keys.complaint(), None);
        observer.watch(&talk.records).assert_all_of(&talk);
    }
}

#[test]
fn counts_bad_lines_without_quoting_them() {
    let mut keys = KeyLog::default();
    keys.add_text(format!("# comment\r\nCLIENT_RANDOM {} abcdef\r\n{}", "00".repeat(32), "z".repeat(9000)).as_bytes());
    let complaint = keys.complaint().unwrap();
    assert!(keys.is_empty());
    assert!(complaint.contains("2 lines, the first at line 2") && !complaint.contains("abcdef"), "{complaint}");
}

#[test]
fn finds_a_master_secret_by_session_id() {
    let talk = Setup::new(tls12()).connect().chat();
    let session_id = hex::encode(&talk.records[1].1[44..76]);
    let log = format!("RSA Session-ID:{session_id} Master-Key:{}", talk.log().rsplit(' ').next().unwrap());
    Observer::with_log(&log).watch(&talk.records).assert_all_of(&talk);
}

#[test]
fn waits_for_a_log_that_grows_byte_by_byte() {
    for suite in [tls12(), tls13()] {
        let talk = Setup::new(suite).connect().chat();
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let mut observer = Observer::default();
        observer.keys.follow(file.path()).unwrap();
        observer.push_all(&talk.records);
        assert!(observer.session.is_waiting() && observer.session.held_bytes() > 40_000);
        for byte in talk.log().trim_end().bytes() {
            file.write_all(&[byte]).unwrap();
            observer.retry();
        }
        assert_eq!((observer.session.held_bytes(), observer.keys.complaint()), (0, None));
        let seen = observer.finish();
        seen.assert_all_of(&talk);
        assert_eq!(seen.order, Observer::with_log(&talk.log()).watch(&talk.records).order);
    }
}

#[test]
fn follows_a_log_that_appears_late_and_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("keys");
    let mut observer = Observer::default();
    assert!(observer.keys.follow(&path).is_err());
    for suite in [tls12(), tls13(), tls12()] {
        let talk = Setup::new(suite).connect().chat();
        fs::write(&path, talk.log()).unwrap();
        observer.watch(&talk.records).assert_all_of(&talk);
    }
}

#[test]
fn reports_a_missing_key_once_and_uses_it_if_it_comes() {
    for suite in [tls12(), tls13()] {
        let mut talk = Setup::new(suite).connect().chat();
        let late = talk.say(CLIENT, b"late");
        let mut observer = Observer::default();
        observer.push_all(&talk.records[..late]);
        observer.give_up();
        assert!(!observer.session.is_waiting());
        observer.keys.add_text(talk.log().as_bytes());
        let seen = observer.watch(&talk.records[late..]);
        assert_eq!((seen.problems, seen.lost.len()), (vec!["tls-no-key"], 2));
        assert_eq!(seen.plain[CLIENT], b"late");
    }
}

#[test]
fn reads_the_side_whose_secrets_it_has() {
    let talk = Setup::new(tls13()).connect().chat();
    let mut observer = Observer::with_log(&without(&talk.log(), "SERVER"));
    observer.push_all(&talk.records);
    observer.give_up();
    assert_eq!((observer.seen.problems, observer.seen.lost), (vec!["tls-no-key"], vec![(SERVER, None)]));
    assert!(observer.seen.plain[CLIENT] == talk.said[CLIENT]);
}

#[test]
fn holds_no_more_than_its_cap() {
    let mut talk = Setup::new(tls13()).connect();
    let large = talk.say(CLIENT, &[0; 16_000]);
    let mut observer = Observer::default();
    observer.push_all(&talk.records);
    for _ in 0..MAX_HELD_BYTES / 16_000 {
        observer.push_all(&talk.records[large..]);
        assert!(observer.session.held_bytes() <= MAX_HELD_BYTES);
    }
    assert_eq!((observer.session.held_bytes(), observer.seen.problems), (0, vec!["tls-no-key"]));
}

#[test]
fn reports_a_wrong_key_once() {
    for (suite, dropped) in [(tls12(), "#"), (tls13(), "#"), (tls13(), "HANDSHAKE")] {
        let talk = Setup::new(suite).connect().chat();
        let spoil = |line: &str| format!("{}00000000\n", &line[..line.len() - 8]);
        let log: String = without(&talk.log(), dropped).lines().map(spoil).collect();
        let seen = Observer::with_log(&log).watch(&talk.records);
        assert_eq!((seen.problems, seen.order), (vec!["tls-wrong-key"], vec![]));
    }
}
