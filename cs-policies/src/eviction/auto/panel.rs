//! The candidates as caches of names, and their contest.

use super::scoreboard::Scoreboard;
use crate::eviction::goal::Goal;
use crate::{Capacity, Errors, Key, KeyCache, PolicySpec};

const PROBES: usize = 64;

pub(super) struct Panel {
    pub(super) shadows: Vec<KeyCache>,
    pub(super) scoreboard: Scoreboard,
    goal: Goal,
    /// Of the latest request, if a candidate needs names.
    pub(super) name: String,
    /// For the goal of bytes: the usual size of what is hit.
    usual_size: f64,
}

impl Panel {
    pub(super) fn new(
        specs: impl Iterator<Item = PolicySpec>,
        capacity: Capacity,
        seed: u64,
        scoreboard: Scoreboard,
        goal: Goal,
    ) -> Self {
        let shadows = specs.map(|spec| KeyCache::new(&spec, capacity, seed)).collect();
        Self { shadows, scoreboard, goal, name: String::new(), usual_size: 0.0 }
    }

    pub(super) fn leader(&self) -> usize {
        self.scoreboard.leader()
    }

    pub(super) fn foresee(&mut self, key: Key) {
        self.shadows.iter_mut().for_each(|shadow| shadow.foresee(key, key));
    }

    /// Puts a request to each shadow, by its number, and counts who hit.
    #[inline]
    pub(super) fn contest(&mut self, mut ask: impl FnMut(usize, &mut KeyCache, &str) -> bool) {
        let (mut hits, mut size) = (0, 0);
        for (number, shadow) in self.shadows.iter_mut().enumerate() {
            let before = shadow.ledger().stats().hit_bytes;
            shadow.name_next(&self.name);
            hits |= u16::from(ask(number, shadow, &self.name)) << number;
            size = size.max(shadow.ledger().stats().hit_bytes - before);
        }
        let mut stake = 1.0;
        if self.goal == Goal::Bytes && size > 0 {
            let weight = if self.usual_size == 0.0 { 1.0 } else { 0.002 };
            self.usual_size += weight * (size as f64 - self.usual_size);
            stake = size as f64 / self.usual_size;
        }
        // A few of the leader's entries tell how many of them a candidate would give up.
        let leader = self.shadows[self.leader()].ledger();
        let lacking = |number: usize| {
            let probes = leader.some_keys(PROBES).map(|key| !self.shadows[number].contains(key));
            let (lacked, all) =
                probes.fold((0, 0), |(lacked, all), it| (lacked + u64::from(it), all + 1));
            (leader.entries() * lacked) as f64 / all.max(1) as f64
        };
        self.scoreboard.record(hits, stake, leader.entries(), lacking);
    }

    pub(super) fn errors(&self) -> Errors {
        let each = self.shadows.iter().map(|shadow| shadow.ledger().errors());
        each.fold(Errors::default(), Errors::and)
    }
}
