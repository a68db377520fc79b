//! A multimap from hashes to table positions.
//!
//! Linear probing keeps a lookup within one cache line, and deletion leaves no tombstones, so a
//! table that churns is never rebuilt. The hashes are keyed, so strangers cannot make clusters.

use prefetch_index::prefetch_index;

/// A growing table moves one shard at a time, so a million entries never stall forwarding.
const SHARDS: usize = 64;

#[derive(Clone, Copy, Default)]
struct Bucket {
    /// Enough of the hash to place it, and to reject most strangers. 0 marks a free bucket.
    tag: u32,
    position: u32,
}

#[derive(Default)]
struct Shard {
    /// Empty, or a power of two that is at most half used.
    buckets: Box<[Bucket]>,
    used: usize,
}

impl Shard {
    /// The used buckets from where `tag` belongs on, with their places.
    #[inline]
    fn probe(&self, tag: u32) -> impl Iterator<Item = (usize, Bucket)> {
        let mask = self.buckets.len().wrapping_sub(1);
        (tag as usize..).map_while(move |at| {
            self.buckets.get(at & mask).filter(|bucket| bucket.tag != 0).map(|b| (at & mask, *b))
        })
    }

    #[inline]
    fn place(&mut self, bucket: Bucket) {
        let free = bucket.tag as usize + self.probe(bucket.tag).count();
        self.buckets[free & (self.buckets.len() - 1)] = bucket;
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Bucket::default(); (2 * self.buckets.len()).max(8)];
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

pub(super) struct Index(Box<[Shard; SHARDS]>);

impl Default for Index {
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|_| Shard::default())))
    }
}

#[inline]
fn split(hash: u64) -> (usize, u32) {
    ((hash >> 32) as usize % SHARDS, hash as u32 | 1 << 31)
}

impl Index {
    /// Starts to load the place of `hash` into the processor's cache.
    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        let (shard, tag) = split(hash);
        let buckets = &self.0[shard].buckets;
        prefetch_index(buckets, tag as usize & buckets.len().saturating_sub(1));
    }

    /// The positions that may have this hash. The caller compares names.
    #[inline]
    pub(super) fn candidates(&self, hash: u64) -> impl Iterator<Item = u32> + use<'_> {
        let (shard, tag) = split(hash);
        self.0[shard].probe(tag).filter(move |(_, b)| b.tag == tag).map(|(_, b)| b.position)
    }

    #[inline]
    pub(super) fn insert(&mut self, hash: u64, position: u32) {
        let (shard, tag) = split(hash);
        let shard = &mut self.0[shard];
        shard.used += 1;
        if 2 * shard.used > shard.buckets.len() {
            shard.grow();
        }
        shard.place(Bucket { tag, position });
    }

    #[inline]
    pub(super) fn remove(&mut self, hash: u64, position: u32) {
        let (shard, tag) = split(hash);
        let found = self.0[shard].probe(tag).find(|(_, b)| (b.tag, b.position) == (tag, position));
        if let Some((at, _)) = found {
            self.0[shard].free(at);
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
}
