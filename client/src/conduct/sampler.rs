//! Readings of routers at even times, in bounded memory however long the run.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A router at one moment. Its counts only grow.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Reading {
    pub time: Duration,
    pub hits: u64,
    pub misses: u64,
    pub entries: u64,
    pub pit_entries: u64,
    /// Sent to other routers.
    pub link_bytes: u64,
}

/// The default takes no readings.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Sampler {
    /// It doubles whenever there would be more than `most` readings after the first.
    every: Duration,
    most: usize,
    rounds: usize,
    next: Option<Duration>,
    /// By node.
    pub series: BTreeMap<usize, Vec<Reading>>,
}

impl Sampler {
    pub fn new(every: Duration, most: usize) -> Self {
        Self { every, most, next: Some(Duration::ZERO), ..Self::default() }
    }

    /// When the next round is due.
    pub fn next(&self) -> Option<Duration> {
        self.next
    }

    /// Takes a round of readings, by node.
    pub fn add(&mut self, now: Duration, readings: impl Iterator<Item = (usize, Reading)>) {
        readings.for_each(|(node, reading)| self.series.entry(node).or_default().push(reading));
        self.rounds += 1;
        if self.rounds > self.most && self.rounds % 2 == 1 {
            for series in self.series.values_mut() {
                *series = series.iter().copied().step_by(2).collect();
            }
            (self.rounds, self.every) = (self.rounds.div_ceil(2), 2 * self.every);
        }
        let periods = now.as_nanos() / self.every.as_nanos() + 1;
        self.next = u64::try_from(periods * self.every.as_nanos()).ok().map(Duration::from_nanos);
    }

    /// Takes the last round. One shortly before gives way, since a sliver of time is only noise.
    pub fn finish(&mut self, readings: impl Iterator<Item = (usize, Reading)>) {
        if self.next.take().is_none() {
            return;
        }
        for (node, reading) in readings {
            let series = self.series.entry(node).or_default();
            if series.len() > 1 {
                series.pop_if(|last| reading.time < last.time + self.every / 2);
            }
            series.push(reading);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_few_readings_at_even_times() {
        let mut sampler = Sampler::new(Duration::from_secs(1), 4);
        let round = |time| [(7, Reading { time, ..Reading::default() })].into_iter();
        while let Some(now) = sampler.next().filter(|now| now.as_secs() < 25) {
            sampler.add(now, round(now));
        }
        sampler.finish(round(Duration::from_secs(25)));
        let times: Vec<_> = sampler.series[&7].iter().map(|it| it.time.as_secs()).collect();
        assert_eq!(times, [0, 8, 16, 25]);
    }
}
