//! A decision process estimated from traffic. It is Pitstop's, not the paper's.
//!
//! KEEP earns the requests that a state's names have drawn. EVICT hands the slot on, so it is
//! worth what the least valuable entries are.

use super::census::{AGE_CLASSES, Census, STATES, Seen, state};
use super::iteration::{Model, Worth};

/// Requests contradict a prediction when they are this many standard deviations from it,
const EVIDENCE: f64 = 2.0;
/// and differ from it by this share of the larger of the two.
const EFFECT: f64 = 1.0 / 3.0;

/// The score is taken at its word until requests contradict it: a higher class is worth no less,
/// and age says nothing. That is so on steady traffic, where acting on chance would cost hits.
fn contradicts(requests: f64, predicted: f64) -> bool {
    let (gap, larger) = ((requests - predicted).abs(), requests.max(predicted));
    gap > EFFECT * larger && gap * gap > EVIDENCE * EVIDENCE * larger
}

pub(super) struct Learned<'a> {
    pub(super) census: &'a Census,
    /// How many entries the states that say EVICT should hold.
    pub(super) spare: u64,
}

impl Model for Learned<'_> {
    fn appraise(&self, values: &[f64], discount: f64, worths: &mut [Worth]) {
        let classes = self.census.seen().chunks(AGE_CLASSES).zip(worths.chunks_mut(AGE_CLASSES));
        // The requests and the worth of a name in the class below.
        let (mut draw, mut usual) = (0.0, None);
        for (class, (ages, worths)) in classes.enumerate() {
            let mut earned = [0.0; AGE_CLASSES];
            for (age, seen) in ages.iter().enumerate().filter(|(_, seen)| seen.names > 0.0) {
                earned[age] = seen.requests + discount * onward(seen, state(class, age), values);
            }
            let total = |part: fn(&Seen) -> f64| ages.iter().map(part).sum::<f64>();
            let (names, requests) = (total(|seen| seen.names), total(|seen| seen.requests));
            let own = (names > 0.0).then(|| earned.iter().sum::<f64>() / names);
            if own > usual || contradicts(requests, draw * names) {
                (draw, usual) = (requests / names, own);
            }
            let rate = requests / total(|seen| seen.scores);
            for ((seen, earned), worth) in ages.iter().zip(earned).zip(worths) {
                let differs = seen.names > 0.0 && contradicts(seen.requests, rate * seen.scores);
                worth.keep = if differs { Some(earned / seen.names) } else { usual };
            }
        }
        let evict = self.marginal(worths);
        worths.iter_mut().for_each(|worth| worth.evict = evict);
    }
}

/// The values of the states that followed `from`, summed over its names.
fn onward(seen: &Seen, from: usize, values: &[f64]) -> f64 {
    let requested = seen.requested.iter().zip(values.iter().step_by(AGE_CLASSES));
    let idle = seen.idle.iter().zip(&values[from..]);
    requested.chain(idle).map(|(count, value)| count * value).sum()
}

impl Learned<'_> {
    /// The worth of the last of the `spare` least valuable entries.
    fn marginal(&self, worths: &[Worth]) -> f64 {
        let (mut states, mut len) = ([(0.0, 0); STATES], 0);
        for (state, worth) in worths.iter().enumerate() {
            if let (Some(keep), entries @ 1..) = (worth.keep, self.census.cached(state)) {
                states[len] = (keep, entries);
                len += 1;
            }
        }
        states[..len].sort_unstable_by(|a, b| f64::total_cmp(&a.0, &b.0));
        let (mut last, mut covered) = (0.0, 0);
        for &(keep, entries) in &states[..len] {
            (last, covered) = (keep, covered + u64::from(entries));
            if covered >= self.spare {
                break;
            }
        }
        last
    }
}
