//! A map from keys that remembers the order they came in: the memory of names that are not cached.

use prefetch_index::prefetch_index;

use super::{Index, Links, List, put};
use crate::{Key, Slot};

pub(crate) struct KeyList<V> {
    index: Index,
    nodes: Vec<(Key, V)>,
    links: Links,
    order: List,
    free: List,
    len: usize,
}

impl<V> Default for KeyList<V> {
    fn default() -> Self {
        Self {
            index: Index::default(),
            nodes: Vec::new(),
            links: Links::default(),
            order: List::default(),
            free: List::default(),
            len: 0,
        }
    }
}

impl<V: Copy> KeyList<V> {
    /// Positions are 32 bits wide. At this length, a new key pushes out the oldest.
    const MAX_LEN: usize = 1 << 31;

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn find(&self, key: Key) -> Option<Slot> {
        self.index.find(key, |at| self.nodes[at as usize].0).map(Slot)
    }

    #[inline]
    pub(crate) fn get(&self, key: Key) -> Option<V> {
        self.find(key).map(|node| self.nodes[node.index()].1)
    }

    #[inline]
    pub(crate) fn foresee(&self, key: Key) {
        self.index.foresee(key);
    }

    /// Forgets the oldest keys until `limit` are left.
    #[inline]
    pub(crate) fn trim(&mut self, limit: usize) {
        while self.len > limit {
            self.pop_oldest();
        }
    }

    /// Makes `key` the newest, with `value` if it is absent, and returns what it now holds.
    #[inline]
    pub(crate) fn touch_or(&mut self, key: Key, value: V) -> &mut V {
        let node = match self.find(key) {
            Some(node) => {
                self.links.move_to_back(&mut self.order, node);
                node
            }
            None => self.add(key, value),
        };
        &mut self.nodes[node.index()].1
    }

    /// Makes `key` the newest, with `value`, and returns what it held before.
    #[inline]
    pub(crate) fn replace(&mut self, key: Key, value: V) -> Option<V> {
        let earlier = self.remove(key);
        self.add(key, value);
        earlier
    }

    #[inline]
    fn add(&mut self, key: Key, value: V) -> Slot {
        if self.len == Self::MAX_LEN {
            self.pop_oldest();
        }
        let node = self.links.pop_front(&mut self.free).unwrap_or(Slot(self.nodes.len() as u32));
        put(&mut self.nodes, node.index(), (key, value));
        self.links.push_back(&mut self.order, node);
        self.index.insert(key, node.0, |at| self.nodes[at as usize].0);
        self.len += 1;
        node
    }

    #[inline]
    pub(crate) fn remove(&mut self, key: Key) -> Option<V> {
        self.find(key).map(|node| self.release(node))
    }

    #[inline]
    pub(crate) fn pop_oldest(&mut self) -> Option<V> {
        let value = self.order.front().map(|node| self.release(node));
        if let Some(second) = self.links.foresee_second(&self.order) {
            prefetch_index(&self.nodes, second.index());
        }
        self.order.front().inspect(|next| self.index.foresee(self.nodes[next.index()].0));
        value
    }

    #[inline]
    fn release(&mut self, node: Slot) -> V {
        let (key, value) = self.nodes[node.index()];
        self.index.remove(key, node.0);
        self.links.remove(&mut self.order, node);
        self.links.push_back(&mut self.free, node);
        self.len -= 1;
        value
    }
}
