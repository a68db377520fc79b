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
    measure("lost", "Lost requests", "lost", Count, |r| count(r.lost)),
    measure("loss_ratio", "Requests lost", "lost %", Ratio, |r| r.loss_ratio),
    measure("pit_refusals", "Interests refused by a full PIT", "PIT refused", Count,
        |r| count(r.pit_refusals)),
    measure("duration_seconds", "Duration (s)", "seconds", Amount, |r| r.duration_seconds),
    measure("miss_ratio", "Miss ratio", "miss %", Ratio, |r| Some(1.0 - r.hit_ratio)),
];

pub(crate) static HIT_RATIO: &Measure = &ALL[2];
pub(crate) static BYTE_HIT_RATIO: &Measure = &ALL[3];
pub(super) static RECOVERY: &Measure = &ALL[21];
pub(crate) static LOSS_RATIO: &Measure = &ALL[28];
pub(super) static DURATION: &Measure = &ALL[30];
pub(crate) static MISS_RATIO: &Measure = &ALL[31];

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

/// The measures whose keys are the words of `keys`.
pub(crate) fn listed(keys: &str) -> impl Iterator<Item = &'static Measure> {
    keys.split_whitespace().filter_map(named)
}

impl PartialEq for Measure {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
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

    pub(super) fn is_of_loss(&self) -> bool {
        matches!(self.key, "lost" | "loss_ratio" | "pit_refusals")
    }

    pub(crate) fn show(&self, value: f64) -> String {
        self.show_mean(Estimate { mean: value, ci95: None })
    }

    /// The mean alone, to the digits that its interval supports.
    pub(crate) fn show_mean(&self, estimate: Estimate) -> String {
        to_place(estimate.mean * self.scale(), self.decimals(estimate))
    }

    /// Such as `38.99 ± 0.12` or `1080000 ± 300000`.
    pub(crate) fn show_estimate(&self, estimate: Estimate) -> String {
        let mean = self.show_mean(estimate);
        match estimate.ci95 {
            Some(half) => {
                format!("{mean} ± {}", to_place(half * self.scale(), self.decimals(estimate)))
            }
            None => mean,
        }
    }

    /// Up to the interval's second digit, but with two digits of the mean. Below 0 for tens and more.
    fn decimals(&self, Estimate { mean, ci95 }: Estimate) -> i32 {
        let for_two_digits = |value: f64| {
            let shown = (value * self.scale()).abs();
            shown.is_normal().then(|| 1 - shown.log10().floor() as i32)
        };
        let most = match self.unit {
            Count => 0,
            Amount if mean != 0.0 && mean.abs() < 0.1 => 3,
            Ratio | Amount => 2,
        };
        match (for_two_digits(mean), ci95.and_then(for_two_digits)) {
            // A little loss must not read as none.
            (Some(needed), _) if self.is_of_loss() && needed > most + 1 => (needed - 1).min(9),
            (Some(needed), Some(supported)) => supported.max(needed).min(most),
            _ => most,
        }
    }
}

fn to_place(value: f64, decimals: i32) -> String {
    match usize::try_from(decimals) {
        Ok(decimals) => format!("{value:.decimals$}"),
        Err(_) => {
            let step = 10f64.powi(-decimals);
            format!("{:.0}", (value / step).round() * step)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_has_the_digits_that_its_interval_supports() {
        for (key, mean, half, shown) in [
            ("link_bytes", 1_057_914.0, 29_731.0, "1058000 ± 30000"),
            ("link_bytes", 1_057_914.0, 0.0, "1057914 ± 0"),
            ("hit_ratio", 0.26844, 0.00381, "26.84 ± 0.38"),
            ("hit_ratio", 0.45021, 0.01812, "45.0 ± 1.8"),
            ("hit_ratio", 0.45021, 0.00031, "45.02 ± 0.03"),
            ("evictions", 43.0, 5464.0, "43 ± 5464"),
            ("lost", 0.333, 1.43, "0.3 ± 1.4"),
            ("loss_ratio", 0.00002, 0.00001, "0.002 ± 0.001"),
        ] {
            let estimate = Estimate { mean, ci95: Some(half) };
            assert_eq!(named(key).unwrap().show_estimate(estimate), shown);
        }
    }
}
