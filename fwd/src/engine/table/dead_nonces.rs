//! The dead nonce list, which catches loops that outlast a PIT entry.

use std::collections::VecDeque;
use std::time::Duration;

use foldhash::HashMap;
use pitstop_cs::{Key, Time};

pub(crate) struct DeadNonces {
    pub(crate) limit: usize,
    expiries: HashMap<u64, Time>,
    oldest_first: VecDeque<(u64, Time)>,
}

fn fingerprint(name: Key, nonce: u32) -> u64 {
    name.0 ^ u64::from(nonce)
}

impl DeadNonces {
    pub(crate) const LIFETIME: Duration = Duration::from_secs(6);

    pub(crate) fn new(limit: usize) -> Self {
        Self { limit, expiries: HashMap::default(), oldest_first: VecDeque::new() }
    }

    #[inline]
    pub(crate) fn contains(&self, now: Time, name: Key, nonce: u32) -> bool {
        self.oldest_first.back().is_some_and(|&(_, latest)| latest > now)
            && self.expiries.get(&fingerprint(name, nonce)).is_some_and(|&expiry| expiry > now)
    }

    /// Each insertion retires up to two old entries, so the list needs no timer.
    pub(crate) fn insert(&mut self, now: Time, name: Key, nonce: u32) {
        let entry = (fingerprint(name, nonce), now + Self::LIFETIME);
        self.expiries.insert(entry.0, entry.1);
        self.oldest_first.push_back(entry);
        for _ in 0..2 {
            let Some(&(oldest, expiry)) = self.oldest_first.front() else { break };
            if expiry > now && self.oldest_first.len() <= self.limit {
                break;
            }
            self.oldest_first.pop_front();
            if self.expiries.get(&oldest) == Some(&expiry) {
                self.expiries.remove(&oldest);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_list_forgets_its_oldest_nonce() {
        let mut list = DeadNonces::new(2);
        (1..=3).for_each(|nonce| list.insert(Time(0), Key(9), nonce));
        assert_eq!([1, 2, 3].map(|n| list.contains(Time(0), Key(9), n)), [false, true, true]);
        assert!(!list.contains(Time(0) + DeadNonces::LIFETIME, Key(9), 3));
    }
}
