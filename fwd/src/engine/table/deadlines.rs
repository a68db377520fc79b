//! A heap of deadlines that can be moved and cancelled, so a satisfied Interest leaves nothing.

use pitstop_cs::Time;

#[derive(Default)]
pub(super) struct Deadlines {
    heap: Vec<(Time, u32)>,
    /// Where each id is in the heap.
    places: Vec<u32>,
}

impl Deadlines {
    #[inline]
    pub(super) fn earliest(&self) -> Option<(Time, u32)> {
        self.heap.first().copied()
    }

    /// `id` has no deadline yet.
    #[inline]
    pub(super) fn insert(&mut self, id: u32, deadline: Time) {
        if self.places.len() <= id as usize {
            self.places.resize(id as usize + 1, 0);
        }
        self.heap.push((deadline, id));
        self.settle(self.heap.len() - 1, (deadline, id));
    }

    pub(super) fn change(&mut self, id: u32, deadline: Time) {
        self.settle(self.places[id as usize] as usize, (deadline, id));
    }

    #[inline]
    pub(super) fn remove(&mut self, id: u32) {
        if let Some(last) = self.heap.pop().filter(|&(_, last)| last != id) {
            self.settle(self.places[id as usize] as usize, last);
        }
    }

    /// Moves the hole at `at` to where `item` belongs, and fills it.
    fn settle(&mut self, mut at: usize, item: (Time, u32)) {
        while at > 0 && item.0 < self.heap[(at - 1) / 2].0 {
            self.put(at, self.heap[(at - 1) / 2]);
            at = (at - 1) / 2;
        }
        loop {
            let left = 2 * at + 1;
            let has_right = left + 1 < self.heap.len();
            let child = left + usize::from(has_right && self.heap[left + 1].0 < self.heap[left].0);
            match self.heap.get(child) {
                Some(&earlier) if earlier.0 < item.0 => self.put(at, earlier),
                _ => return self.put(at, item),
            }
            at = child;
        }
    }

    #[inline]
    fn put(&mut self, at: usize, item: (Time, u32)) {
        self.heap[at] = item;
        self.places[item.1 as usize] = at as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_earliest_deadline_is_that_of_a_plain_scan() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let (mut heap, mut plain) = (Deadlines::default(), BTreeMap::new());
        for _ in 0..5000 {
            let (id, time) = (rng.random_range(0..50), Time(rng.random_range(0..100)));
            match plain.insert(id, time) {
                None => heap.insert(id, time),
                Some(_) if rng.random() => heap.change(id, time),
                Some(_) => {
                    plain.remove(&id);
                    heap.remove(id);
                }
            }
            assert_eq!(heap.earliest().map(|(time, _)| time), plain.values().min().copied());
        }
    }
}
