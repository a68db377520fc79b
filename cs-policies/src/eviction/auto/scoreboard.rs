//! Which candidate leads, by its recent hits.

/// Counts fade in this many steps a half-life, and the leader is chosen at each.
const STEPS: f64 = 64.0;
/// Small stores are judged as if they had this many entries, or chance would pick the leader.
const MIN_ENTRIES: usize = 500;

pub(super) struct Scoreboard {
    half_life_per_entry: f64,
    lead: f64,
    hits: Vec<f64>,
    leader: usize,
    since_step: u64,
}

impl Scoreboard {
    pub(super) fn new(candidates: usize, half_life_per_entry: f64, lead: f64) -> Self {
        Self { half_life_per_entry, lead, hits: vec![0.0; candidates], leader: 0, since_step: 0 }
    }

    pub(super) fn leader(&self) -> usize {
        self.leader
    }

    pub(super) fn count_hit(&mut self, candidate: usize) {
        self.hits[candidate] += 1.0;
    }

    pub(super) fn end_request(&mut self, entries: usize) {
        self.since_step += 1;
        let half_life = self.half_life_per_entry * entries.max(MIN_ENTRIES) as f64;
        if (self.since_step as f64) < half_life / STEPS {
            return;
        }
        let to_beat = self.hits[self.leader] * (1.0 + self.lead);
        let challengers = (0..self.hits.len()).rev().filter(|&i| self.hits[i] > to_beat);
        if let Some(best) = challengers.max_by(|&a, &b| self.hits[a].total_cmp(&self.hits[b])) {
            self.leader = best;
        }
        let fade = 0.5f64.powf(self.since_step as f64 / half_life);
        self.hits.iter_mut().for_each(|hits| *hits *= fade);
        self.since_step = 0;
    }
}
