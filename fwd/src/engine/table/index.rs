//! A multimap from hashes to table positions.
//!
//! Linear probing keeps a lookup within one cache line, and deletion leaves no tombstones, so a
//! table that churns is never rebuilt. The hashes are keyed, so strangers cannot make clusters.

use prefetch_index::prefetch_index;

/// A growing table moves one shard at a time, so a million entries never stall forwarding.
const SHARDS: usize = 64;
/// A smaller table is one shard, and so lies in few cache lines.
const SPLIT_AT: usize = 4096;

#[derive(Clone, Copy, Default)]
struct Bucket {
    /// Enough of the hash to place it, and to reject most strangers. 0 marks a free bucket.
    tag: u32,
    position: u32,
}

#[derive(Default)]
struct Shard {
    /// Empty, or a power of two that is at most half used; a quarter while it is small, since
    /// collisions then cost more than memory.
    buckets: Box<[Bucket]>,
    used: usize,
}

/// The buckets with one tag, each as its place and its position.
struct Probe<'a> {
    buckets: &'a [Bucket],
    tag: u32,
    at: usize,
}

impl Iterator for Probe<'_> {
    type Item = (usize, u32);

    #[inline(always)]
    fn next(&mut self) -> Option<(usize, u32)> {
        loop {
            let at = self.at & self.buckets.len().wrapping_sub(1);
            let bucket = self.buckets.get(at).filter(|bucket| bucket.tag != 0)?;
            self.at = at + 1;
            if bucket.tag == self.tag {
                return Some((at, bucket.position));
            }
        }
    }
}

impl Shard {
    #[inline]
    fn probe(&self, tag: u32) -> Probe<'_> {
        Probe { buckets: &self.buckets, tag, at: tag as usize }
    }

    #[inline]
    fn place(&mut self, bucket: Bucket) {
        let mask = self.buckets.len() - 1;
        let mut at = bucket.tag as usize & mask;
        while self.buckets[at].tag != 0 {
            at = (at + 1) & mask;
        }
        self.buckets[at] = bucket;
    }

    #[inline]
    fn insert(&mut self, bucket: Bucket) {
        self.used += 1;
        if self.used > self.buckets.len() / if self.buckets.len() < 4096 { 4 } else { 2 } {
            self.grow();
        }
        self.place(bucket);
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Bucket::default(); (2 * self.buckets.len()).max(32)];
        let old = std::mem::replace(&mut self.buckets, larger.into());
        old.iter().filter(|bucket| bucket.tag != 0).for_each(|&bucket| self.place(bucket));
    }

    /// Frees a bucket, and moves back those after it that a probe would no longer reach.
    #[inline]
    fn free(&mut self, mut hole: usize) {
        let mask = self.buckets.len() - 1;
        let mut at = (hole + 1) & mask;
        while self.buckets[at].tag != 0 {
            let displacement = at.wrapping_sub(self.buckets[at].tag as usize) & mask;
            if displacement >= at.wrapping_sub(hole) & mask {
                self.buckets[hole] = self.buckets[at];
                hole = at;
            }
            at = (at + 1) & mask;
        }
        self.buckets[hole] = Bucket::default();
        self.used -= 1;
    }
}

#[derive(Default)]
pub(super) struct Index {
    /// Holds everything until there are `shards`.
    whole: Shard,
    shards: Option<Box<[Shard; SHARDS]>>,
}

#[inline]
fn tag(hash: u64) -> u32 {
    hash as u32 | 1 << 31
}

/// A shard places by the low bits.
#[inline]
fn shard_number(tag: u32) -> usize {
    (tag >> 25) as usize % SHARDS
}

impl Index {
    #[inline]
    fn shard(&self, tag: u32) -> &Shard {
        self.shards.as_ref().map_or(&self.whole, |shards| &shards[shard_number(tag)])
    }

    #[inline]
    fn shard_mut(&mut self, tag: u32) -> &mut Shard {
        self.shards.as_mut().map_or(&mut self.whole, |shards| &mut shards[shard_number(tag)])
    }

    /// Starts to load the place of `hash` into the processor's cache.
    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        let buckets = &self.shard(tag(hash)).buckets;
        prefetch_index(buckets, tag(hash) as usize & buckets.len().saturating_sub(1));
    }

    /// The positions that may have this hash. The caller compares names.
    #[inline]
    pub(super) fn candidates(&self, hash: u64) -> impl Iterator<Item = u32> + use<'_> {
        self.shard(tag(hash)).probe(tag(hash)).map(|(_, position)| position)
    }

    #[inline]
    pub(super) fn insert(&mut self, hash: u64, position: u32) {
        if self.whole.used >= SPLIT_AT {
            self.split();
        }
        self.shard_mut(tag(hash)).insert(Bucket { tag: tag(hash), position });
    }

    #[cold]
    fn split(&mut self) {
        self.shards = Some(Box::new(std::array::from_fn(|_| Shard::default())));
        let whole = std::mem::take(&mut self.whole);
        for &bucket in whole.buckets.iter().filter(|bucket| bucket.tag != 0) {
            self.shard_mut(bucket.tag).insert(bucket);
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, hash: u64, position: u32) {
        let shard = self.shard_mut(tag(hash));
        if let Some((at, _)) = shard.probe(tag(hash)).find(|&(_, found)| found == position) {
            shard.free(at);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn crowded_and_repeated_hashes_are_found_as_in_a_plain_set() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let (mut index, mut plain) = (Index::default(), BTreeSet::new());
        // One shard, with clusters that wrap around its end.
        let mut hash = || u64::from(rng.random_range(0..40u32).wrapping_sub(20) & !(1 << 31));
        for step in 0..20_000 {
            let (changed, position, asked) = (hash(), step % 3, hash());
            if plain.insert((changed, position)) {
                index.insert(changed, position);
            } else {
                plain.remove(&(changed, position));
                index.remove(changed, position);
            }
            let expected = plain.range((asked, 0)..(asked, 3)).map(|&(_, position)| position);
            assert_eq!(index.candidates(asked).collect::<BTreeSet<_>>(), expected.collect());
        }
    }

    #[test]
    fn everything_is_still_found_after_the_table_splits() {
        let hash = |position: u32| u64::from(position.wrapping_mul(0x9e37_79b9));
        let (mut index, all) = (Index::default(), 0..2 * SPLIT_AT as u32);
        all.clone().for_each(|at| index.insert(hash(at), at));
        all.clone().step_by(2).for_each(|at| index.remove(hash(at), at));
        assert!(index.shards.as_ref().unwrap().iter().all(|shard| shard.used > 0));
        all.for_each(|at| assert!(index.candidates(hash(at)).eq((at % 2 == 1).then_some(at))));
    }
}
