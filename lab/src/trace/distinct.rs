//! Counts distinct keys in bounded memory.

use foldhash::{HashMap, HashSet};

/// Up to so many are counted exactly. Past that, the standard error is at most 0.3%.
const MAX_HELD: usize = 250_000;
/// Every request comes here. Keys wait by shard, so that one small table is in use at a time.
const SHARDS: usize = 32;
const BATCH: usize = 2048;
const MAX_LATEST: usize = 256;

/// The keys whose hashes start with `level` zero bits, each with the largest value given for it.
pub(crate) struct Distinct<V = ()> {
    /// Not yet sorted into shards. Doing that at once would hold up the reading of the next key.
    latest: Vec<(u64, V)>,
    shards: Vec<Shard<V>>,
    level: u32,
}

#[derive(Clone, Default)]
struct Shard<V> {
    held: HashMap<u64, V>,
    waiting: Vec<(u64, V)>,
}

impl<V: Copy + Ord> Shard<V> {
    fn take_waiting(&mut self) {
        for (hash, value) in self.waiting.drain(..) {
            self.held.entry(hash).and_modify(|held| *held = value.max(*held)).or_insert(value);
        }
    }
}

impl<V: Clone + Default> Default for Distinct<V> {
    fn default() -> Self {
        Self { latest: Vec::new(), shards: vec![Shard::default(); SHARDS], level: 0 }
    }
}

impl<V: Copy + Ord> Distinct<V> {
    #[inline]
    pub(crate) fn add(&mut self, hash: u64, value: V) {
        self.latest.push((hash, value));
        if self.latest.len() == MAX_LATEST {
            self.sort_latest();
        }
    }

    #[inline(never)]
    fn sort_latest(&mut self) {
        let mut latest = std::mem::take(&mut self.latest);
        latest.drain(..).for_each(|(hash, value)| self.sort(hash, value));
        self.latest = latest;
    }

    #[inline]
    fn sort(&mut self, hash: u64, value: V) {
        let shard = &mut self.shards[hash as usize % SHARDS];
        // With no branch, since which keys are sampled cannot be predicted.
        let len = shard.waiting.len() + usize::from(hash.leading_zeros() >= self.level);
        shard.waiting.push((hash, value));
        shard.waiting.truncate(len);
        if len == BATCH {
            shard.take_waiting();
            self.thin_out();
        }
    }

    fn thin_out(&mut self) {
        if self.shards.iter().map(|shard| shard.held.len()).sum::<usize>() > MAX_HELD {
            self.level += 1;
            for shard in &mut self.shards {
                shard.take_waiting();
                shard.held.retain(|hash, _| hash.leading_zeros() >= self.level);
            }
        }
    }

    /// How many keys each held one stands for.
    pub(crate) fn scale(&self) -> u64 {
        1 << self.level
    }

    pub(crate) fn held(&self) -> usize {
        let waiting = self.shards.iter().flat_map(|shard| &shard.waiting).chain(&self.latest);
        let new = waiting.map(|(hash, _)| *hash).filter(|&hash| {
            hash.leading_zeros() >= self.level
                && !self.shards[hash as usize % SHARDS].held.contains_key(&hash)
        });
        self.shards.iter().map(|shard| shard.held.len()).sum::<usize>()
            + HashSet::from_iter(new).len()
    }

    /// The value of each key that is held.
    pub(crate) fn into_values(mut self) -> Vec<V> {
        for sampled in self.latest.into_iter().filter(|it| it.0.leading_zeros() >= self.level) {
            self.shards[sampled.0 as usize % SHARDS].waiting.push(sampled);
        }
        self.shards.iter_mut().for_each(Shard::take_waiting);
        self.shards.into_iter().flat_map(|shard| shard.held.into_values()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_is_exact_while_it_fits_and_close_after_that() {
        let filled = |requests: u64, keys: u64| {
            let mut distinct = Distinct::default();
            (0..requests)
                .for_each(|n| distinct.add(crate::trace::hash(&(n % keys).to_be_bytes()), n));
            distinct
        };
        let few = filled(1000, 990);
        assert_eq!((few.held(), few.scale()), (990, 1));
        assert_eq!(few.into_values().iter().min(), Some(&10));

        let many = filled(600_000, 600_000);
        assert!(
            many.held() <= MAX_HELD && (many.held() as u64 * many.scale()).abs_diff(600_000) < 6000
        );
    }
}
