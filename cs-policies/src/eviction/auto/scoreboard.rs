//! Which candidate leads.
//!
//! Each candidate has a running lead over the leader: up for a request that only it hits, down for
//! one that only the leader hits, and never below zero (Page's cumulative sum). A large advantage
//! is thus seen quickly and a small one eventually, with no window whose length must suit both.
//!
//! On periodic traffic a worse candidate can gain that lead in every period. So one whose gain
//! swings from window to window needs a larger lead, and so do all after a takeover that is soon
//! undone, until a takeover lasts.

/// Leading for fewer requests than this, per entry, is a false start.
const SHORT_TENURE: u64 = 5;
/// A small store's tenures are measured as if it had this many entries.
const MIN_ENTRIES: u64 = 500;
/// What a false start multiplies the needed lead by.
const DOUBT: f64 = 4.0;
/// A window has half as many requests as the store has entries, and at least this many.
const MIN_WINDOW: u64 = 25;
/// How many of its usual swings a candidate must gain on top of the margin.
const SWINGS: f64 = 6.0;
/// The weight of the latest window in the usual swing.
const SMOOTHING: f64 = 0.15;

#[derive(Clone, Copy, Default)]
struct Standing {
    lead: f64,
    /// In this window, and in the one before.
    hits: [f64; 2],
    /// How much its gain on the leader usually changes from one window to the next.
    swing: f64,
    /// How many of the leader's entries it lacked when that was last asked in this window, else 0.
    lacking: f64,
}

#[derive(Clone)]
pub(super) struct Scoreboard {
    /// A change of leader gives up the entries that the new one lacks, so the lead must repay them.
    lead_per_entry: f64,
    margin: f64,
    /// Makes the lead of an equal candidate drift to zero, not wander up to a takeover.
    handicap: f64,
    standings: Vec<Standing>,
    leader: usize,
    tenure: u64,
    window_requests: u64,
    /// Whom the leader took over from, until that takeover has lasted or been undone.
    predecessor: Option<usize>,
    doubt: f64,
}

impl Scoreboard {
    pub(super) fn new(candidates: usize, lead_per_entry: f64, margin: f64, handicap: f64) -> Self {
        let standings = vec![Standing::default(); candidates];
        Self {
            lead_per_entry,
            margin,
            handicap,
            standings,
            leader: 0,
            tenure: 0,
            window_requests: 0,
            predecessor: None,
            doubt: 1.0,
        }
    }

    /// A new contest, in which a change of leader costs `cost` times the usual.
    pub(super) fn led_by(&self, leader: usize, cost: f64) -> Self {
        Self { leader, lead_per_entry: cost * self.lead_per_entry, ..self.clone() }
    }

    pub(super) fn leader(&self) -> usize {
        self.leader
    }

    /// Bit `n` of `hits` says whether candidate `n` hit, which counts for `stake`. `lacking` says
    /// how many of the leader's `entries` a candidate does not hold, and is seldom asked.
    pub(super) fn record(
        &mut self,
        hits: u16,
        stake: f64,
        entries: u64,
        lacking: impl Fn(usize) -> f64,
    ) {
        self.tenure += 1;
        if self.tenure >= SHORT_TENURE * entries.max(MIN_ENTRIES)
            && self.predecessor.take().is_some()
        {
            self.doubt = 1.0;
        }
        let leader_hit = hits >> self.leader & 1 == 1;
        let step = stake * if leader_hit { -1.0 - self.handicap } else { 1.0 };
        let is_enough = |standing: &Standing| {
            let usual = self.margin + self.lead_per_entry * standing.lacking;
            // Holding other entries can win only so many hits. A lead well beyond that is no burst.
            let doubted = (usual * self.doubt).min(usual + 2.0 * entries as f64);
            standing.lead > doubted + SWINGS * standing.swing
        };
        let mut best = (self.leader, 0.0);
        for (candidate, standing) in self.standings.iter_mut().enumerate() {
            let hit = hits >> candidate & 1 == 1;
            standing.hits[0] += stake * f64::from(hit);
            if hit == leader_hit {
                continue;
            }
            standing.lead = (standing.lead + step).max(0.0);
            if standing.lead > best.1 && is_enough(standing) {
                standing.lacking = lacking(candidate);
                best = if is_enough(standing) { (candidate, standing.lead) } else { best };
            }
        }
        self.window_requests += 1;
        if self.window_requests >= (entries / 2).max(MIN_WINDOW) {
            self.close_window();
        }
        if best.0 != self.leader {
            self.hand_over(best.0);
        }
    }

    fn close_window(&mut self) {
        let change = |standing: &Standing| standing.hits[0] - standing.hits[1];
        let leaders = change(&self.standings[self.leader]);
        for standing in &mut self.standings {
            standing.swing += SMOOTHING * ((change(standing) - leaders).abs() - standing.swing);
            (standing.hits, standing.lacking) = ([0.0, standing.hits[0]], 0.0);
        }
        self.window_requests = 0;
    }

    fn hand_over(&mut self, successor: usize) {
        if self.predecessor.replace(self.leader) == Some(successor) {
            self.predecessor = None;
            self.doubt *= DOUBT;
        }
        self.standings[self.leader].swing = self.standings[successor].swing;
        self.standings.iter_mut().for_each(|it| (it.lead, it.lacking) = (0.0, 0.0));
        (self.leader, self.tenure) = (successor, 0);
    }
}
