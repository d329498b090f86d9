//! A stale cluster map.
//!
//! When a vbucket moves, the requests that are on their way get NOT_MY_VBUCKET, and the client learns the new map from
//! that. This is normal. The map is stale if the client asks for the same vbucket again and again after it has been
//! refused, or if a large share of all its calls is refused.

use foldhash::HashMap;

use super::{Diagnosis, HARM_OF_A_RETRY, Occurrences, harm, is_at_least_percent};
use crate::commands::stats::FilterWords;
use crate::frame::{ConnectionNumber, DiagnosisCode, Frame, FrameNumber};
use crate::output::units::{count, grouped};
use crate::protocol::{Status, Vbucket};

const MIN_ROUNDS: u64 = 5;
const MIN_REFUSALS: u64 = 10;
const MIN_PERCENT_OF_CALLS: u64 = 5;
/// Pairs of a connection and a vbucket. When there are more, all start again from no round.
const MAX_REFUSED_VBUCKETS: usize = 28_000;

/// A round is a request that was sent after the refusal of the round before, and was refused too.
#[derive(Default)]
struct Rounds {
    count: u64,
    latest_refusal: FrameNumber,
}

#[derive(Default)]
pub struct StaleMaps {
    seen: Occurrences,
    rounds: HashMap<(ConnectionNumber, Vbucket), Rounds>,
    most_rounds: Option<(u64, Vbucket)>,
}

impl StaleMaps {
    #[cold]
    pub fn refusal(&mut self, reply: &Frame) {
        self.seen.add_exchange(reply);
        let Some(vbucket) = reply.request.and_then(|request| request.header.vbucket()) else { return };
        if self.rounds.len() >= MAX_REFUSED_VBUCKETS {
            self.rounds.clear();
        }
        let rounds = self.rounds.entry((reply.connection.number, vbucket)).or_default();
        if reply.exchange() > rounds.latest_refusal {
            rounds.count += 1;
            rounds.latest_refusal = reply.number;
        }
        if self.most_rounds.is_none_or(|(most, _)| rounds.count > most) {
            self.most_rounds = Some((rounds.count, vbucket));
        }
    }

    pub fn diagnosis(&self, calls: u64) -> Option<Diagnosis> {
        let refusals = self.seen.count;
        let repeated = self.most_rounds.filter(|(rounds, _)| *rounds >= MIN_ROUNDS);
        let are_many = refusals >= MIN_REFUSALS && is_at_least_percent(refusals, MIN_PERCENT_OF_CALLS, calls);
        if repeated.is_none() && !are_many {
            return None;
        }
        let mut what = format!("{} went to the wrong node, and got NOT_MY_VBUCKET.", count(refusals, "request"));
        if let Some((rounds, vbucket)) = repeated {
            let again = grouped(rounds - 1);
            what += &format!(
                " After a refusal, a client asked the same node {again} more times for vbucket {}.",
                vbucket.0
            );
        }
        let filter = FilterWords::default().statuses([Status::NOT_MY_VBUCKET]);
        Some(Diagnosis::new(DiagnosisCode::StaleClusterMap, &self.seen, what, filter, harm(HARM_OF_A_RETRY, refusals)))
    }
}
