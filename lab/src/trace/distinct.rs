//! Counts distinct keys in bounded memory.

use foldhash::HashMap;

/// Up to so many are counted exactly. Past that, the standard error is at most 0.15%.
const MAX_HELD: usize = 1_000_000;
/// Keys are taken so many at a time, so that their places load from memory side by side.
const BATCH: usize = 256;

/// The keys whose hashes start with `level` zero bits, each with the largest value given for it.
#[derive(Default)]
pub(crate) struct Distinct<V = ()> {
    held: HashMap<u64, V>,
    waiting: Vec<(u64, V)>,
    level: u32,
}

impl<V: Copy + Ord> Distinct<V> {
    #[inline]
    pub(crate) fn add(&mut self, hash: u64, value: V) {
        if hash.leading_zeros() >= self.level {
            self.waiting.push((hash, value));
            if self.waiting.len() == BATCH {
                self.take_waiting();
            }
        }
    }

    fn take_waiting(&mut self) {
        for (hash, value) in self.waiting.drain(..) {
            self.held.entry(hash).and_modify(|held| *held = value.max(*held)).or_insert(value);
        }
        while self.held.len() > MAX_HELD {
            self.level += 1;
            self.held.retain(|hash, _| hash.leading_zeros() >= self.level);
        }
    }

    /// How many keys each held one stands for.
    pub(crate) fn scale(&self) -> u64 {
        1 << self.level
    }

    /// The value of each key that is held.
    pub(crate) fn values(&self) -> Vec<V> {
        let mut late = HashMap::default();
        for &(hash, value) in &self.waiting {
            late.entry(hash).and_modify(|held: &mut V| *held = value.max(*held)).or_insert(value);
        }
        let latest = |(hash, &held): (&u64, &V)| late.remove(hash).map_or(held, |v| v.max(held));
        let mut values: Vec<V> = self.held.iter().map(latest).collect();
        values.extend(late.into_values());
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_is_exact_while_it_fits_and_close_after_that() {
        let mut keys = Distinct::default();
        let spread = |n: u64| n.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (0..1000).for_each(|n| keys.add(spread(n % 300), n));
        let values = keys.values();
        assert_eq!((values.len(), values.iter().min(), keys.scale()), (300, Some(&700), 1));

        (0..1_200_000).for_each(|n| keys.add(spread(n), 0));
        let held = keys.values().len();
        assert!(held <= MAX_HELD && (held as u64 * keys.scale()).abs_diff(1_200_000) < 6000);
    }
}
