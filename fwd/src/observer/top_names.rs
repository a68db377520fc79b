//! The most requested names in bounded memory, by the Misra-Gries summary.

use foldhash::HashMap;
use pitstop_cs::Key;
use pitstop_wire::{Name, NameRef};

use crate::control::TopName;

const TRACKED: usize = 2048;
const SHOWN: usize = 10;
/// A longer name is shown as its longest prefix that fits.
const MAX_NAME_BYTES: usize = 256;

#[derive(Default)]
pub(super) struct TopNames(HashMap<Key, Tally>);

struct Tally {
    name: Name,
    requests: u64,
    /// The requests less what was taken off to make room for others.
    weight: u64,
}

impl TopNames {
    pub(super) fn count(&mut self, key: Key, name: NameRef<'_>) {
        if self.0.len() >= TRACKED && !self.0.contains_key(&key) {
            let mut weights: Vec<u64> = self.0.values().map(|tally| tally.weight).collect();
            let median = *weights.select_nth_unstable(TRACKED / 2).1;
            self.0.retain(|_, tally| {
                tally.weight = tally.weight.saturating_sub(median);
                tally.weight > 0
            });
        }
        let tally = self.0.entry(key).or_insert_with(|| {
            let fitting = name.prefixes().take_while(|p| p.as_bytes().len() <= MAX_NAME_BYTES);
            Tally { name: fitting.last().unwrap_or_default().to_name(), requests: 0, weight: 0 }
        });
        tally.requests += 1;
        tally.weight += 1;
    }

    pub(super) fn top(&self) -> Vec<TopName> {
        let mut tallies: Vec<_> = self.0.values().collect();
        tallies.sort_unstable_by_key(|tally| (std::cmp::Reverse(tally.requests), &tally.name));
        let show =
            |tally: &&Tally| TopName { name: tally.name.to_string(), requests: tally.requests };
        tallies.iter().take(SHOWN).map(show).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_popular_name_outlasts_a_flood_of_single_requests() {
        let mut names = TopNames::default();
        for number in 0..20_000 {
            let key = if number % 100 == 0 { 0 } else { number };
            names.count(Key(key), Name::root().child(key.to_string()).view());
        }
        assert_eq!((names.top()[0].name.as_str(), names.top()[0].requests), ("/0", 200));
        assert!(names.0.len() <= TRACKED);
    }
}
