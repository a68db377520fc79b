//! Requests a second, through the trace.

use std::time::Duration;

use serde::Serialize;

const MAX_WINDOWS: u128 = 200;
/// In microseconds. Each is a multiple of the one before, so that windows can be joined.
const WINDOWS: [u64; 14] = [
    1,
    10,
    100,
    1_000,
    10_000,
    100_000,
    1_000_000,
    5_000_000,
    10_000_000,
    60_000_000,
    300_000_000,
    600_000_000,
    3_600_000_000,
    21_600_000_000,
];

/// One window of time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RatePoint {
    /// From the first request to the window's start.
    pub seconds: f64,
    pub requests: u64,
    pub requests_per_second: f64,
}

#[derive(Default)]
pub(super) struct Rate {
    level: usize,
    counts: Vec<u64>,
    latest: Duration,
    /// Whether any time has a fraction. If none has, a window is at least a second.
    has_fractions: bool,
}

fn window(level: usize) -> u128 {
    let last = WINDOWS.len() - 1;
    u128::from(WINDOWS[level.min(last)]) << (2 * level.saturating_sub(last))
}

impl Rate {
    /// `time` counts from the first request.
    pub(super) fn add(&mut self, time: Duration) {
        (self.latest, self.has_fractions) = (time, self.has_fractions || time.subsec_nanos() > 0);
        while time.as_micros() >= MAX_WINDOWS * window(self.level) {
            self.widen();
        }
        let at = (time.as_micros() / window(self.level)) as usize;
        self.counts.resize(self.counts.len().max(at + 1), 0);
        self.counts[at] += 1;
    }

    fn widen(&mut self) {
        let joined = (window(self.level + 1) / window(self.level)) as usize;
        self.counts = self.counts.chunks(joined).map(|counts| counts.iter().sum()).collect();
        self.level += 1;
    }

    pub(super) fn seconds(&self) -> Option<f64> {
        (!self.counts.is_empty()).then_some(self.latest.as_secs_f64())
    }

    /// Whole windows only: the last would read too low.
    pub(super) fn points(mut self) -> Vec<RatePoint> {
        while !self.has_fractions && window(self.level) < 1_000_000 {
            self.widen();
        }
        self.counts.pop();
        let width = window(self.level) as f64 / 1e6;
        let point = |(at, &requests): (usize, &u64)| RatePoint {
            seconds: at as f64 * width,
            requests,
            requests_per_second: requests as f64 / width,
        };
        self.counts.iter().enumerate().map(point).collect()
    }
}
