//! Finds a position by key. The owner keeps the keys, so a position takes about five bytes.
//!
//! A search nearly always reads one cache line, which can be loaded early. Bronson and Shi,
//! "Open-sourcing F14 for faster, more memory-efficient hash tables".

use prefetch_index::prefetch_index;

use crate::Key;

/// One table serves up to here. Beyond, a rehash would be a noticeable pause, so it is split.
const SPLIT_AT: usize = 14_000;
const SHARDS: usize = 512;
const WAYS: usize = 12;
/// A table doubles at so many positions to a bucket.
const MAX_LOAD: usize = 8;
const KINDS: usize = 4;
const FREE: u8 = 0;
/// The lowest and the highest bit of each way's tag.
const LOW_BITS: u128 = (1 << (8 * WAYS)) / 255;
const HIGH_BITS: u128 = LOW_BITS << 7;

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct Bucket {
    /// First a tag for each way: 0 if it is free, else a byte of the hash. Then, for each kind of
    /// tag, how many positions lie beyond because the bucket was full; the most that fits is final.
    marks: [u8; WAYS + KINDS],
    positions: [u32; WAYS],
}

impl Bucket {
    /// A bit for each way that has `tag`. After the first, a way whose tag differs by 1 may have one.
    #[inline]
    fn ways_with(&self, tag: u8) -> Ways {
        let others = u128::from_le_bytes(self.marks) ^ (LOW_BITS * u128::from(tag));
        Ways(others.wrapping_sub(LOW_BITS) & !others & HIGH_BITS)
    }

    fn positions(&self) -> impl Iterator<Item = u32> {
        (0..WAYS).filter(|&way| self.marks[way] != FREE).map(|way| self.positions[way])
    }

    #[inline]
    fn count_passing(&mut self, hash: Hash, change: i8) {
        let passed = &mut self.marks[hash.passing_mark()];
        if *passed < u8::MAX {
            *passed = passed.wrapping_add_signed(change);
        }
    }
}

struct Ways(u128);

impl Iterator for Ways {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let way = (self.0 != 0).then(|| self.0.trailing_zeros() as usize / 8);
        self.0 &= self.0.wrapping_sub(1);
        way
    }
}

/// The low bits choose the bucket, the middle ones the shard, and the high ones the tag.
#[derive(Clone, Copy)]
struct Hash(u64);

impl Hash {
    /// Spreads keys that count upwards. It needs no secret: a router's keys are keyed hashes.
    #[inline]
    fn of(key: Key) -> Self {
        let fold = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            (product >> 64) as u64 ^ product as u64
        };
        Self(fold(
            fold(key.0 ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15),
            0xd6e8_feb8_6659_fd93,
        ))
    }

    /// Never within 1 of `FREE`.
    #[inline]
    fn tag(self) -> u8 {
        ((self.0 >> 56) as u8).max(2)
    }

    #[inline]
    fn passing_mark(self) -> usize {
        WAYS + (self.0 >> 56) as usize % KINDS
    }
}

struct Table {
    /// A power of two of them.
    buckets: Box<[Bucket]>,
    len: usize,
}

impl Table {
    fn new(buckets: usize) -> Self {
        Self { buckets: vec![Bucket::default(); buckets].into(), len: 0 }
    }

    /// The bucket that a search reaches after so many `steps`.
    #[inline]
    fn at(&self, hash: Hash, steps: usize) -> usize {
        (hash.0 as usize).wrapping_add(steps) & (self.buckets.len() - 1)
    }

    /// The steps to the first position that `is_sought`, and its way.
    #[inline(always)]
    fn search(&self, hash: Hash, is_sought: impl Fn(u32) -> bool) -> Option<(usize, usize)> {
        for steps in 0..self.buckets.len() {
            let bucket = &self.buckets[self.at(hash, steps)];
            for way in bucket.ways_with(hash.tag()) {
                if is_sought(bucket.positions[way]) {
                    return Some((steps, way));
                }
            }
            if bucket.marks[hash.passing_mark()] == 0 {
                break;
            }
        }
        None
    }

    #[inline]
    fn place(&mut self, hash: Hash, position: u32) {
        self.len += 1;
        for steps in 0.. {
            let bucket = &mut self.buckets[self.at(hash, steps)];
            if let Some(way) = bucket.ways_with(FREE).next() {
                (bucket.marks[way], bucket.positions[way]) = (hash.tag(), position);
                return;
            }
            bucket.count_passing(hash, 1);
        }
    }

    fn positions(&self) -> impl Iterator<Item = u32> {
        self.buckets.iter().flat_map(Bucket::positions)
    }

