//! CPU time for each exchange, and the round trip.

use std::io::Write;
use std::time::Instant;

use anyhow::Context;

use super::cases::{Case, Group};
use super::load::Shape;
use super::meter::{cpu_time, megabytes};
use super::subject::{Forwarder, Setup, Subject};
use super::{Bench, median};
use crate::table::Table;

/// One measurement of one case.
struct Sample {
    micros: f64,
    per_second: f64,
    gap_ms: f64,
    lost: u64,
}

impl Bench {
    fn can_run(&self, forwarder: Forwarder) -> bool {
        self.other.is_some() || !matches!(forwarder, Forwarder::Other)
    }

    /// Starts it and fills its store, so that every miss evicts.
    pub(super) fn warm(&self, forwarder: Forwarder, shape: Shape) -> anyhow::Result<Subject> {
        let mut subject = self.start(forwarder, shape)?;
        let capacity = if let Forwarder::Pitstop(setup) = forwarder {
            setup.capacity
        } else {
            Setup::LRU.capacity
        };
        let enough = shape.names.unwrap_or(capacity + capacity / 4).max(10_000);
        let filled = subject.load.run(|exchanges, _| exchanges >= enough);
        filled.with_context(|| self.name_of(forwarder).to_owned())?;
        Ok(subject)
    }

    fn sample(&self, case: &Case, subject: &mut Subject) -> anyhow::Result<Sample> {
        let forwarding_thread = matches!(case.forwarder, Forwarder::Pitstop(_));
        let (before, started) = (cpu_time(subject.pid, forwarding_thread)?, Instant::now());
        let stretch = subject.load.run(|_, elapsed| elapsed >= self.time)?;
        let (seconds, exchanges) = (started.elapsed().as_secs_f64(), stretch.exchanges as f64);
        let spent = cpu_time(subject.pid, forwarding_thread)?.saturating_sub(before);
        if let Some(router) = &mut subject.router {
            // Shadows must have caught up before the next case has its turn.
            router.ask(pitstop_client::Connection::status)?;
        }
        Ok(Sample {
            micros: spent.as_secs_f64() * 1e6 / exchanges,
            per_second: exchanges / seconds,
            gap_ms: stretch.longest_gap.as_secs_f64() * 1e3,
            lost: stretch.lost,
        })
    }

    pub(super) fn costs(&self, groups: &[Group], out: &mut impl Write) -> anyhow::Result<()> {
        let mut table = Table::new([
            "case",
            "forwarder",
            "CPU µs",
            "ratio",
            "exchanges/s",
            "longest gap ms",
            "peak MB",
            "lost",
        ]);
        for group in groups {
            let cases: Vec<&Case> =
                group.iter().filter(|case| self.can_run(case.forwarder)).collect();
            let mut subjects = cases
                .iter()
                .map(|case| self.warm(case.forwarder, case.shape))
                .collect::<anyhow::Result<Vec<_>>>()?;
            // Taking turns spreads any drift of the machine over all cases alike.
            let round = |_| {
                cases
                    .iter()
                    .zip(&mut subjects)
                    .map(|(case, subject)| self.sample(case, subject))
                    .collect()
            };
            let rounds: Vec<Vec<Sample>> =
                (0..self.rounds).map(round).collect::<anyhow::Result<_>>()?;
            for (index, (case, subject)) in cases.iter().zip(&subjects).enumerate() {
                let typical = |figure: &dyn Fn(&Sample, &Sample) -> f64| {
                    median(rounds.iter().map(|round| figure(&round[index], &round[0])).collect())
                };
                table.row([
                    case.label.clone(),
                    self.name_of(case.forwarder).to_owned(),
                    format!("{:.2}", typical(&|own, _| own.micros)),
                    format!("{:.2}", typical(&|own, yardstick| own.micros / yardstick.micros)),
                    format!("{:.0}", typical(&|own, _| own.per_second)),
                    format!("{:.1}", typical(&|own, _| own.gap_ms)),
                    format!("{:.0}", megabytes(subject.pid, "VmHWM:")),
                    rounds.iter().map(|round| round[index].lost).sum::<u64>().to_string(),
                ]);
            }
        }
        Ok(table.write(out)?)
    }

    pub(super) fn latency(&self, out: &mut impl Write) -> anyhow::Result<()> {
        let mut table = Table::new([
            "one in flight",
            "forwarder",
            "round trip µs",
            "ratio",
            "CPU µs while idle",
        ]);
        let all =
            [Forwarder::Relay { offload: false }, Forwarder::Pitstop(Setup::LRU), Forwarder::Other];
        let forwarders: Vec<_> =
            all.into_iter().filter(|&forwarder| self.can_run(forwarder)).collect();
        for (label, shape) in [("hit", Shape::HIT), ("miss", Shape::MISS)] {
            let warm = |&forwarder: &Forwarder| self.warm(forwarder, Shape { window: 1, ..shape });
            let mut subjects = forwarders.iter().map(warm).collect::<anyhow::Result<Vec<_>>>()?;
            let measure = |subject: &mut Subject| {
                Ok(median(subject.load.run(|_, elapsed| elapsed >= self.time)?.round_trips))
            };
            let round = |_| subjects.iter_mut().map(measure).collect();
            let rounds: Vec<Vec<f64>> =
                (0..self.rounds).map(round).collect::<anyhow::Result<_>>()?;
            for (index, (&forwarder, subject)) in forwarders.iter().zip(&subjects).enumerate() {
                std::thread::sleep(self.time / 10);
                let before = cpu_time(subject.pid, false)?;
                std::thread::sleep(self.time);
                table.row([
                    label.to_owned(),
                    self.name_of(forwarder).to_owned(),
                    format!(
                        "{:.1}",
                        median(rounds.iter().map(|round| round[index] * 1e6).collect())
                    ),
                    format!(
                        "{:.2}",
                        median(rounds.iter().map(|round| round[index] / round[0]).collect())
                    ),
                    cpu_time(subject.pid, false)?.saturating_sub(before).as_micros().to_string(),
                ]);
            }
        }
        Ok(table.write(out)?)
    }
}
