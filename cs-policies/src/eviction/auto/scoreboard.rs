//! Which candidate leads.
//!
//! Each candidate has a running lead over the leader: up for a request that only it hits, down for
//! one that only the leader hits, and never below zero (Page's cumulative sum). A large advantage
//! is thus seen quickly and a small one eventually, with no window whose length must suit both.

pub(super) struct Scoreboard {
    /// A change of leader costs misses in proportion to the store, so the lead must repay them.
    lead_per_entry: f64,
    margin: f64,
    /// Makes the lead of an equal candidate drift to zero, not wander up to a takeover.
    handicap: f64,
    leads: Vec<f64>,
    leader: usize,
}

impl Scoreboard {
    pub(super) fn new(candidates: usize, lead_per_entry: f64, margin: f64, handicap: f64) -> Self {
        Self { lead_per_entry, margin, handicap, leads: vec![0.0; candidates], leader: 0 }
    }

    pub(super) fn leader(&self) -> usize {
        self.leader
    }

    /// Bit `n` of `hits` says whether candidate `n` hit.
    pub(super) fn record(&mut self, hits: u16, entries: usize) {
        let leader_hit = hits >> self.leader & 1 == 1;
        let step = if leader_hit { -1.0 - self.handicap } else { 1.0 };
        let mut best = (self.leader, self.margin + self.lead_per_entry * entries as f64);
        for (candidate, lead) in self.leads.iter_mut().enumerate() {
            if (hits >> candidate & 1 == 1) != leader_hit {
                *lead = (*lead + step).max(0.0);
                if *lead > best.1 {
                    best = (candidate, *lead);
                }
            }
        }
        if best.0 != self.leader {
            self.leader = best.0;
            self.leads.fill(0.0);
        }
    }
}
