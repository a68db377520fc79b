//! When requests are due, for consumers that do not wait for answers.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use rand_pcg::Pcg64Mcg;

/// Keeps the times apart from the contents that are drawn under the same seed.
const STREAM: u64 = 0x6172_7269_7661_6c73;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Arrivals {
    #[default]
    Periodic,
    Poisson,
    /// At a trace's own times.
    Trace,
}

impl FromStr for Arrivals {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let all = [Self::Periodic, Self::Poisson, Self::Trace];
        let found = all.into_iter().find(|it| text.trim().eq_ignore_ascii_case(&it.to_string()));
        found.ok_or(format!("{text:?} is not periodic, poisson or trace"))
    }
}

impl fmt::Display for Arrivals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["periodic", "poisson", "trace"][*self as usize])
    }
}

/// Saturates, since a slow rate times many requests can exceed any clock.
pub fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

/// Endless times from 0, `rate` in a second.
pub fn periodic(rate: f64) -> impl Iterator<Item = Duration> {
    (0u64..).map(move |count| seconds(count as f64 / rate))
}

/// The endless times of a Poisson process.
pub fn poisson(rate: f64, seed: u64) -> impl Iterator<Item = Duration> {
    let (mut rng, mut now) = (Pcg64Mcg::seed_from_u64(seed ^ STREAM), 0.0);
    std::iter::repeat_with(move || {
        now += rng.sample::<f64, _>(Exp1) / rate;
        seconds(now)
    })
}

/// A Poisson process that has exactly `count` times in the span where that many are expected, so
/// that under every seed it ends on time.
pub fn poisson_of_count(rate: f64, count: u64, seed: u64) -> impl Iterator<Item = Duration> {
    let (mut rng, span) = (Pcg64Mcg::seed_from_u64(seed ^ STREAM), count as f64 / rate);
    let mut left = span;
    // The earliest of n uniform times leaves the share U^(1/n) of their span.
    (1..=count).rev().map(move |to_come| {
        left *= (-rng.sample::<f64, _>(Exp1) / to_come as f64).exp();
        seconds(span - left)
    })
}

/// Reads requests a second.
pub fn parse_rate(text: &str) -> Result<f64, String> {
    let rate = text.trim().parse().ok().filter(|rate| (0.001..=1e8).contains(rate));
    rate.ok_or(format!("{text:?} is not a rate from 0.001 to 100000000 requests a second"))
}

/// Reads how many times faster than its own clock a trace is played, such as `10` or `10x`.
pub fn parse_speed(text: &str) -> Result<f64, String> {
    let speed = text.trim().trim_end_matches(['x', '×']).parse().ok();
    let speed = speed.filter(|speed| (1e-6..=1e9).contains(speed));
    speed.ok_or(format!("{text:?} is not a speed from 0.000001 to 1000000000"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean gap, and the share of gaps above it.
    fn gaps(times: impl Iterator<Item = Duration>) -> (f64, f64) {
        let times: Vec<f64> = times.take(20_000).map(|time| time.as_secs_f64()).collect();
        let mean = times[times.len() - 1] / times.len() as f64;
        let long = times.windows(2).filter(|pair| pair[1] - pair[0] > mean).count();
        (mean, long as f64 / times.len() as f64)
    }

    #[test]
    fn poisson_gaps_are_exponential_with_or_without_a_fixed_count() {
        for (mean, long) in [gaps(poisson(50.0, 1)), gaps(poisson_of_count(50.0, 20_000, 1))] {
            assert!((mean - 0.02).abs() < 0.0005, "{mean}");
            assert!((long - (-1f64).exp()).abs() < 0.01, "{long}");
        }
    }

    #[test]
    fn a_fixed_count_ends_inside_its_span() {
        let last = |seed| poisson_of_count(10.0, 100, seed).last().unwrap().as_secs_f64();
        assert!((1..50).map(last).all(|last| (9.0..10.0).contains(&last)));
    }
}
