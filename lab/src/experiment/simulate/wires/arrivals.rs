//! Things in the order of their times, and at equal times in the order that they were put in.
//!
//! Frames on links of one delay arrive as they were sent, so two plain queues take most of them:
//! one for links with no delay, and one for the rest. A heap takes what would be out of order.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use pitstop_cs::Time;

/// The time, and below it the count of earlier arrivals.
type Rank = u128;

struct Arrival<T>(Rank, T);

/// The earliest is the greatest, as a heap needs it.
impl<T> Ord for Arrival<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<T> PartialOrd for Arrival<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Arrival<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Arrival<T> {}

pub(super) struct Arrivals<T> {
    delayed: VecDeque<Arrival<T>>,
    undelayed: VecDeque<Arrival<T>>,
    unordered: BinaryHeap<Arrival<T>>,
    /// The lowest rank of all, or the highest there is.
    first: Rank,
    count: u64,
}

#[inline]
fn rank<T>(arrival: Option<&Arrival<T>>) -> Rank {
    arrival.map_or(Rank::MAX, |arrival| arrival.0)
}

impl<T> Arrivals<T> {
    pub(super) fn new() -> Self {
        let (delayed, undelayed, unordered) = Default::default();
        Self { delayed, undelayed, unordered, first: Rank::MAX, count: 0 }
    }

    /// `is_undelayed` chooses a queue, and has no say in the order.
    #[inline(always)]
    pub(super) fn push(&mut self, at: Time, is_undelayed: bool, item: T) {
        let rank = Rank::from(at.0) << 64 | Rank::from(self.count);
        self.count += 1;
        self.first = self.first.min(rank);
        let queue = if is_undelayed { &mut self.undelayed } else { &mut self.delayed };
        if queue.back().is_none_or(|last| last.0 < rank) {
            queue.push_back(Arrival(rank, item));
        } else {
            self.unordered.push(Arrival(rank, item));
        }
    }

    #[inline]
    pub(super) fn next_time(&self) -> Option<Time> {
        (self.first != Rank::MAX).then_some(Time((self.first >> 64) as u64))
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        let Self { delayed, undelayed, unordered, first, .. } = self;
        // The count alone tells arrivals apart.
        let is_first =
            |front: Option<&Arrival<T>>| front.is_some_and(|it| it.0 as u64 == *first as u64);
        let arrival = if is_first(undelayed.front()) {
            undelayed.pop_front()
        } else if is_first(delayed.front()) {
            delayed.pop_front()
        } else {
            unordered.pop()
        };
        *first = rank(delayed.front()).min(rank(undelayed.front())).min(rank(unordered.peek()));
        arrival.map(|arrival| arrival.1)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_order_is_that_of_a_sorted_set_whatever_the_delays() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let (mut arrivals, mut plain) = (Arrivals::new(), BTreeSet::new());
        for step in 0..5000 {
            if rng.random() {
                let at = Time(step / 4 + rng.random_range(0..5));
                arrivals.push(at, rng.random(), step);
                plain.insert((at, step));
            } else {
                assert_eq!(arrivals.pop(), plain.pop_first().map(|(_, step)| step));
            }
            assert_eq!(arrivals.next_time(), plain.first().map(|&(at, _)| at));
        }
    }
}
