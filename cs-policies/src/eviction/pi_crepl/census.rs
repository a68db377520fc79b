//! The states of the learned model, and what the names in each did during an interval.
//!
//! No name is visited at a sweep. One that is requested reports its own transition. The others
//! all grow one interval older, so a count of them by age and class says where they went.

use std::ops::RangeInclusive;

pub(super) const SCORE_CLASSES: usize = 10;
pub(super) const AGE_CLASSES: usize = 7;
pub(super) const STATES: usize = SCORE_CLASSES * AGE_CLASSES;
/// Names whose last request was this many whole intervals before a sweep are in the last class.
const OLDEST_AGE: usize = 1 << (AGE_CLASSES - 2);
/// Cohort 0 has been requested in this interval; cohort `n` had age `n - 1` at the last sweep.
pub(super) const COHORTS: usize = OLDEST_AGE + 2;
/// Where a name comes from that was unknown when the interval began.
const NEWCOMER: u8 = STATES as u8;

/// Up to 1, then 2, 3, 4, 5 to 7, 8 to 15, and so on up to 128 and more.
#[inline]
pub(super) const fn score_class(score: u64) -> usize {
    match score {
        0..=4 => score.saturating_sub(1) as usize,
        128.. => SCORE_CLASSES - 1,
        _ => score.ilog2() as usize + 2,
    }
}

/// The cohorts of each age class. Ages are classed as 0, 1, 2 to 3, and so on up to 32 and more.
pub(super) fn cohorts_of(age_class: usize) -> RangeInclusive<usize> {
    let first = if age_class == 0 { 0 } else { (1 << (age_class - 1)) + 1 };
    first..=(1 << age_class).min(COHORTS - 1)
}

#[inline]
fn age_class(cohort: usize) -> usize {
    (usize::BITS - cohort.saturating_sub(1).leading_zeros()) as usize
}

#[inline]
pub(super) fn state(score_class: usize, age_class: usize) -> usize {
    score_class * AGE_CLASSES + age_class
}

/// The interval of a name's last request, and in the low byte the state that it began that one in.
#[derive(Clone, Copy, Default)]
pub(super) struct Visit(u64);

/// What became of the names that began an interval in one state.
#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    pub(super) names: f64,
    /// Their scores at its start, summed.
    pub(super) scores: f64,
    pub(super) requests: f64,
    /// Those that were requested, by the class of their new score.
    pub(super) requested: [f64; SCORE_CLASSES],
    /// The others, by whether they stayed in their age class or entered the next.
    pub(super) idle: [f64; 2],
}

/// The names of one cohort and score class.
#[derive(Clone, Copy, Default)]
struct Tally {
    names: u32,
    cached: u32,
    scores: u64,
}

impl Tally {
    fn plus(self, other: &Self) -> Self {
        Self {
            names: self.names + other.names,
            cached: self.cached + other.cached,
            scores: self.scores + other.scores,
        }
    }
}

/// Follows the cached names and the remembered ones. Were it to see only those that the policy
/// kept, it could never learn that another state was worth keeping.
pub(super) struct Census {
    interval: u64,
    cohorts: [[Tally; SCORE_CLASSES]; COHORTS],
    /// By state, with earlier intervals faded. The last is for newcomers, and is never read.
    seen: [Seen; STATES + 1],
    /// The entries in each state at the last sweep.
    cached: [u32; STATES],
}

impl Default for Census {
    fn default() -> Self {
        Self {
            interval: 0,
            cohorts: [Default::default(); COHORTS],
            seen: [Seen::default(); STATES + 1],
            cached: [0; STATES],
        }
    }
}

impl Census {
    pub(super) fn seen(&self) -> &[Seen] {
        &self.seen[..STATES]
    }

    pub(super) fn cached(&self, state: usize) -> u32 {
        self.cached[state]
    }

    #[inline]
    pub(super) fn cohort(&self, visit: Visit) -> usize {
        (self.interval - (visit.0 >> 8)).min(COHORTS as u64 - 1) as usize
    }

    #[inline]
    fn tally(&mut self, score: u64, visit: Visit) -> &mut Tally {
        &mut self.cohorts[self.cohort(visit)][score_class(score)]
    }

    /// A name is now cached with `score`, after `requests` more. If it was known, `before` has
    /// its score and visit, and it does not count as cached.
    #[inline]
    pub(super) fn enter(
        &mut self,
        before: Option<(u64, Visit)>,
        score: u64,
        requests: u32,
    ) -> Visit {
        let origin = before.map_or(NEWCOMER, |(score, visit)| self.depart(score, visit));
        let seen = &mut self.seen[usize::from(origin)];
        seen.requests += f64::from(requests);
        seen.requested[score_class(score)] += 1.0;
        let tally = &mut self.cohorts[0][score_class(score)];
        *tally = tally.plus(&Tally { names: 1, cached: 1, scores: score });
        Visit(self.interval << 8 | u64::from(origin))
    }

    /// Returns the state that the name began this interval in.
    #[inline]
    fn depart(&mut self, score: u64, visit: Visit) -> u8 {
        self.forget(score, visit);
        let (cohort, class) = (self.cohort(visit), score_class(score));
        if cohort == 0 {
            self.seen[usize::from(visit.0 as u8)].requested[class] -= 1.0;
            return visit.0 as u8;
        }
        let origin = state(class, age_class(cohort));
        self.seen[origin].names += 1.0;
        self.seen[origin].scores += score as f64;
        origin as u8
    }

    #[inline]
    pub(super) fn uncache(&mut self, score: u64, visit: Visit) {
        self.tally(score, visit).cached -= 1;
    }

    #[inline]
    pub(super) fn forget(&mut self, score: u64, visit: Visit) {
        let tally = self.tally(score, visit);
        tally.names -= 1;
        tally.scores -= score;
    }

    /// Adds what the idle names have done, and makes every name one interval older.
    pub(super) fn close_interval(&mut self) {
        self.interval += 1;
        self.cached = [0; STATES];
        for (cohort, tallies) in self.cohorts.iter().enumerate() {
            let (from, to) = (age_class(cohort), age_class((cohort + 1).min(COHORTS - 1)));
            for (class, tally) in tallies.iter().enumerate().filter(|(_, tally)| tally.names > 0) {
                self.cached[state(class, to)] += tally.cached;
                if cohort > 0 {
                    let seen = &mut self.seen[state(class, from)];
                    seen.names += f64::from(tally.names);
                    seen.scores += tally.scores as f64;
                    seen.idle[to - from] += f64::from(tally.names);
                }
            }
        }
        self.cohorts.rotate_right(1);
        let oldest = std::mem::take(&mut self.cohorts[0]);
        for (sum, tally) in self.cohorts[COHORTS - 1].iter_mut().zip(&oldest) {
            *sum = sum.plus(tally);
        }
    }

    /// Keeps this share of all that was seen.
    pub(super) fn fade(&mut self, share: f64) {
        // Far below one name, numbers lose precision and arithmetic on them is slow.
        let fade = |count: f64| if count < 1e-9 { 0.0 } else { count * share };
        for seen in self.seen[..STATES].iter_mut().filter(|seen| seen.names > 0.0) {
            *seen = Seen {
                names: fade(seen.names),
                scores: fade(seen.scores),
                requests: fade(seen.requests),
                requested: seen.requested.map(fade),
                idle: seen.idle.map(fade),
            };
        }
    }
}
