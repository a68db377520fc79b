//! A set of slots from which any can be drawn at random.

use rand::Rng;

use super::put;
use crate::Slot;

#[derive(Default)]
pub(crate) struct Bag {
    slots: Vec<Slot>,
    places: Vec<u32>,
}

impl Bag {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub(crate) fn draw(&self, random: &mut impl Rng) -> Option<Slot> {
        (self.len() > 0).then(|| self.slots[random.random_range(0..self.len())])
    }

    #[inline]
    pub(crate) fn insert(&mut self, slot: Slot) {
        let end = self.len();
        put(&mut self.places, slot.index(), end as u32);
        put(&mut self.slots, end, slot);
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot) {
        let place = self.places[slot.index()];
        self.slots.swap_remove(place as usize);
        if let Some(moved) = self.slots.get(place as usize) {
            self.places[moved.index()] = place;
        }
    }
}
