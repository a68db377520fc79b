//! One run. docs/measures.md defines each measure.

use std::path::PathBuf;

use pitstop_cs::Capacity;
use serde::{Deserialize, Deserializer, Serialize};

use super::describe;

/// The swept settings of a run, such as `{"zipf.s": 0.65}`.
pub type Variant = serde_json::Map<String, serde_json::Value>;

/// One policy at one capacity with one seed. A figure that the run cannot give is `None`.
/// docs/measures.md defines each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Row {
    /// As typed.
    pub policy: String,
    /// As it is shown: marked, if its model is Pitstop's and not its paper's.
    pub label: String,
    /// The policy with every parameter spelled out.
    pub parameters: String,
    /// Of each router before it is allocated, or of all if [`Results::capacities_are_totals`](crate::Results).
    pub capacity: Capacity,
    /// The share of the catalogue, if the capacity was given as one.
    pub capacity_share: Option<f64>,
    pub seed: u64,
    pub variant: Variant,
    pub requests: u64,
    pub hits: u64,
    #[serde(deserialize_with = "zero_if_null")]
    pub hit_ratio: f64,
    pub byte_hit_ratio: Option<f64>,
    pub router_hit_ratio: Option<f64>,
    pub aggregated: Option<u64>,
    pub aggregation_ratio: Option<f64>,
    pub mean_hops: Option<f64>,
    pub hop_reduction: Option<f64>,
    pub latency_mean_ms: Option<f64>,
    pub latency_median_ms: Option<f64>,
    pub latency_p99_ms: Option<f64>,
    pub latency_saving: Option<f64>,
    pub cache_operations: Option<u64>,
    pub evictions: Option<u64>,
    pub evictions_per_1000: Option<f64>,
    pub lifetime_mean: Option<f64>,
    pub lifetime_median: Option<f64>,
    pub lifetime_mean_all: Option<f64>,
    pub link_bytes: Option<u64>,
    pub busiest_link_bytes: Option<u64>,
    pub producer_requests: Option<u64>,
    pub recovery_requests: Option<f64>,
    pub timeouts: Option<u64>,
    pub nacks: Option<u64>,
    pub retransmissions: Option<u64>,
    pub improvement: Option<f64>,
    pub lost: Option<u64>,
    pub loss_ratio: Option<f64>,
    pub pit_refusals: Option<u64>,
    pub duration_seconds: Option<f64>,
    /// The policy that `auto` followed at the end.
    pub following: Option<String>,
    /// Why the run is not to be trusted.
    pub flags: Vec<String>,
    pub timeline: Vec<TimelinePoint>,
    pub routers: Vec<RouterRow>,
    pub links: Vec<LinkRow>,
    /// Empty unless the experiment has `groups`.
    pub groups: Vec<GroupRow>,
    /// In the order in which they happened.
    pub events: Vec<EventRow>,
    /// The file with a line for each request, relative to the folder that the run was saved in.
    pub request_log: Option<String>,
    /// Where that file was when the run was loaded.
    #[serde(skip)]
    pub(crate) request_log_source: Option<PathBuf>,
}

impl Default for Row {
    fn default() -> Self {
        Self {
            policy: String::new(),
            label: String::new(),
            parameters: String::new(),
            capacity: Capacity::Entries(0),
            capacity_share: None,
            seed: 0,
            variant: Variant::new(),
            requests: 0,
            hits: 0,
            hit_ratio: 0.0,
            byte_hit_ratio: None,
            router_hit_ratio: None,
            aggregated: None,
            aggregation_ratio: None,
            mean_hops: None,
            hop_reduction: None,
            latency_mean_ms: None,
            latency_median_ms: None,
            latency_p99_ms: None,
            latency_saving: None,
            cache_operations: None,
            evictions: None,
            evictions_per_1000: None,
            lifetime_mean: None,
            lifetime_median: None,
            lifetime_mean_all: None,
            link_bytes: None,
            busiest_link_bytes: None,
            producer_requests: None,
            recovery_requests: None,
            timeouts: None,
            nacks: None,
            retransmissions: None,
            improvement: None,
            lost: None,
            loss_ratio: None,
            pit_refusals: None,
            duration_seconds: None,
            following: None,
            flags: Vec::new(),
            timeline: Vec::new(),
            routers: Vec::new(),
            links: Vec::new(),
            groups: Vec::new(),
            events: Vec::new(),
            request_log: None,
            request_log_source: None,
        }
    }
}

impl Row {
    /// Names the run. No two runs of an experiment have the same name.
    pub fn name(&self) -> String {
        format!("{}, {}, seed {}", self.policy, self.setting(), self.seed)
    }

    /// Such as `capacity 10, zipf.s=0.65`.
    pub(super) fn setting(&self) -> String {
        let separator = if self.variant.is_empty() { "" } else { ", " };
        format!("capacity {}{separator}{}", self.capacity, describe(&self.variant))
    }

    pub(super) fn shown_as(&self) -> &str {
        if self.label.is_empty() { &self.policy } else { &self.label }
    }
}

/// The hit ratio of the window that ends after `requests` requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TimelinePoint {
    pub requests: u64,
    #[serde(deserialize_with = "zero_if_null")]
    pub hit_ratio: f64,
    /// When the window ends, from the start of counting. A warm-up and a replay have no times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<f64>,
    /// The share of its requests that were lost, in an experiment with events or limits.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss_ratio: Option<f64>,
}

/// What one group of consumers saw. Each figure is defined as that of a [`Row`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GroupRow {
    pub name: String,
    pub requests: u64,
    pub hits: u64,
    /// `None` if it made no request.
    pub hit_ratio: Option<f64>,
    pub byte_hit_ratio: Option<f64>,
    pub aggregated: u64,
    pub aggregation_ratio: Option<f64>,
    pub mean_hops: Option<f64>,
    pub hop_reduction: Option<f64>,
    pub latency_mean_ms: Option<f64>,
    pub latency_median_ms: Option<f64>,
    pub latency_p99_ms: Option<f64>,
    pub latency_saving: Option<f64>,
    pub recovery_requests: Option<f64>,
    pub timeouts: u64,
    pub nacks: u64,
    pub retransmissions: u64,
    pub lost: u64,
    pub loss_ratio: Option<f64>,
    /// Its `requests` are the group's own.
    pub timeline: Vec<TimelinePoint>,
}

/// A scheduled event, or the new routes after one, as it happened.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct EventRow {
    /// Such as `a–b down`.
    pub label: String,
    /// From the start of counting.
    pub seconds: f64,
    /// How many had started, with the warm-up.
    pub requests: u64,
}

/// The counts of one router's store.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RouterRow {
    pub name: String,
    pub hits: u64,
    pub misses: u64,
    pub aggregated: u64,
    pub insertions: u64,
    pub evictions: u64,
    /// `None` if no request reached it.
    pub hit_ratio: Option<f64>,
    /// What it was allocated; `None` in results of release 0.1.
    pub capacity: Option<Capacity>,
    /// Empty if the run was not sampled.
    pub series: Vec<RouterPoint>,
}

/// A router at one moment, and since the moment before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RouterPoint {
    /// From the start of counting.
    pub seconds: f64,
    /// `None` if no request reached it.
    pub hit_ratio: Option<f64>,
    pub entries: u64,
    pub pit_entries: u64,
    /// What it sent to other routers.
    pub link_bits_per_second: f64,
}

/// The traffic in one direction of a link.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LinkRow {
    pub from: String,
    pub to: String,
    pub packets: u64,
    pub bytes: u64,
}

/// JSON has no NaN, so a ratio of no requests is stored as null.
fn zero_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}
