//! One run. docs/measures.md defines each measure.

use pitstop_cs::Capacity;
use serde::{Deserialize, Deserializer, Serialize};

use super::describe;

/// The swept settings of a run, such as `{"zipf.s": 0.65}`.
pub(crate) type Variant = serde_json::Map<String, serde_json::Value>;

/// One policy at one capacity with one seed. A figure that the run cannot give is `None`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Row {
    /// As typed.
    pub(crate) policy: String,
    /// As it is shown: marked, if its model is Pitstop's and not its paper's.
    pub(crate) label: String,
    /// The policy with every parameter spelled out.
    pub(crate) parameters: String,
    pub(crate) capacity: Capacity,
    pub(crate) seed: u64,
    pub(crate) variant: Variant,
    pub(crate) requests: u64,
    pub(crate) hits: u64,
    #[serde(deserialize_with = "zero_if_null")]
    pub(crate) hit_ratio: f64,
    pub(crate) byte_hit_ratio: Option<f64>,
    pub(crate) router_hit_ratio: Option<f64>,
    pub(crate) aggregated: Option<u64>,
    pub(crate) aggregation_ratio: Option<f64>,
    pub(crate) mean_hops: Option<f64>,
    pub(crate) hop_reduction: Option<f64>,
    pub(crate) latency_mean_ms: Option<f64>,
    pub(crate) latency_median_ms: Option<f64>,
    pub(crate) latency_p99_ms: Option<f64>,
    pub(crate) latency_saving: Option<f64>,
    pub(crate) cache_operations: Option<u64>,
    pub(crate) evictions: Option<u64>,
    pub(crate) evictions_per_1000: Option<f64>,
    pub(crate) lifetime_mean: Option<f64>,
    pub(crate) lifetime_median: Option<f64>,
    pub(crate) lifetime_mean_all: Option<f64>,
    pub(crate) link_bytes: Option<u64>,
    pub(crate) busiest_link_bytes: Option<u64>,
    pub(crate) producer_requests: Option<u64>,
    pub(crate) recovery_requests: Option<f64>,
    pub(crate) timeouts: Option<u64>,
    pub(crate) nacks: Option<u64>,
    pub(crate) retransmissions: Option<u64>,
    pub(crate) improvement: Option<f64>,
    /// The policy that `auto` followed at the end.
    pub(crate) following: Option<String>,
    /// Why the run is not to be trusted.
    pub(crate) flags: Vec<String>,
    pub(crate) timeline: Vec<TimelinePoint>,
    pub(crate) routers: Vec<RouterRow>,
    pub(crate) links: Vec<LinkRow>,
}

impl Default for Row {
    fn default() -> Self {
        Self {
            policy: String::new(),
            label: String::new(),
            parameters: String::new(),
            capacity: Capacity::Entries(0),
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
            following: None,
            flags: Vec::new(),
            timeline: Vec::new(),
            routers: Vec::new(),
            links: Vec::new(),
        }
    }
}

impl Row {
    /// Names the run. No two runs of an experiment have the same name.
    pub(crate) fn name(&self) -> String {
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
pub(crate) struct TimelinePoint {
    pub(crate) requests: u64,
    #[serde(deserialize_with = "zero_if_null")]
    pub(crate) hit_ratio: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct RouterRow {
    pub(crate) name: String,
    pub(crate) hits: u64,
    pub(crate) misses: u64,
    pub(crate) aggregated: u64,
    pub(crate) insertions: u64,
    pub(crate) evictions: u64,
    /// `None` if no request reached it.
    pub(crate) hit_ratio: Option<f64>,
}

/// The traffic in one direction of a link.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct LinkRow {
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) packets: u64,
    pub(crate) bytes: u64,
}

/// JSON has no NaN, so a ratio of no requests is stored as null.
fn zero_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}
