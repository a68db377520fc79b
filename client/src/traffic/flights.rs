//! The Interests that wait for an answer, found by name and by deadline in constant time.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use pitstop_cs::Time;
use pitstop_wire::lp::NackReason;
use pitstop_wire::{Name, NameRef};
use slab::Slab;

/// An Interest that waits for its answer.
pub(super) struct Flight {
    pub(super) fetch: usize,
    pub(super) consumer: usize,
    pub(super) name: Name,
    /// PIT tokens count up, so Data that echoes this or a later one answers it.
    pub(super) first_token: u64,
    pub(super) first_sent: Time,
    pub(super) deadline: Time,
    pub(super) retries_left: u32,
    pub(super) nack: Option<NackReason>,
}

pub(super) type FlightId = u32;

/// Each flight is in two rings: of all flights by deadline, and of its consumer's for its name.
const BY_DEADLINE: usize = 0;
const BY_NAME: usize = 1;

#[derive(Clone, Copy, Default)]
struct Neighbours {
    before: FlightId,
    after: FlightId,
}

struct Node {
    flight: Flight,
    hash: u64,
    rings: [Neighbours; 2],
}

#[derive(Default)]
struct Nodes(Slab<Node>);

impl Nodes {
    #[inline]
    fn get(&self, id: FlightId) -> &Node {
        &self.0[id as usize]
    }

    #[inline]
    fn neighbours(&mut self, ring: usize, id: FlightId) -> &mut Neighbours {
        &mut self.0[id as usize].rings[ring]
    }

    /// Makes `id` the last of the ring that starts at `first`, which may be itself.
    #[inline]
    fn link(&mut self, ring: usize, first: FlightId, id: FlightId) {
        let last = if first == id { id } else { self.neighbours(ring, first).before };
        *self.neighbours(ring, id) = Neighbours { before: last, after: first };
        self.neighbours(ring, last).after = id;
        self.neighbours(ring, first).before = id;
    }

    /// Returns what followed `id`, unless it was alone.
    #[inline]
    fn unlink(&mut self, ring: usize, id: FlightId) -> Option<FlightId> {
        let Neighbours { before, after } = *self.neighbours(ring, id);
        self.neighbours(ring, before).after = after;
        self.neighbours(ring, after).before = before;
        (after != id).then_some(after)
    }

    #[inline]
    fn is_for(&self, id: FlightId, consumer: usize, name: NameRef<'_>) -> bool {
        let flight = &self.get(id).flight;
        flight.consumer == consumer && flight.name.view() == name
    }
}

/// Every Interest has the same timeout, so the order of sending is the order of deadlines.
#[derive(Default)]
pub(super) struct Flights {
    nodes: Nodes,
    earliest: Option<FlightId>,
    /// The oldest flight of each consumer for each name.
    oldest: HashTable<FlightId>,
    hasher: RandomState,
}

impl Flights {
    #[inline]
    pub(super) fn get_mut(&mut self, id: FlightId) -> &mut Flight {
        &mut self.nodes.0[id as usize].flight
    }

    #[inline]
    pub(super) fn earliest(&self) -> Option<(Time, FlightId)> {
        self.earliest.map(|id| (self.nodes.get(id).flight.deadline, id))
    }

    /// The oldest of a consumer's flights for `name`.
    #[inline]
    pub(super) fn oldest_for(&self, consumer: usize, name: NameRef<'_>) -> Option<FlightId> {
        let hash = self.hasher.hash_one((consumer, name));
        self.oldest.find(hash, |&id| self.nodes.is_for(id, consumer, name)).copied()
    }

    /// The next younger flight of the same consumer for the same name.
    #[inline]
    pub(super) fn younger(&self, id: FlightId) -> Option<FlightId> {
        let token = |id| self.nodes.get(id).flight.first_token;
        Some(self.nodes.get(id).rings[BY_NAME].after).filter(|&after| token(after) > token(id))
    }

    /// `flight` has the latest deadline and the highest first token.
    #[inline]
    pub(super) fn insert(&mut self, flight: Flight) -> FlightId {
        let (consumer, name) = (flight.consumer, flight.name.view());
        let (hash, id) = (self.hasher.hash_one((consumer, name)), self.nodes.0.vacant_key() as u32);
        let is_same = |&other: &FlightId| self.nodes.is_for(other, consumer, name);
        let oldest = match self.oldest.entry(hash, is_same, |&other| self.nodes.get(other).hash) {
            Entry::Occupied(oldest) => *oldest.get(),
            Entry::Vacant(place) => *place.insert(id).get(),
        };
        self.nodes.0.insert(Node { flight, hash, rings: Default::default() });
        self.nodes.link(BY_NAME, oldest, id);
        self.nodes.link(BY_DEADLINE, *self.earliest.get_or_insert(id), id);
        id
    }

    /// Gives a flight the latest deadline.
    pub(super) fn postpone(&mut self, id: FlightId, deadline: Time) {
        self.leave_deadlines(id);
        self.get_mut(id).deadline = deadline;
        self.nodes.link(BY_DEADLINE, *self.earliest.get_or_insert(id), id);
    }

    #[inline]
    pub(super) fn remove(&mut self, id: FlightId) -> Flight {
        self.leave_deadlines(id);
        let next = self.nodes.unlink(BY_NAME, id);
        let node = self.nodes.0.remove(id as usize);
        if let Ok(mut oldest) = self.oldest.find_entry(node.hash, |&oldest| oldest == id) {
            match next {
                Some(next) => *oldest.get_mut() = next,
                None => _ = oldest.remove(),
            }
        }
        node.flight
    }

    #[inline]
    fn leave_deadlines(&mut self, id: FlightId) {
        let next = self.nodes.unlink(BY_DEADLINE, id);
        if self.earliest == Some(id) {
            self.earliest = next;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn both_orders_are_those_of_a_plain_list() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let name = |number: u8| Name::root().child([number]);
        let mut flights = Flights::default();
        // (id, consumer and name, deadline), oldest first.
        let mut plain: Vec<(FlightId, (usize, u8), Time)> = Vec::new();
        for step in 0..20_000 {
            let (now, key) = (Time(step), (rng.random_range(0..2), rng.random_range(0..3)));
            let chosen = rng.random_range(0..24);
            if chosen >= plain.len() {
                let id = flights.insert(Flight {
                    fetch: 0,
                    consumer: key.0,
                    name: name(key.1),
                    first_token: step,
                    first_sent: now,
                    deadline: now,
                    retries_left: 0,
                    nack: None,
                });
                plain.push((id, key, now));
            } else if rng.random() {
                flights.postpone(plain[chosen].0, now);
                plain[chosen].2 = now;
            } else {
                let count = if step % 50 == 0 { plain.len() - chosen } else { 1 };
                plain.drain(chosen..chosen + count).for_each(|(id, ..)| _ = flights.remove(id));
            }
            assert_eq!(flights.earliest(), plain.iter().map(|&(id, _, due)| (due, id)).min());
            let oldest = flights.oldest_for(key.0, name(key.1).view());
            let found = std::iter::successors(oldest, |&id| flights.younger(id));
            assert!(found.eq(plain.iter().filter(|entry| entry.1 == key).map(|entry| entry.0)));
        }
    }
}