    #[cold]
    fn double(&mut self, key_at: impl Fn(u32) -> Key) {
        let old = std::mem::replace(self, Self::new(2 * self.buckets.len()));
        // The keys are far apart in memory. Read in a row, their waits overlap.
        let keyed: Vec<_> = old.positions().map(|position| (key_at(position), position)).collect();
        keyed.into_iter().for_each(|(key, position)| self.place(Hash::of(key), position));
    }
}

pub(crate) struct Index {
    /// One table, or `SHARDS` of them.
    shards: Vec<Table>,
}

impl Default for Index {
    fn default() -> Self {
        Self { shards: vec![Table::new(1)] }
    }
}

impl Index {
    #[inline]
    fn shard(&self, hash: Hash) -> usize {
        (hash.0 >> 32) as usize & (self.shards.len() - 1)
    }

    /// Starts to load what a search for `key` reads.
    #[inline]
    pub(crate) fn foresee(&self, key: Key) {
        let hash = Hash::of(key);
        let table = &self.shards[self.shard(hash)];
        prefetch_index(&table.buckets, table.at(hash, 0));
    }

    /// Nearly always the position of `key`, if it has one, with no look at the owner's keys.
    #[inline]
    pub(crate) fn guess(&self, key: Key) -> Option<u32> {
        let hash = Hash::of(key);
        let table = &self.shards[self.shard(hash)];
        let bucket = &table.buckets[table.at(hash, 0)];
        // With no branch, since a hit cannot be predicted.
        let way = bucket.ways_with(hash.tag()).0.trailing_zeros() as usize / 8;
        std::hint::select_unpredictable(way < WAYS, Some(bucket.positions[way.min(WAYS - 1)]), None)
    }

    #[inline]
    pub(crate) fn find(&self, key: Key, key_at: impl Fn(u32) -> Key) -> Option<u32> {
        let hash = Hash::of(key);
        let table = &self.shards[self.shard(hash)];
        let (steps, way) = table.search(hash, |position| key_at(position) == key)?;
        Some(table.buckets[table.at(hash, steps)].positions[way])
    }

    #[inline]
    pub(crate) fn insert(&mut self, key: Key, position: u32, key_at: impl Fn(u32) -> Key) {
        if self.shards.len() == 1 && self.shards[0].len >= SPLIT_AT {
            self.split(&key_at);
        }
        self.place(Hash::of(key), position, &key_at);
    }

    #[inline]
    fn place(&mut self, hash: Hash, position: u32, key_at: &impl Fn(u32) -> Key) {
        let shard = self.shard(hash);
        let table = &mut self.shards[shard];
        if table.len >= MAX_LOAD * table.buckets.len() {
            table.double(key_at);
        }
        table.place(hash, position);
    }

    #[cold]
    fn split(&mut self, key_at: &impl Fn(u32) -> Key) {
        let shards = (0..SHARDS).map(|_| Table::new(8)).collect();
        let whole = std::mem::replace(&mut self.shards, shards);
        for position in whole.iter().flat_map(Table::positions) {
            self.place(Hash::of(key_at(position)), position, key_at);
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, key: Key, position: u32) {
        let hash = Hash::of(key);
        let shard = self.shard(hash);
        let table = &mut self.shards[shard];
        let Some((steps, way)) = table.search(hash, |at| at == position) else { return };
        table.buckets[table.at(hash, steps)].marks[way] = FREE;
        (0..steps).for_each(|step| table.buckets[table.at(hash, step)].count_passing(hash, -1));
        table.len -= 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_still_found_after_the_table_splits() {
        let key_at = |at| Key(u64::from(at) << 20);
        let mut index = Index::default();
        let count = 2 * SPLIT_AT as u32;
        (0..count).for_each(|at| index.insert(key_at(at), at, key_at));
        (0..count).step_by(2).for_each(|at| index.remove(key_at(at), at));

        assert!(index.shards.iter().all(|shard| shard.len < 100));
        assert!((0..count).all(|at| index.find(key_at(at), key_at) == (at % 2 == 1).then_some(at)));
    }

    #[test]
    fn keys_of_one_bucket_pass_to_the_next_and_leave_no_trace() {
        let last_bucket = (0..).map(Key).filter(|&key| Hash::of(key).0 % 64 == 63);
        let keys: Vec<_> = last_bucket.take(100).collect();
        let key_at = |at: u32| keys[at as usize];
        let mut index = Index::default();
        (0..100).for_each(|at| index.insert(key_at(at), at, key_at));
        for gone in 0..100 {
            index.remove(key_at(gone), gone);
            assert!((0..100).all(|at| index.find(key_at(at), key_at) == (at > gone).then_some(at)));
        }
        assert!(index.shards[0].buckets.iter().all(|bucket| bucket.marks == [0; WAYS + KINDS]));
    }
}
