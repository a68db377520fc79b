//! What a store counts.

use serde::{Deserialize, Serialize};

/// A store's counters. Every request is exactly one of hit, miss or aggregated.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stats {
    pub hits: u64,
    pub misses: u64,
    pub aggregated: u64,
    /// The sizes of the entries that answered, summed over hits.
    pub hit_bytes: u64,
    pub insertions: u64,
    pub evictions: u64,
    /// Candidates that were too large, or that placement or admission turned away.
    pub rejections: u64,
    /// Times that the policy named a victim that was not cached, so the store chose one.
    pub policy_faults: u64,
    pub lifetimes: Lifetimes,
    /// The entries held, summed over requests.
    pub occupancy: u64,
}

impl Stats {
    /// Hits, misses and aggregated requests together.
    pub fn requests(&self) -> u64 {
        self.hits.saturating_add(self.misses).saturating_add(self.aggregated)
    }

    /// The mean stay, in requests, of the evicted entries and of the `entries` still held.
    pub fn mean_stay(&self, entries: u64) -> Option<f64> {
        let stays = self.evictions.saturating_add(entries);
        (stays > 0).then(|| self.occupancy as f64 / stays as f64)
    }

    /// Adds the counts of `other`.
    pub fn merge(&mut self, other: &Stats) {
        for (sum, part) in [
            (&mut self.hits, other.hits),
            (&mut self.misses, other.misses),
            (&mut self.aggregated, other.aggregated),
            (&mut self.hit_bytes, other.hit_bytes),
            (&mut self.insertions, other.insertions),
            (&mut self.evictions, other.evictions),
            (&mut self.rejections, other.rejections),
            (&mut self.policy_faults, other.policy_faults),
            (&mut self.occupancy, other.occupancy),
        ] {
            *sum = sum.saturating_add(part);
        }
        self.lifetimes.merge(&other.lifetimes);
    }
}

/// Each power of two has 2^6 buckets, so a bucket's middle is within 0.8% of all its values.
const PRECISION: u32 = 6;

/// How long evicted entries stayed, in requests seen by their store. At most 3,776 buckets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Lifetimes {
    sum: u64,
    buckets: Vec<u64>,
}

impl Lifetimes {
    #[inline]
    pub(crate) fn record(&mut self, lifetime: u64) {
        self.sum = self.sum.saturating_add(lifetime);
        self.add(bucket_of(lifetime), 1);
    }

    #[inline]
    fn add(&mut self, bucket: usize, count: u64) {
        if bucket >= self.buckets.len() {
            self.buckets.resize(bucket + 1, 0);
        }
        self.buckets[bucket] = self.buckets[bucket].saturating_add(count);
    }

    fn merge(&mut self, other: &Lifetimes) {
        self.sum = self.sum.saturating_add(other.sum);
        for (bucket, &count) in other.buckets.iter().enumerate() {
            self.add(bucket, count);
        }
    }

    fn count(&self) -> u64 {
        self.buckets.iter().fold(0, |sum, &count| sum.saturating_add(count))
    }

    /// The exact mean, or `None` before the first eviction.
    pub fn mean(&self) -> Option<f64> {
        let count = self.count();
        (count > 0).then(|| self.sum as f64 / count as f64)
    }

    /// The median within 1%, or `None` before the first eviction.
    pub fn median(&self) -> Option<f64> {
        let count = self.count();
        Some((self.at_rank(count.checked_sub(1)? / 2)? + self.at_rank(count / 2)?) / 2.0)
    }

    fn at_rank(&self, rank: u64) -> Option<f64> {
        let mut seen = 0u64;
        let bucket = self.buckets.iter().position(|&count| {
            seen = seen.saturating_add(count);
            seen > rank
        })?;
        let (start, width) = span_of(bucket);
        Some(start as f64 + (width - 1) as f64 / 2.0)
    }
}

#[inline]
fn bucket_of(value: u64) -> usize {
    let shift = (value | 1).ilog2().saturating_sub(PRECISION);
    ((shift as usize) << PRECISION) + (value >> shift) as usize
}

/// A bucket's first value and width.
fn span_of(bucket: usize) -> (u64, u64) {
    let shift = (bucket >> PRECISION).saturating_sub(1);
    (((bucket - (shift << PRECISION)) as u64) << shift, 1 << shift)
}

/// The buckets in use, each as its first value and its count.
#[derive(Serialize, Deserialize)]
struct Stored {
    sum: u64,
    buckets: Vec<(u64, u64)>,
}

impl From<Lifetimes> for Stored {
    fn from(lifetimes: Lifetimes) -> Self {
        let used = lifetimes.buckets.into_iter().enumerate().filter(|&(_, count)| count > 0);
        let buckets = used.map(|(bucket, count)| (span_of(bucket).0, count)).collect();
        Self { sum: lifetimes.sum, buckets }
    }
}

impl From<Stored> for Lifetimes {
    fn from(stored: Stored) -> Self {
        let mut lifetimes = Self { sum: stored.sum, buckets: Vec::new() };
        for (start, count) in stored.buckets {
            lifetimes.add(bucket_of(start), count);
        }
        lifetimes
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn stats_of(lifetimes: &[u64]) -> Stats {
        let mut stats = Stats::default();
        lifetimes.iter().for_each(|&lifetime| stats.lifetimes.record(lifetime));
        stats
    }

    #[test]
    fn there_is_no_lifetime_before_the_first_eviction() {
        assert_eq!((Lifetimes::default().mean(), Lifetimes::default().median()), (None, None));
    }

    #[test]
    fn the_longest_lifetime_has_a_bucket() {
        assert_eq!(stats_of(&[u64::MAX]).lifetimes.buckets.len(), 3776);
    }

    proptest! {
        #[test]
        fn merged_and_stored_lifetimes_keep_their_mean_and_median(
            mut all in prop::collection::vec((0..40u32, any::<u64>()).prop_map(|(bits, n)| n % (1 << bits)), 1..50),
        ) {
            let (left, right) = all.split_at(all.len() / 2);
            let mut merged = stats_of(left);
            merged.merge(&stats_of(right));
            let stats: Stats = serde_json::from_str(&serde_json::to_string(&merged)?)?;
            prop_assert_eq!(&stats, &stats_of(&all));

            all.sort_unstable();
            let median = (all[(all.len() - 1) / 2] + all[all.len() / 2]) as f64 / 2.0;
            let mean = all.iter().sum::<u64>() as f64 / all.len() as f64;
            prop_assert_eq!(stats.lifetimes.mean(), Some(mean));
            prop_assert!((stats.lifetimes.median().unwrap() - median).abs() <= median / 100.0);
        }
    }
}
