//! Whole connections, however they were set up.

use std::sync::Arc;

use aws_lc_rs::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};
use rustls::crypto::aws_lc_rs::{Ticketer, cipher_suite, kx_group};
use rustls::server::NoServerSessionStorage;
use rustls::{ConnectionTrafficSecrets, HandshakeKind};

use super::peers::{CLIENT, SERVER, Setup, suites};
use super::{Dice, Observer, tls12, tls13, without};
use crate::input::tls::fuzzing::{hellos, record};
use crate::input::tls::record::CHANGE_CIPHER_SPEC;
use crate::input::tls::record::{Sniff, sniff};

#[test]
fn reads_every_suite_in_any_segmentation() {
    let mut dice = Dice(1);
    for suite in suites() {
        let talk = Setup::new(suite).connect().chat();
        for largest in [1, 7, 1460, 70_000] {
            let mut observer = Observer::with_log(&talk.log());
            for flight in talk.records.chunk_by(|a, b| a.0 == b.0) {
                let bytes: Vec<u8> = flight.iter().flat_map(|(_, record)| record).copied().collect();
                let mut rest = &bytes[..];
                while !rest.is_empty() {
                    let len = rest.len().min(1 + dice.below(largest));
                    observer.push(flight[0].0, rest.split_off(..len).unwrap());
                }
            }
            observer.finish().assert_all_of(&talk);
        }
    }
}

#[test]
fn either_side_may_be_the_client() {
    for suite in [tls12(), tls13()] {
        let mut talk = Setup::new(suite).connect().chat();
        talk.records.iter_mut().for_each(|(side, _)| *side = 1 - *side);
        talk.said.reverse();
        Observer::with_log(&talk.log()).watch(&talk.records).assert_all_of(&talk);
    }
}

#[test]
fn joins_handshake_messages_across_records() {
    for suite in [tls12(), tls13()] {
        let mut setup = Setup::new(suite);
        (setup.client.max_fragment_size, setup.server.max_fragment_size) = (Some(32), Some(32));
        let talk = setup.connect().chat();
        Observer::with_log(&talk.log()).watch(&talk.records).assert_all_of(&talk);
    }
}

#[test]
fn follows_a_hello_retry_request() {
    let talk = Setup::with(tls13(), |server| server.kx_groups = vec![kx_group::SECP256R1]).connect().chat();
    assert_eq!(talk.peers[CLIENT].handshake_kind(), Some(HandshakeKind::FullWithHelloRetryRequest));
    Observer::with_log(&talk.log()).watch(&talk.records).assert_all_of(&talk);
}

#[test]
fn follows_key_updates() {
    for suite in suites().filter(|suite| suite.tls13().is_some()) {
        let mut talk = Setup::new(suite).connect();
        for side in [CLIENT, SERVER, SERVER] {
            talk.update_keys(side);
            talk.update_keys(side);
            talk = talk.chat();
        }
        Observer::with_log(&talk.log()).watch(&talk.records).assert_all_of(&talk);
    }
}

#[test]
fn reads_resumed_sessions() {
    for (suite, tickets) in [(tls12(), false), (tls12(), true), (tls13(), false), (tls13(), true)] {
        let mut setup = Setup::new(suite);
        if tickets {
            setup.server.ticketer = Ticketer::new().unwrap();
            setup.server.session_storage = Arc::new(NoServerSessionStorage {});
        }
        let [first, second, third] = [(); 3].map(|()| setup.connect().chat());
        assert_eq!(third.peers[CLIENT].handshake_kind(), Some(HandshakeKind::Resumed));
        Observer::with_log(&second.log()).watch(&second.records).assert_all_of(&second);
        if suite == tls12() {
            let mut observer = Observer::with_log(&first.log());
            for talk in [first, second, third] {
                observer.watch(&talk.records).assert_all_of(&talk);
            }
        }
    }
}

