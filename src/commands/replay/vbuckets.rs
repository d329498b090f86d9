//! How many vbuckets the captured bucket had, as far as the capture shows it.
//!
//! A cluster map gives the number. Without one, keys do: each key that a server took in some vbucket hashes to that
//! vbucket under the true number.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::client::VbucketMap;
use crate::protocol::Vbucket;

const MAX_KEYS: usize = 32;
/// Keys speak for a number only if they would fit it by chance less than once in 2 to the power of this.
const BITS_OF_EVIDENCE: usize = 10;

/// The planner adds to it while the sender asks. Clones share what they know.
#[derive(Clone, Debug, Default)]
pub struct CapturedVbuckets(Arc<Mutex<Evidence>>);

#[derive(Debug, Default)]
struct Evidence {
    count: Option<usize>,
    highest: Vbucket,
    keys: Vec<(Vec<u8>, Vbucket)>,
}

impl CapturedVbuckets {
    fn evidence(&self) -> MutexGuard<'_, Evidence> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_count(&self) -> bool {
        self.evidence().count.is_some()
    }

    pub fn wants_keys(&self) -> bool {
        let evidence = self.evidence();
        evidence.count.is_none() && evidence.keys.len() < MAX_KEYS
    }

    pub fn note_count(&self, count: usize) {
        self.evidence().count = Some(count);
    }

    pub fn note_vbucket(&self, vbucket: Vbucket) {
        let mut evidence = self.evidence();
        evidence.highest = evidence.highest.max(vbucket);
    }

    pub fn note_key(&self, key: &[u8], vbucket: Vbucket) {
        let keys = &mut self.evidence().keys;
        if keys.len() < MAX_KEYS && keys.iter().all(|(known, _)| known != key) {
            keys.push((key.to_vec(), vbucket));
        }
    }

    /// Whether the capture shows that the number was another than `count`.
    pub fn count_is_not(&self, count: usize) -> bool {
        let evidence = self.evidence();
        if let Some(known) = evidence.count {
            return known != count;
        }
        let fits = |count| evidence.keys.iter().all(|(key, vbucket)| VbucketMap::hash(key, count) == *vbucket);
        let fits_another = (1..16).any(|bits| bits * evidence.keys.len() >= BITS_OF_EVIDENCE && fits(1 << bits));
        usize::from(evidence.highest.0) >= count || (fits_another && !fits(count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_keys(keys: usize, vbucket_of: impl Fn(&[u8]) -> Vbucket) -> CapturedVbuckets {
        let captured = CapturedVbuckets::default();
        for key in (0..keys).map(|number| format!("key-{number}").into_bytes()) {
            captured.note_key(&key, vbucket_of(&key));
        }
        captured
    }

    #[test]
    fn keys_show_the_number_where_no_map_was_captured() {
        let captured = with_keys(10, |key| VbucketMap::hash(key, 8));
        assert_eq!([4, 8, 1024].map(|count| captured.count_is_not(count)), [true, false, true]);
    }

    #[test]
    fn keys_that_fit_no_number_show_nothing() {
        assert!(!with_keys(10, |_| Vbucket(1)).count_is_not(4));
        assert!(!with_keys(0, |_| Vbucket(1)).count_is_not(4));
    }
}
