//! The numeric fields of a [`Row`], so that tables, files and plots can loop over them.

use Unit::{Amount, Count, Ratio};

use super::{Estimate, Row};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unit {
    /// Stored from 0 to 1 and shown in per cent.
    Ratio,
    /// Shown with no decimals.
    Count,
    Amount,
}

#[derive(Debug)]
pub(crate) struct Measure {
    /// Its name in JSON and CSV.
    pub(crate) key: &'static str,
    name: &'static str,
    /// Heads a terminal's column.
    pub(super) short: &'static str,
    unit: Unit,
    get: fn(&Row) -> Option<f64>,
}

/// In the order of results.csv, where a new column goes last.
#[rustfmt::skip]
pub(crate) static ALL: &[Measure] = &[
    measure("requests", "Requests", "requests", Count, |r| Some(r.requests as f64)),
    measure("hits", "Hits", "hits", Count, |r| Some(r.hits as f64)),
    measure("hit_ratio", "Hit ratio", "hit %", Ratio, |r| Some(r.hit_ratio)),
    measure("byte_hit_ratio", "Byte hit ratio", "byte hit %", Ratio, |r| r.byte_hit_ratio),
    measure("router_hit_ratio", "Per-router hit ratio", "router hit %", Ratio,
        |r| r.router_hit_ratio),
    measure("aggregated", "Aggregated", "aggregated", Count, |r| count(r.aggregated)),
    measure("aggregation_ratio", "Aggregation", "aggregated %", Ratio, |r| r.aggregation_ratio),
    measure("mean_hops", "Mean hops", "hops", Amount, |r| r.mean_hops),
    measure("hop_reduction", "Hop reduction", "hops saved %", Ratio, |r| r.hop_reduction),
    measure("latency_mean_ms", "Mean latency (ms)", "latency ms", Amount, |r| r.latency_mean_ms),
    measure("latency_median_ms", "Median latency (ms)", "median ms", Amount,
        |r| r.latency_median_ms),
    measure("latency_p99_ms", "99th percentile latency (ms)", "p99 ms", Amount,
        |r| r.latency_p99_ms),
    measure("latency_saving", "Latency saving", "latency saved %", Ratio, |r| r.latency_saving),
    measure("cache_operations", "Cache operations", "cache ops", Count,
        |r| count(r.cache_operations)),
    measure("evictions", "Evictions", "evictions", Count, |r| count(r.evictions)),
    measure("evictions_per_1000", "Evictions per 1,000 requests", "evict/1000", Amount,
        |r| r.evictions_per_1000),
    measure("lifetime_mean", "Mean lifetime (requests)", "mean life", Count, |r| r.lifetime_mean),
    measure("lifetime_median", "Median lifetime (requests)", "median life", Count,
        |r| r.lifetime_median),
    measure("link_bytes", "Link load (bytes)", "link bytes", Count, |r| count(r.link_bytes)),
    measure("busiest_link_bytes", "Busiest link (bytes)", "busiest link", Count,
        |r| count(r.busiest_link_bytes)),
    measure("producer_requests", "Producer load (requests)", "at producer", Count,
        |r| count(r.producer_requests)),
    measure("recovery_requests", "Recovery from a shift (requests)", "recovery", Count,
        |r| r.recovery_requests),
    measure("timeouts", "Timeouts", "timeouts", Count, |r| count(r.timeouts)),
    measure("nacks", "Nacks", "nacks", Count, |r| count(r.nacks)),
    measure("retransmissions", "Retransmissions", "resent", Count, |r| count(r.retransmissions)),
    measure("improvement", "Improvement over the baseline", "gain %", Ratio, |r| r.improvement),
    measure("lifetime_mean_all", "Mean lifetime of all that was cached (requests)", "life of all",
        Count, |r| r.lifetime_mean_all),
];

pub(crate) static HIT_RATIO: &Measure = &ALL[2];
pub(super) static BYTE_HIT_RATIO: &Measure = &ALL[3];
pub(super) static RECOVERY: &Measure = &ALL[21];

const fn measure(
    key: &'static str,
    name: &'static str,
    short: &'static str,
    unit: Unit,
    get: fn(&Row) -> Option<f64>,
) -> Measure {
    Measure { key, name, short, unit, get }
}

/// `None` where there is nothing to divide by.
pub(crate) fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

fn count(value: Option<u64>) -> Option<f64> {
    value.map(|count| count as f64)
}

/// The measure that is stored as `key`.
pub(crate) fn named(key: &str) -> Option<&'static Measure> {
    ALL.iter().find(|measure| measure.key == key)
}

impl Measure {
    pub(crate) fn of(&self, row: &Row) -> Option<f64> {
        (self.get)(row).filter(|value| value.is_finite())
    }

    /// Its name, with the unit that it is shown in.
    pub(crate) fn label(&self) -> String {
        if self.unit == Ratio { format!("{} (%)", self.name) } else { self.name.to_owned() }
    }

    /// What a stored value is multiplied by to be shown.
    pub(crate) fn scale(&self) -> f64 {
        if self.unit == Ratio { 100.0 } else { 1.0 }
    }

    pub(crate) fn show(&self, value: f64) -> String {
        format!("{:.*}", self.decimals(value), value * self.scale())
    }

    /// Such as `38.99 ± 0.12`.
    pub(crate) fn show_estimate(&self, estimate: Estimate) -> String {
        let (mean, decimals) = (self.show(estimate.mean), self.decimals(estimate.mean));
        match estimate.ci95 {
            Some(half) => format!("{mean} ± {:.decimals$}", half * self.scale()),
            None => mean,
        }
    }

    fn decimals(&self, value: f64) -> usize {
        match self.unit {
            Count => 0,
            Amount if value != 0.0 && value.abs() < 0.1 => 3,
            Ratio | Amount => 2,
        }
    }
}
