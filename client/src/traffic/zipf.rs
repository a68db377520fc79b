//! Seeded Zipf-Mandelbrot requests whose popularity can shift.

use anyhow::{Context, ensure};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_distr::Distribution;
use rand_distr::weighted::WeightedAliasIndex;
use rand_pcg::Pcg64Mcg;

/// At about 30 bytes each while the sampler is built.
const MAX_CONTENTS: u64 = 20_000_000;
const AHEAD: u64 = 128;

/// When the ranks are dealt anew, counted in requests.
#[derive(Clone, Debug, Default)]
pub struct Shifts {
    pub every: Option<u64>,
    pub at: Vec<u64>,
}

impl Shifts {
    fn falls_on(&self, position: u64) -> bool {
        position > 0
            && (self.every.is_some_and(|every| position.is_multiple_of(every))
                || self.at.contains(&position))
    }

    /// The shifts within a stream of `requests`, in order.
    pub fn positions(&self, requests: u64) -> Vec<u64> {
        let regular =
            self.every.into_iter().flat_map(|every| (every..requests).step_by(every as usize));
        let mut all: Vec<u64> = regular
            .chain(self.at.iter().copied().filter(|at| (1..requests).contains(at)))
            .collect();
        all.sort_unstable();
        all.dedup();
        all
    }
}

/// An endless stream of content numbers from 0. Rank `k`, from 1, has weight `1 / (k + q)^s`.
pub struct Zipf {
    ranks: WeightedAliasIndex<f64>,
    content_of_rank: Vec<u32>,
    shifts: Shifts,
    /// Contents that are drawn already, the next one last.
    ahead: Vec<u32>,
    /// Of the first draw after those.
    position: u64,
    rng: Pcg64Mcg,
}

impl Zipf {
    /// Says which value is out of range, by its name.
    pub fn check(contents: u64, s: f64, q: f64) -> anyhow::Result<()> {
        ensure!(
            (1..=MAX_CONTENTS).contains(&contents),
            "contents must be from 1 to {MAX_CONTENTS}, not {contents}"
        );
        ensure!((0.0..=20.0).contains(&s), "s must be from 0 to 20, not {s}");
        ensure!((0.0..=1e9).contains(&q), "q must be from 0 to 1e9, not {q}");
        Ok(())
    }

    pub fn new(contents: u64, s: f64, q: f64, shifts: Shifts, seed: u64) -> anyhow::Result<Self> {
        Self::check(contents, s, q)?;
        let weights = (1..=contents).map(|rank| ((1.0 + q) / (rank as f64 + q)).powf(s)).collect();
        Ok(Self {
            ranks: WeightedAliasIndex::new(weights).context("the popularity cannot be sampled")?,
            content_of_rank: (0..contents as u32).collect(),
            shifts,
            ahead: Vec::new(),
            position: 0,
            rng: Pcg64Mcg::seed_from_u64(seed),
        })
    }

    /// Gives the ranks to the first of `contents`, of which there are at least as many.
    pub fn rank_as(&mut self, contents: &[u32]) {
        let ranks = self.content_of_rank.len();
        self.content_of_rank.copy_from_slice(&contents[..ranks]);
    }

    #[inline]
    pub fn draw(&mut self) -> u32 {
        if self.ahead.is_empty() {
            self.draw_ahead();
        }
        self.ahead.pop().unwrap_or_default()
    }

    /// The tables are large, and draws in a row wait for memory side by side. It stops at a shift.
    fn draw_ahead(&mut self) {
        if self.shifts.falls_on(self.position) {
            // Its own generator keeps the ranks drawn the same with and without shifts.
            let seed = self.rng.clone().random();
            self.content_of_rank.shuffle(&mut Pcg64Mcg::seed_from_u64(seed));
        }
        let count = (1..AHEAD).find(|step| self.shifts.falls_on(self.position + step));
        let count = count.unwrap_or(AHEAD);
        self.position += count;
        self.ahead.extend((0..count).map(|_| self.ranks.sample(&mut self.rng) as u32));
        self.ahead.iter_mut().for_each(|drawn| *drawn = self.content_of_rank[*drawn as usize]);
        self.ahead.reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(zipf: &mut Zipf, draws: u32) -> Vec<u32> {
        let mut counts = vec![0; zipf.content_of_rank.len()];
        (0..draws).for_each(|_| counts[zipf.draw() as usize] += 1);
        counts
    }

    #[test]
    fn frequencies_follow_the_formula() {
        let seen = counts(&mut Zipf::new(50, 1.2, 0.8, Shifts::default(), 1).unwrap(), 100_000);
        let weight = |rank: usize| (rank as f64 + 0.8).powf(-1.2);
        let total: f64 = (1..=50).map(weight).sum();
        for rank in [1, 2, 10, 50] {
            let expected = 100_000.0 * weight(rank) / total;
            assert!(
                (f64::from(seen[rank - 1]) - expected).abs() < 4.0 * expected.sqrt(),
                "rank {rank}"
            );
        }
    }

    #[test]
    fn a_shift_makes_another_content_the_most_popular() {
        let mut zipf = Zipf::new(1000, 2.0, 0.0, Shifts { every: None, at: vec![500] }, 1).unwrap();
        let mut favourite = || counts(&mut zipf, 500).into_iter().zip(0..).max().unwrap().1;
        assert_eq!(favourite(), 0);
        assert_ne!(favourite(), 0);
    }
}
