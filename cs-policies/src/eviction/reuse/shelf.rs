//! The cached entries, and the search for one of little worth.
//!
//! Worth changes with age, so no order would last. A hand passes over a few entries for each
//! victim, and the lowest that it has met stay on a shortlist.

use prefetch_index::prefetch_index;

use super::habit::Habit;
use crate::Slot;
use crate::collections::put;

const SHORTLIST: usize = 8;
/// The latest arrivals are looked at every time, since many are worth something only briefly.
const NEWCOMERS: usize = 8;
const VACANT: u32 = u32::MAX;

/// Side by side with the others, and small, for the hand's sake.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub(super) used: u32,
    /// What a hit gains, for each unit of room.
    pub(super) gain: f32,
    slot: Slot,
    pub(super) class: u8,
}

#[derive(Default)]
pub(super) struct Shelf {
    items: Vec<Item>,
    /// By slot.
    places: Vec<u32>,
    hand: usize,
    /// Lowest first.
    shortlist: Vec<(f32, Slot)>,
    newcomers: [u32; NEWCOMERS],
    arrivals: usize,
}

impl Item {
    #[inline]
    pub(super) fn new(slot: Slot, habit: &Habit, gain: f32) -> Self {
        Self { used: habit.used, gain, slot, class: habit.class }
    }
}

impl Shelf {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    #[inline]
    pub(super) fn load_place(&self, slot: Slot) {
        prefetch_index(&self.places, slot.index());
    }

    #[inline]
    pub(super) fn load_item(&self, slot: Slot) {
        self.places.get(slot.index()).inspect(|&&at| prefetch_index(&self.items, at as usize));
    }

    #[inline]
    pub(super) fn shortlisted(&self, rank: usize) -> Option<Slot> {
        self.shortlist.get(rank).map(|listed| listed.1)
    }

    #[inline]
    pub(super) fn insert(&mut self, item: Item) {
        let end = self.len();
        if item.slot.index() >= self.places.len() {
            put(&mut self.places, item.slot.index(), VACANT);
        }
        self.places[item.slot.index()] = end as u32;
        put(&mut self.items, end, item);
        self.arrivals += 1;
        self.newcomers[self.arrivals % NEWCOMERS] = item.slot.0;
    }

    #[inline]
    pub(super) fn update(&mut self, item: Item) {
        self.items[self.places[item.slot.index()] as usize] = item;
    }

    #[inline]
    pub(super) fn remove(&mut self, slot: Slot) {
        let place = std::mem::replace(&mut self.places[slot.index()], VACANT);
        self.items.swap_remove(place as usize);
        if let Some(moved) = self.items.get(place as usize) {
            self.places[moved.slot.index()] = place;
        }
    }

    /// The lowest on the shortlist, once the hand has passed `count` more.
    #[inline]
    pub(super) fn lowest(
        &mut self,
        count: usize,
        worth: impl Fn(&Item) -> f32,
    ) -> Option<(f32, Slot)> {
        let Self { items, places, shortlist, .. } = self;
        let item_in = |slot: u32| items.get(*places.get(slot as usize)? as usize);
        shortlist
            .retain_mut(|(listed, slot)| item_in(slot.0).map(|it| *listed = worth(it)).is_some());
        shortlist.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut bar = f32::INFINITY;
        let mut consider = |item: &Item| {
            let own = worth(item);
            if own < bar {
                bar = list(shortlist, own, item.slot);
            }
        };
        self.newcomers.iter().filter_map(|&slot| item_in(slot)).for_each(&mut consider);
        let start = if self.hand < items.len() { self.hand } else { 0 };
        self.hand = items.len().min(start + count);
        items[start..self.hand].iter().for_each(consider);
        (self.hand..self.hand + count).step_by(4).for_each(|next| prefetch_index(&items, next));
        shortlist.first().copied()
    }
}

/// Returns the worth that the next must be below to be listed.
#[inline(never)]
fn list(shortlist: &mut Vec<(f32, Slot)>, worth: f32, slot: Slot) -> f32 {
    if shortlist.iter().all(|listed| listed.1 != slot) {
        let place = shortlist.iter().filter(|listed| listed.0 <= worth).count();
        shortlist.insert(place, (worth, slot));
        shortlist.truncate(SHORTLIST);
    }
    shortlist.get(SHORTLIST - 1).map_or(f32::INFINITY, |last| last.0)
}
