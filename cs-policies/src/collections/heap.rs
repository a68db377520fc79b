//! A min-heap that can remove or re-key any slot. Heaps share a table of where each slot is.

use super::put;
use crate::Slot;

/// Four children halve the depth, and lie side by side in memory.
const ARITY: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Item {
    pub(super) score: u64,
    /// Breaks ties: the lower goes first.
    pub(super) tick: u64,
    pub(super) slot: Slot,
}

impl Item {
    #[inline]
    fn key(&self) -> u128 {
        u128::from(self.score) << 64 | u128::from(self.tick)
    }
}

#[derive(Default)]
pub(super) struct Heap(Vec<Item>);

impl Heap {
    #[inline]
    pub(super) fn first(&self) -> Option<&Item> {
        self.0.first()
    }

    #[inline]
    pub(super) fn push(&mut self, places: &mut Vec<u32>, item: Item) {
        put(places, item.slot.index(), 0);
        let end = self.0.len();
        put(&mut self.0, end, item);
        self.settle(places, end, item);
    }

    #[inline]
    pub(super) fn update(&mut self, places: &mut [u32], item: Item) {
        self.settle(places, places[item.slot.index()] as usize, item);
    }

    #[inline]
    pub(super) fn remove(&mut self, places: &mut [u32], slot: Slot) {
        if let Some(last) = self.0.pop().filter(|last| last.slot != slot) {
            self.settle(places, places[slot.index()] as usize, last);
        }
    }

    /// Takes time in proportion to the smaller of the two.
    pub(super) fn absorb(&mut self, places: &mut Vec<u32>, other: &mut Heap) {
        if other.0.len() > self.0.len() {
            std::mem::swap(self, other);
        }
        other.0.drain(..).for_each(|item| self.push(places, item));
    }

    /// Puts `item` into the hole at `at`, moving the hole up or down until order holds.
    fn settle(&mut self, places: &mut [u32], mut at: usize, item: Item) {
        let items = self.0.as_mut_slice();
        while at > 0 && item.key() < items[(at - 1) / ARITY].key() {
            items[at] = items[(at - 1) / ARITY];
            places[items[at].slot.index()] = at as u32;
            at = (at - 1) / ARITY;
        }
        loop {
            let children = at * ARITY + 1..(at * ARITY + 1 + ARITY).min(items.len());
            let least = children.min_by_key(|&child| items[child].key());
            let Some(child) = least.filter(|&child| items[child].key() < item.key()) else { break };
            items[at] = items[child];
            places[items[at].slot.index()] = at as u32;
            at = child;
        }
        items[at] = item;
        places[item.slot.index()] = at as u32;
    }
}
