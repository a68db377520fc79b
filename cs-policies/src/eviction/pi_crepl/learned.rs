//! A decision process estimated from traffic, without visiting any entry at a sweep.
//!
//! An entry that is requested reports its own transition. The others all grow one interval older,
//! so a count of them by age and class says where they went.

use super::iteration::{Action, Model};

pub(super) const SCORE_CLASSES: usize = 8;
const AGE_CLASSES: usize = 5;
pub(super) const STATES: usize = SCORE_CLASSES * AGE_CLASSES;
/// Where an entry that was inserted during the interval comes from.
pub(super) const NEWCOMER: usize = STATES;
/// Entries whose last request was this many whole intervals before a sweep are in the last class.
pub(super) const OLDEST_AGE: usize = 8;

/// 0 and 1, then 2 to 3, 4 to 7, and so on up to 128 and more.
pub(super) fn score_class(score: u64) -> usize {
    ((score | 1).ilog2() as usize).min(SCORE_CLASSES - 1)
}

/// Ages are classed as 0, 1, 2 to 3, 4 to 7, and 8 and more.
pub(super) fn state(score_class: usize, age: usize) -> usize {
    let age_class = (usize::BITS - age.leading_zeros()) as usize;
    score_class * AGE_CLASSES + age_class.min(AGE_CLASSES - 1)
}

/// What became of the entries that began an interval in one state.
#[derive(Clone, Copy, Default)]
struct Seen {
    hits: f64,
    /// Those that were requested, by the class of their new score.
    requested: [f64; SCORE_CLASSES],
    /// The others, by whether they stayed in their age class or entered the next.
    idle: [f64; 2],
    entries: f64,
}

pub(super) struct Learned {
    fade: f64,
    seen: [Seen; STATES + 1],
    /// Entries not requested in this interval, by their age and score class at the last sweep.
    idle: [[u32; SCORE_CLASSES]; OLDEST_AGE + 1],
    /// The other entries, by the state that they came from and their score class now.
    requested: [[u32; SCORE_CLASSES]; STATES + 1],
    hits: [u64; STATES + 1],
}

impl Learned {
    pub(super) fn new(fade: f64) -> Self {
        Self {
            fade,
            seen: [Seen::default(); STATES + 1],
            idle: Default::default(),
            requested: [[0; SCORE_CLASSES]; STATES + 1],
            hits: [0; STATES + 1],
        }
    }

    pub(super) fn remove_idle(&mut self, age: usize, class: usize) {
        self.idle[age][class] -= 1;
    }

    pub(super) fn add_requested(&mut self, origin: usize, class: usize, hits: u32) {
        self.requested[origin][class] += 1;
        self.hits[origin] += u64::from(hits);
    }

    pub(super) fn remove_requested(&mut self, origin: usize, class: usize, hits: u32) {
        self.requested[origin][class] -= 1;
        self.hits[origin] -= u64::from(hits);
    }

    /// Ends the interval: fades what was known, and adds what the entries still held have done.
    pub(super) fn close_interval(&mut self) {
        let mut fresh = [0; SCORE_CLASSES];
        for (origin, seen) in self.seen.iter_mut().enumerate() {
            let requested = std::mem::take(&mut self.requested[origin]);
            // Far below one entry, numbers lose precision and arithmetic on them is slow.
            let fade = |count: f64| if count < 1e-100 { 0.0 } else { count * self.fade };
            seen.hits = fade(seen.hits) + std::mem::take(&mut self.hits[origin]) as f64;
            seen.entries = fade(seen.entries) + f64::from(requested.iter().sum::<u32>());
            seen.idle = seen.idle.map(fade);
            for (class, count) in requested.into_iter().enumerate() {
                seen.requested[class] = fade(seen.requested[class]) + f64::from(count);
                fresh[class] += count;
            }
        }
        for (age, counts) in self.idle.iter().enumerate() {
            for (class, &count) in counts.iter().enumerate() {
                let (from, to) = (state(class, age), state(class, age + 1));
                self.seen[from].idle[to - from] += f64::from(count);
                self.seen[from].entries += f64::from(count);
            }
        }
        self.idle.rotate_right(1);
        let oldest = std::mem::replace(&mut self.idle[0], fresh);
        self.idle[OLDEST_AGE].iter_mut().zip(oldest).for_each(|(sum, count)| *sum += count);
    }
}

impl Model for Learned {
    /// Evicting hands the slot to a newcomer, so it is worth what newcomers have been.
    fn expect(&self, from: usize, action: Action, values: &[f64]) -> Option<(f64, f64)> {
        let seen = &self.seen[if action == Action::Keep { from } else { NEWCOMER }];
        if seen.entries == 0.0 {
            return None;
        }
        let requested = seen.requested.iter().zip(values.iter().step_by(AGE_CLASSES));
        let idle = seen.idle.iter().zip(&values[from..]);
        let onward: f64 = requested.chain(idle).map(|(count, value)| count * value).sum();
        Some((seen.hits / seen.entries, onward / seen.entries))
    }
}
