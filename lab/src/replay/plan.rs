//! A replay's settings, parsed.

use pitstop_cs::{Capacity, PolicySpec};

/// Every policy is run at every capacity with every seed.
#[derive(Debug)]
pub(super) struct Plan {
    pub(super) policies: Vec<PolicySpec>,
    pub(super) baseline: Option<String>,
    pub(super) capacities: Vec<Capacity>,
    /// In per cent of the distinct content. They join `capacities` once that is known.
    pub(super) shares: Vec<f64>,
    pub(super) seeds: Vec<u64>,
    /// Requests that fill the caches before counting starts.
    pub(super) warmup: u64,
    /// How many requests to read at most, warm-up included.
    pub(super) limit: Option<u64>,
    /// For objects whose size the trace does not give.
    pub(super) default_size: Option<u64>,
}

impl Plan {
    pub(super) fn runs(&self) -> usize {
        self.policies.len().saturating_mul(self.capacities.len()).saturating_mul(self.seeds.len())
    }
}
