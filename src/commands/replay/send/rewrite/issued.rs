//! What the target issued in place of each value that the captured server did.

use std::collections::VecDeque;

use crate::commands::replay::job::{Document, Subject};
use crate::commands::replay::outcome::{Captured, Digest, Issued, Outcome, Reply, Token};
use crate::protocol::{Cas, Status, Vbucket};
use crate::recent::Recent;

const MAX_CAS_VALUES: usize = 100_000;
const MAX_TOKENS: usize = 20_000;

#[derive(Clone, Copy, Debug)]
pub struct Substitute {
    pub issued: Issued,
    pub vbucket: Vbucket,
    /// What a scan has returned so far.
    pub items: Digest,
    pub is_complete: bool,
}

pub struct Substitutes {
    /// A CAS is unique only for its document.
    cas: Recent<(Document, Cas), Cas, MAX_CAS_VALUES>,
    /// Nearly every reply has a CAS and few are asked for, so they enter the map only when one is.
    new_cas: VecDeque<((Document, Cas), Cas)>,
    tokens: Recent<Token, Option<Substitute>, MAX_TOKENS>,
}

impl Default for Substitutes {
    fn default() -> Substitutes {
        Substitutes {
            cas: Recent::reserved(),
            new_cas: VecDeque::with_capacity(MAX_CAS_VALUES),
            tokens: Recent::default(),
        }
    }
}

impl Substitutes {
    /// `vbucket` is the one that the live request went to.
    pub fn learn(&mut self, subject: &Subject, captured: &Captured, live: Option<&Reply>, vbucket: Vbucket) {
        let Some(captured) = captured.outcome().and_then(Outcome::reply) else { return };
        if let (Some(document), Some(live)) = (subject.document, live)
            && captured.cas != Cas(0)
            && live.cas != Cas(0)
        {
            if self.new_cas.len() == MAX_CAS_VALUES {
                self.new_cas.pop_front();
            }
            self.new_cas.push_back(((document, captured.cas), live.cas));
        }
        let Some(token) = captured.issued.map(|issued| issued.token(subject.vbucket)) else { return };
        let issued = live.and_then(|live| live.issued);
        // A UUID outlasts a failed request, but the scan of an earlier loop must not be taken for this one.
        if issued.is_some() || matches!(token, Token::Scan(_)) {
            let fresh = |issued| Substitute { issued, vbucket, items: Digest::default(), is_complete: false };
            self.tokens.insert(token, issued.map(fresh));
        }
    }

    pub fn cas(&mut self, document: Document, captured: Cas) -> Option<Cas> {
        self.new_cas.drain(..).for_each(|(captured, live)| self.cas.insert(captured, live));
        self.cas.get(&(document, captured))
    }

    pub fn token(&self, token: Option<Token>) -> Option<Substitute> {
        self.tokens.get(&token?).flatten()
    }

    /// Adds a reply's items to its scan, and gives all that the scan has returned.
    pub fn add_items(&mut self, token: Token, reply: &Reply) -> Option<Digest> {
        let mut scan = self.token(Some(token))?;
        scan.items = scan.items.plus(reply.value?);
        scan.is_complete = reply.status == Status::RANGE_SCAN_COMPLETE;
        self.tokens.insert(token, Some(scan));
        Some(scan.items)
    }
}
