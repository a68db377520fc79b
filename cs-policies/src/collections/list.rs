//! Doubly linked lists of slots. Any number of lists share one table of links, and a slot is in
//! at most one of them.

use prefetch_index::prefetch_index;

use super::put;
use crate::Slot;

const NONE: u32 = u32::MAX;

#[inline]
fn slot(link: u32) -> Option<Slot> {
    (link != NONE).then_some(Slot(link))
}

/// The ends of a list. The front is the oldest.
#[derive(Clone, Copy)]
pub(crate) struct List {
    front: u32,
    back: u32,
}

impl Default for List {
    fn default() -> Self {
        Self { front: NONE, back: NONE }
    }
}

impl List {
    #[inline]
    pub(crate) fn front(&self) -> Option<Slot> {
        slot(self.front)
    }

    #[inline]
    pub(crate) fn back(&self) -> Option<Slot> {
        slot(self.back)
    }
}

#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    next: u32,
}

#[derive(Default)]
pub(crate) struct Links(Vec<Link>);

impl Links {
    /// The slot after `of`, towards the back.
    #[inline]
    pub(crate) fn next(&self, of: Slot) -> Option<Slot> {
        slot(self.0[of.index()].next)
    }

    #[inline]
    pub(crate) fn load_early(&self, slot: Slot) {
        prefetch_index(&self.0, slot.index());
    }

    /// The slot behind the front, whose links this starts to load.
    #[inline]
    pub(crate) fn foresee_second(&self, list: &List) -> Option<Slot> {
        self.next(list.front()?).inspect(|&second| self.load_early(second))
    }

    /// Moves all of `newer` behind `list`.
    pub(crate) fn append(&mut self, list: &mut List, newer: List) {
        let Some(first) = newer.front() else { return };
        self.0[first.index()].previous = list.back;
        match list.back {
            NONE => list.front = first.0,
            back => self.0[back as usize].next = first.0,
        }
        list.back = newer.back;
    }

    #[inline]
    pub(crate) fn push_back(&mut self, list: &mut List, slot: Slot) {
        put(&mut self.0, slot.index(), Link { previous: list.back, next: NONE });
        match list.back {
            NONE => list.front = slot.0,
            back => self.0[back as usize].next = slot.0,
        }
        list.back = slot.0;
    }

    #[inline]
    pub(crate) fn remove(&mut self, list: &mut List, slot: Slot) {
        let Link { previous, next } = self.0[slot.index()];
        match previous {
            NONE => list.front = next,
            _ => self.0[previous as usize].next = next,
        }
        match next {
            NONE => list.back = previous,
            _ => self.0[next as usize].previous = previous,
        }
    }

    #[inline]
    pub(crate) fn pop_front(&mut self, list: &mut List) -> Option<Slot> {
        let front = list.front()?;
        self.remove(list, front);
        Some(front)
    }

    #[inline]
    pub(crate) fn move_to_back(&mut self, list: &mut List, slot: Slot) {
        if list.back != slot.0 {
            self.remove(list, slot);
            self.push_back(list, slot);
        }
    }
}
