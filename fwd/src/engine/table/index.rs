//! A multimap from hashes to table positions.

use hashbrown::HashTable;

/// A growing table moves one shard at a time, so a million entries never stall forwarding.
const SHARDS: usize = 64;

#[derive(Clone, Copy)]
struct Bucket {
    /// Enough of the hash to rehash, and to reject most strangers without touching the table.
    tag: u32,
    position: u32,
}

pub(super) struct Index(Box<[HashTable<Bucket>; SHARDS]>);

impl Default for Index {
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|_| HashTable::new())))
    }
}

#[inline]
fn split(hash: u64) -> (usize, u32) {
    ((hash >> 32) as usize % SHARDS, hash as u32)
}

/// The table reads both the lowest and the highest bits.
#[inline]
fn spread(tag: u32) -> u64 {
    u64::from(tag) << 32 | u64::from(tag)
}

impl Index {
    /// The positions that may have this hash; the caller compares names.
    #[inline]
    pub(super) fn candidates(&self, hash: u64) -> impl Iterator<Item = u32> + use<'_> {
        let (shard, tag) = split(hash);
        self.0[shard].iter_hash(spread(tag)).filter(move |b| b.tag == tag).map(|b| b.position)
    }

    #[inline]
    pub(super) fn insert(&mut self, hash: u64, position: u32) {
        let (shard, tag) = split(hash);
        self.0[shard].insert_unique(spread(tag), Bucket { tag, position }, |b| spread(b.tag));
    }

    #[inline]
    pub(super) fn remove(&mut self, hash: u64, position: u32) {
        let (shard, tag) = split(hash);
        let is_it = |bucket: &Bucket| bucket.position == position && bucket.tag == tag;
        if let Ok(entry) = self.0[shard].find_entry(spread(tag), is_it) {
            entry.remove();
        }
    }
}
