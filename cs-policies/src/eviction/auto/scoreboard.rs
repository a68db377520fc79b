//! Which candidate leads.
//!
//! Each candidate has a running lead over the leader: up for a request that only it hits, down for
//! one that only the leader hits, and never below zero (Page's cumulative sum). A large advantage
//! is thus seen quickly and a small one eventually, with no window whose length must suit both.
//!
//! On periodic traffic a worse candidate can gain that lead in every period. So after a takeover
//! that is soon undone, candidates with fewer hits overall than the leader need a larger lead,
//! until a takeover lasts.

/// Leading for fewer requests than this, per entry, is a false start.
const SHORT_TENURE: u64 = 5;
/// A small store's tenures are measured as if it had this many entries.
const MIN_ENTRIES: u64 = 500;
/// What a false start multiplies the needed lead by.
const DOUBT: f64 = 4.0;

#[derive(Clone, Copy)]
struct Standing {
    lead: f64,
    /// Halved at each takeover, so that it covers the last few tenures.
    hits: u64,
}

pub(super) struct Scoreboard {
    /// A change of leader costs misses in proportion to the store, so the lead must repay them.
    lead_per_entry: f64,
    margin: f64,
    /// Makes the lead of an equal candidate drift to zero, not wander up to a takeover.
    handicap: f64,
    standings: Vec<Standing>,
    leader: usize,
    tenure: u64,
    /// Whom the leader took over from, until that takeover has lasted or been undone.
    predecessor: Option<usize>,
    doubt: f64,
}

impl Scoreboard {
    pub(super) fn new(candidates: usize, lead_per_entry: f64, margin: f64, handicap: f64) -> Self {
        let standings = vec![Standing { lead: 0.0, hits: 0 }; candidates];
        Self {
            lead_per_entry,
            margin,
            handicap,
            standings,
            leader: 0,
            tenure: 0,
            predecessor: None,
            doubt: 1.0,
        }
    }

    pub(super) fn leader(&self) -> usize {
        self.leader
    }

    /// Bit `n` of `hits` says whether candidate `n` hit.
    pub(super) fn record(&mut self, hits: u16, entries: u64) {
        self.tenure += 1;
        if self.tenure >= SHORT_TENURE * entries.max(MIN_ENTRIES)
            && self.predecessor.take().is_some()
        {
            self.doubt = 1.0;
        }
        let leader_hit = hits >> self.leader & 1 == 1;
        let step = if leader_hit { -1.0 - self.handicap } else { 1.0 };
        let usual = self.margin + self.lead_per_entry * entries as f64;
        // Holding other entries can win only so many hits. A lead well beyond that is no burst.
        let doubted = (usual * self.doubt).min(usual + 2.0 * entries as f64);
        let leaders_hits = self.standings[self.leader].hits;
        let mut best = (self.leader, 0.0);
        for (candidate, standing) in self.standings.iter_mut().enumerate() {
            let hit = hits >> candidate & 1 == 1;
            standing.hits += u64::from(hit);
            if hit != leader_hit {
                standing.lead = (standing.lead + step).max(0.0);
                let needed = if standing.hits < leaders_hits { doubted } else { usual };
                if standing.lead > needed.max(best.1) {
                    best = (candidate, standing.lead);
                }
            }
        }
        if best.0 != self.leader {
            self.hand_over(best.0);
        }
    }

    fn hand_over(&mut self, successor: usize) {
        let was_behind = self.standings[self.leader].hits < self.standings[successor].hits;
        if self.predecessor.replace(self.leader) == Some(successor) && was_behind {
            self.predecessor = None;
            self.doubt *= DOUBT;
        }
        for standing in &mut self.standings {
            (standing.lead, standing.hits) = (0.0, standing.hits / 2);
        }
        (self.leader, self.tenure) = (successor, 0);
    }
}
