//! Finds a position by key. The owner keeps the keys, so a bucket takes five bytes.

use hashbrown::HashTable;

use crate::Key;

/// One table serves up to here. Beyond, a rehash would be a noticeable pause, so it is split.
const SPLIT_AT: usize = 14_000;
const SHARDS: usize = 512;

pub(crate) struct Index {
    /// One table, or `SHARDS` of them.
    shards: Vec<HashTable<u32>>,
}

impl Default for Index {
    fn default() -> Self {
        Self { shards: vec![HashTable::new()] }
    }
}

/// Spreads keys that count upwards. It needs no secret: a router's keys are keyed hashes already.
#[inline]
fn hash(key: Key) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        (product >> 64) as u64 ^ product as u64
    };
    fold(fold(key.0 ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15), 0xd6e8_feb8_6659_fd93)
}

impl Index {
    /// The middle bits choose the shard, because the table uses the low and the high ones.
    #[inline]
    fn shard(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.shards.len() - 1)
    }

    #[inline]
    pub(crate) fn find(&self, key: Key, key_at: impl Fn(u32) -> Key) -> Option<u32> {
        let hash = hash(key);
        self.shards[self.shard(hash)].find(hash, |&at| key_at(at) == key).copied()
    }

    #[inline]
    pub(crate) fn insert(&mut self, key: Key, position: u32, key_at: impl Fn(u32) -> Key) {
        if self.shards.len() == 1 && self.shards[0].len() >= SPLIT_AT {
            self.split(&key_at);
        }
        self.place(key, position, &key_at);
    }

    #[inline]
    fn place(&mut self, key: Key, position: u32, key_at: &impl Fn(u32) -> Key) {
        let shard = self.shard(hash(key));
        self.shards[shard].insert_unique(hash(key), position, |&at| hash(key_at(at)));
    }

    #[cold]
    fn split(&mut self, key_at: &impl Fn(u32) -> Key) {
        let whole = std::mem::replace(&mut self.shards, vec![HashTable::new(); SHARDS]);
        for position in whole.into_iter().flatten() {
            self.place(key_at(position), position, key_at);
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, key: Key, position: u32) {
        let hash = hash(key);
        let shard = self.shard(hash);
        if let Ok(entry) = self.shards[shard].find_entry(hash, |&at| at == position) {
            entry.remove();
        }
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

        assert!(index.shards.iter().all(|shard| shard.len() < 100));
        assert!((0..count).all(|at| index.find(key_at(at), key_at) == (at % 2 == 1).then_some(at)));
    }
}
