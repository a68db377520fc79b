//! The rate at which names of each class and age are requested, and what that makes an entry worth.
//!
//! A rate is requests over time waited, so names that are still waiting count as much as those
//! that have returned. Where a class has little evidence, it takes after the class of its count
//! alone, and that takes after the next lower count.

use super::habit::{COUNTS, GAPS};

/// Two to a doubling.
const AGES: usize = 64;
/// How many requests' worth of evidence a guess counts for.
const GUESS_WEIGHT: f32 = 3.0;
/// Where nothing is known, a name of age `a` is taken to be requested at this rate, over `a`.
/// That is hopeful, so that an entry is given the time to show that it is part of a loop.
const HOPE: f32 = 1.0;
/// The guess at how much more often the next higher count is requested.
const GAIN_PER_COUNT: f32 = 1.3;

type ByAge = [f32; AGES];

/// A float's exponent and first bit are a logarithm.
const FIRST_STAGE: u32 = 8f32.to_bits() >> 22;

#[inline]
fn stage(age: u32) -> usize {
    ((((age >> 1) as i32 as f32 + 8.0).to_bits() >> 22) - FIRST_STAGE) as usize % AGES
}

fn first_age(stage: usize) -> f32 {
    2.0 * (f32::from_bits((stage as u32 + FIRST_STAGE) << 22) - 8.0)
}

#[derive(Clone, Copy)]
struct Evidence {
    requests: ByAge,
    waits: ByAge,
}

impl Evidence {
    const NONE: Self = Self { requests: [0.0; AGES], waits: [0.0; AGES] };

    fn sum(parts: &[Self]) -> Self {
        let sum = |of: fn(&Self) -> &ByAge| {
            parts
                .iter()
                .fold([0.0; AGES], |sum, part| std::array::from_fn(|at| sum[at] + of(part)[at]))
        };
        Self { requests: sum(|part| &part.requests), waits: sum(|part| &part.waits) }
    }

    fn rates(&self, guess: &ByAge) -> ByAge {
        std::array::from_fn(|at| {
            let ratio =
                (self.requests[at] + GUESS_WEIGHT) / (self.waits[at] * guess[at] + GUESS_WEIGHT);
            (guess[at] * ratio).max(1e-18)
        })
    }

    fn fade(&mut self, kept: f32) {
        for count in self.requests.iter_mut().chain(&mut self.waits) {
            // Numbers near 0 are slow to compute with.
            *count = if *count > 1e-6 { *count * kept } else { 0.0 };
        }
    }
}

/// A span of ages, for an entry that reaches its start.
#[derive(Clone, Copy, Default)]
struct Stay {
    hits: f32,
    time: f32,
    /// The chance that it is still waiting at the end.
    silence: f32,
}

/// At each age, the most hits for each unit of time that any further stay promises: its Gittins
/// index. A stay goes on for as long as what follows would raise that.
fn worths(rates: &ByAge, stages: usize) -> ByAge {
    let (mut worths, mut later, mut depth) = (*rates, [Stay::default(); AGES], 0);
    for at in (0..stages).rev() {
        let span = first_age(at + 1) - first_age(at);
        let expected = rates[at] * span;
        let silence = (1.0 + expected * (1.0 + 0.5 * expected)).recip();
        let time = span * (1.0 + 0.5 * expected) * silence;
        let mut stay = Stay { hits: rates[at] * time, time, silence };
        while depth > 0 && later[depth - 1].hits * stay.time > stay.hits * later[depth - 1].time {
            depth -= 1;
            stay.hits += stay.silence * later[depth].hits;
            stay.time += stay.silence * later[depth].time;
            stay.silence *= later[depth].silence;
        }
        (worths[at], later[depth]) = (stay.hits / stay.time, stay);
        depth += 1;
    }
    worths
}

pub(super) struct Model {
    evidence: [Evidence; COUNTS * GAPS],
    /// As long as a class number can be, which spares a check.
    worths: [ByAge; 128],
}

impl Model {
    pub(super) fn new() -> Box<Self> {
        let mut model = Box::new(Self {
            evidence: [Evidence::NONE; COUNTS * GAPS],
            worths: [[0.0; AGES]; 128],
        });
        model.fit(1.0);
        model
    }

    #[inline]
    pub(super) fn count_request(&mut self, class: u8, age: u32) {
        self.evidence[usize::from(class)].requests[stage(age)] += 1.0;
    }

    #[inline]
    pub(super) fn count_wait(&mut self, class: u8, age: u32, time: f32) {
        self.evidence[usize::from(class)].waits[stage(age)] += time;
    }

    #[inline]
    pub(super) fn worth(&self, class: u8, age: u32) -> f32 {
        self.worths[usize::from(class) % 128][stage(age)]
    }

    /// Works out the worths, and then keeps a share of the evidence.
    ///
    /// The names of a loop are not independent: if one round takes longer than the last, all seem
    /// to have been given up. So none is worth less than names of the next lower count.
    pub(super) fn fit(&mut self, kept: f32) {
        let all = Evidence::sum(&self.evidence);
        let stages = AGES.min(all.waits.iter().rposition(|&time| time > 0.0).unwrap_or(0) + 6);
        let mut guess = all.rates(&std::array::from_fn(|at| HOPE / first_age(at + 1)));
        let mut least = [0.0; AGES];
        for (classes, rows) in self.evidence.chunks_mut(GAPS).zip(self.worths.chunks_mut(GAPS)) {
            let rates = Evidence::sum(classes).rates(&guess);
            let of_count = worths(&rates, stages);
            for (class, row) in classes.iter_mut().zip(rows) {
                let is_seen = class.waits.iter().any(|&time| time > 0.0);
                let own = if is_seen { worths(&class.rates(&rates), stages) } else { of_count };
                *row = std::array::from_fn(|at| own[at].max(least[at]));
                class.fade(kept);
            }
            (guess, least) = (rates.map(|rate| rate * GAIN_PER_COUNT), of_count);
        }
    }
}
