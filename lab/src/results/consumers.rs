//! A group of consumers as results of its own, so that it gets the same means, tables, plots and
//! care about noise as the whole.

use super::{GroupRow, Results, Row, besides};

/// The measures that a group has.
pub(super) const MEASURES: &str = "requests hits hit_ratio miss_ratio byte_hit_ratio aggregated \
    aggregation_ratio mean_hops hop_reduction latency_mean_ms latency_median_ms latency_p99_ms \
    latency_saving recovery_requests timeouts nacks retransmissions lost loss_ratio improvement";

/// What one group of consumers saw.
pub(crate) struct Consumers<'a> {
    pub(crate) name: &'a str,
    /// A row for each run of the whole, in the same order.
    pub(crate) results: Results,
}

impl Results {
    pub(crate) fn by_consumers(&self) -> Vec<Consumers<'_>> {
        let groups = self.results.iter().flat_map(|row| &row.groups);
        let names = besides([], groups.map(|group| group.name.as_str()));
        names.into_iter().map(|name| Consumers { name, results: self.seen_by(name) }).collect()
    }

    /// Whether timelines are in windows of time, which leave out the warm-up.
    pub(crate) fn has_windows_of_time(&self) -> bool {
        self.is_of_one_group || self.results.iter().any(|row| !row.groups.is_empty())
    }

    fn seen_by(&self, name: &str) -> Self {
        let absent = GroupRow::default();
        let part = |row: &Row| {
            as_run(row, row.groups.iter().find(|group| group.name == name).unwrap_or(&absent))
        };
        let mut results = Self {
            kind: self.kind,
            experiment: self.experiment.clone(),
            baseline: self.baseline.clone(),
            capacities_are_totals: self.capacities_are_totals,
            trace: self.trace.clone(),
            choice: self.choice.clone(),
            is_of_one_group: true,
            results: self.results.iter().map(part).collect(),
            ..Self::default()
        };
        results.compare_with_baseline();
        results
    }
}

fn as_run(run: &Row, group: &GroupRow) -> Row {
    Row {
        policy: run.policy.clone(),
        label: run.label.clone(),
        parameters: run.parameters.clone(),
        capacity: run.capacity,
        capacity_share: run.capacity_share,
        seed: run.seed,
        variant: run.variant.clone(),
        flags: run.flags.clone(),
        events: run.events.clone(),
        ..Row::default()
    }
    .with_figures(group)
}

impl Row {
    /// With what these consumers saw, be they one group or all.
    pub(crate) fn with_figures(self, group: &GroupRow) -> Self {
        Self {
            requests: group.requests,
            hits: group.hits,
            // A measure takes this as no figure, where 0 would go into means.
            hit_ratio: group.hit_ratio.unwrap_or(f64::NAN),
            byte_hit_ratio: group.byte_hit_ratio,
            aggregated: Some(group.aggregated),
            aggregation_ratio: group.aggregation_ratio,
            mean_hops: group.mean_hops,
            hop_reduction: group.hop_reduction,
            latency_mean_ms: group.latency_mean_ms,
            latency_median_ms: group.latency_median_ms,
            latency_p99_ms: group.latency_p99_ms,
            latency_saving: group.latency_saving,
            recovery_requests: group.recovery_requests,
            timeouts: Some(group.timeouts),
            nacks: Some(group.nacks),
            retransmissions: Some(group.retransmissions),
            lost: Some(group.lost),
            loss_ratio: group.loss_ratio,
            timeline: group.timeline.clone(),
            ..self
        }
    }
}
