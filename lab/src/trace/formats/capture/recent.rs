//! A table that forgets.

use std::hash::Hash;
use std::time::Duration;

use foldhash::HashMap;

/// Two generations of entries. One lasts for at least `span` after it was last taken or put,
/// unless `most` others come sooner.
pub(super) struct Recent<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    since: Duration,
    span: Duration,
    most: usize,
}

impl<K: Eq + Hash, V> Recent<K, V> {
    pub(super) fn new(span: Duration, most: usize) -> Self {
        let (young, old, since) = Default::default();
        Self { young, old, since, span, most }
    }

    /// Makes room, and gives what is forgotten.
    pub(super) fn age(&mut self, now: Duration) -> impl Iterator<Item = (K, V)> + use<K, V> {
        let is_due = self.young.len() >= self.most || now.abs_diff(self.since) > self.span;
        let forgotten = is_due.then(|| {
            self.since = now;
            std::mem::replace(&mut self.old, std::mem::take(&mut self.young))
        });
        forgotten.into_iter().flatten()
    }

    pub(super) fn get(&mut self, key: &K) -> Option<&mut V> {
        self.young.get_mut(key).or_else(|| self.old.get_mut(key))
    }

    pub(super) fn take(&mut self, key: &K) -> Option<V> {
        self.young.remove(key).or_else(|| self.old.remove(key))
    }

    pub(super) fn put(&mut self, key: K, value: V) {
        self.young.insert(key, value);
    }

    pub(super) fn drain(&mut self) -> impl Iterator<Item = (K, V)> {
        self.old.drain().chain(self.young.drain())
    }
}