/// rustls does not renegotiate, so a second connection's handshake is sealed with the keys of the first.
#[test]
fn follows_a_renegotiation() {
    let mut setup = Setup::new(cipher_suite::TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256);
    setup.client.enable_secret_extraction = true;
    let (first, mut second) = (setup.connect().chat(), Setup::new(tls12()).connect().chat());
    let mut observer = Observer::with_log(&(first.log() + &second.log()));
    observer.push_all(&first.records);
    let [client, _] = first.peers;
    let secrets = client.dangerous_extract_secrets().unwrap();
    let mut old_keys = [Some(secrets.tx), Some(secrets.rx)];
    for (side, sent) in &mut second.records {
        let Some((sequence, ConnectionTrafficSecrets::Chacha20Poly1305 { key, iv })) = &mut old_keys[*side] else {
            continue;
        };
        let key = LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, key.as_ref()).unwrap());
        let nonce = Nonce::assume_unique_for_key(rustls::crypto::cipher::Nonce::new(iv, *sequence).0);
        let aad = Aad::from([&sequence.to_be_bytes()[..], &[sent[0], 3, 3], &sent[3..5]].concat());
        let mut body = sent[5..].to_vec();
        key.seal_in_place_append_tag(nonce, aad, &mut body).unwrap();
        *sent = record(sent[0], &body);
        *sequence += 1;
        if sent[0] == CHANGE_CIPHER_SPEC {
            old_keys[*side] = None;
        }
    }
    second.said = [CLIENT, SERVER].map(|side| [&first.said[side][..], &second.said[side]].concat());
    observer.watch(&second.records).assert_all_of(&second);
}

#[test]
fn needs_only_the_traffic_secrets() {
    let talk = Setup::new(tls13()).connect().chat();
    Observer::with_log(&without(&talk.log(), "HANDSHAKE")).watch(&talk.records).assert_all_of(&talk);
}

#[test]
fn reads_on_after_early_data() {
    for accepted in [true, false] {
        let mut setup = Setup::new(tls13());
        (setup.client.enable_early_data, setup.server.max_early_data_size) = (true, 1000);
        setup.connect();
        if !accepted {
            setup.server.session_storage = Arc::new(NoServerSessionStorage {});
        }
        let talk = setup.connect_with_early_data(b"early").chat();
        for log in [talk.log(), without(&talk.log(), "HANDSHAKE")] {
            let seen = Observer::with_log(&log).watch(&talk.records);
            assert_eq!((seen.problems, seen.lost), (vec!["tls-early-data"], vec![(CLIENT, None)]));
            assert!(seen.plain == talk.said);
        }
    }
}

#[test]
fn reports_a_late_start_once() {
    let talk = Setup::new(tls13()).connect().chat();
    let seen = Observer::with_log(&talk.log()).watch(&talk.records[talk.records.len() - 6..]);
    assert_eq!((seen.problems, seen.lost.len()), (vec!["tls-no-handshake"], 2));
}

#[test]
fn reports_what_it_cannot_decrypt_once() {
    for (version, suite, code) in [
        (0x0303, 0xc013, "tls-unsupported-suite"),
        (0x0304, 0x1304, "tls-unsupported-suite"),
        (0x0301, 0xc013, "tls-unsupported-version"),
    ] {
        let [client, server] = hellos(version, suite);
        let data = record(23, &[9; 40]);
        let seen = Observer::default().watch(&[(0, client), (1, server), (0, data.clone()), (1, data)]);
        assert_eq!(seen.problems, [code]);
    }
}

#[test]
fn sniffs_records_but_not_frames() {
    assert_eq!(sniff(&[22, 3, 1, 2, 0]), Sniff::Tls);
    assert_eq!(sniff(&[23, 3, 3, 0, 40, 1]), Sniff::Tls);
    assert_eq!(sniff(&[22, 3]), Sniff::TooShort);
    for other in [&[0x80][..], &[0x18, 3, 3, 0, 4], &[23, 3, 3, 0xff, 0], b"GET /"] {
        assert_eq!(sniff(other), Sniff::NotTls);
    }
}
