//! A miss-ratio curve from the depths of requests, at capacities of one significant digit.

use serde::Serialize;

use crate::results::measure::ratio;

/// LRU at one capacity.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// In entries or in bytes, as its curve says.
    pub capacity: u64,
    pub hits: u64,
    pub miss_ratio: f64,
    pub byte_miss_ratio: Option<f64>,
}

#[derive(Default)]
pub(super) struct Curve {
    /// By step: the requests, and their bytes, that hit there and at no smaller capacity.
    steps: Vec<(u64, u128)>,
    all: (u64, u128),
}

/// 1, 2, ... 9, 10, 20, ... 90, 100, 200, ...
fn capacity_at(step: usize) -> u64 {
    10u64.saturating_pow(step as u32 / 9).saturating_mul(step as u64 % 9 + 1)
}

/// The first step that holds `depth`.
fn step_of(depth: u64) -> usize {
    let power = depth.max(1).ilog10();
    power as usize * 9 + depth.max(1).div_ceil(10u64.pow(power)) as usize - 1
}

impl Curve {
    pub(super) fn add(&mut self, depth: Option<u64>, size: u64) {
        self.all = (self.all.0 + 1, self.all.1 + u128::from(size));
        if let Some(step) = depth.map(step_of) {
            self.steps.resize(self.steps.len().max(step + 1), (0, 0));
            self.steps[step].0 += 1;
            self.steps[step].1 += u128::from(size);
        }
    }

    pub(super) fn bytes(&self) -> Option<u64> {
        self.all.1.try_into().ok()
    }

    /// From the first capacity that holds `least`, to `footprint`, which holds everything.
    pub(super) fn points(&self, least: u64, footprint: u64) -> Vec<CurvePoint> {
        let (mut hits, mut bytes, (requests, all_bytes)) = (0, 0, self.all);
        let point = |step| {
            let (more_hits, more_bytes) = self.steps.get(step).copied().unwrap_or_default();
            (hits, bytes) = (hits + more_hits, bytes + more_bytes);
            CurvePoint {
                capacity: capacity_at(step).min(footprint),
                hits,
                miss_ratio: ratio(requests - hits, requests).unwrap_or(1.0),
                byte_miss_ratio: (all_bytes > 0).then(|| 1.0 - bytes as f64 / all_bytes as f64),
            }
        };
        (0..=step_of(footprint)).map(point).filter(|point| point.capacity >= least).collect()
    }
}
