//! Our findings beside the validation of real servers, on requests for which 7.6.2 and 8.0.1 agreed.

use std::io::{BufRead, BufReader};

use flate2::read::GzDecoder;
use serde::Deserialize;

use super::*;

#[derive(Deserialize)]
struct Trial {
    hex: String,
    collections: bool,
    refused: bool,
}

#[test]
fn what_a_server_took_has_no_error_and_nearly_all_that_it_refused_has_a_finding() {
    let lines =
        BufReader::new(GzDecoder::new(&include_bytes!("../../../testdata/validation-part.jsonl.gz")[..])).lines();
    let (mut decoder, mut refusals, mut missed) = (Decoder::default(), 0, Vec::new());
    for line in lines {
        let trial: Trial = serde_json::from_str(&line.unwrap()).unwrap();
        let frame = hex::decode(&trial.hex).unwrap();
        let context = Context { collections: trial.collections, ..CONTEXT };
        let decoded = decoder.decode(&Message::parse(&frame).unwrap(), &context);
        let worst = decoded.findings().iter().map(|finding| finding.severity).max();
        assert!(trial.refused || worst != Some(Severity::Error), "{}: {:?}", trial.hex, decoded.findings());
        refusals += usize::from(trial.refused);
        if trial.refused && worst < Some(Severity::Warning) {
            missed.push(trial.hex);
        }
    }
    assert!(refusals > 1000 && missed.len() * 200 <= refusals, "of {refusals}: {missed:#?}");
}
