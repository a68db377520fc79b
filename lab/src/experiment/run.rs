//! One run of an experiment.

use pitstop_client::Cancel;
use pitstop_cs::{Capacity, PolicySpec};

use super::scenario::Scenario;
use crate::results::Row;

/// Who follows a run.
pub(super) struct Watch<'a> {
    /// Hears how many more requests have ended.
    pub(super) progress: &'a dyn Fn(u64),
    pub(super) cancel: &'a Cancel,
}

/// One policy at one capacity with one seed.
pub(super) struct Run<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) policy: &'a PolicySpec,
    pub(super) capacity: Capacity,
    pub(super) seed: u64,
}

impl Run<'_> {
    /// The row with nothing measured yet.
    pub(super) fn blank_row(&self) -> Row {
        Row {
            policy: self.policy.as_typed().to_owned(),
            parameters: self.policy.canonical(),
            capacity: self.capacity,
            seed: self.seed,
            variant: self.scenario.variant.clone(),
            ..Row::default()
        }
    }

    pub(super) fn requests(&self) -> u64 {
        self.scenario.workload.requests
    }

    /// A router's policy, capacity and seed. The first has the run's own seed, as a replay does.
    pub(super) fn store(&self, node: usize) -> (&PolicySpec, Capacity, u64) {
        let fixed = &self.scenario.network.stores[node];
        let seed = self.seed ^ (node as u64) << 32;
        (
            fixed.policy.as_ref().unwrap_or(self.policy),
            fixed.capacity.unwrap_or(self.capacity),
            seed,
        )
    }
}
