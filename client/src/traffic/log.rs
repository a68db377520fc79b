//! What became of each request, for those who ask.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    Hit,
    Miss,
    Aggregated,
    Timeout,
    Nack,
}

/// A request that has ended.
#[derive(Debug, Deserialize, Serialize)]
pub struct Logged {
    /// From the start of its stream.
    pub started: Duration,
    pub latency: Duration,
    /// The `id` of its consumer's router.
    pub consumer: u16,
    /// As in its [`Request`](super::Request).
    pub path: u64,
    pub name: String,
    pub outcome: Outcome,
    /// The `id` of the router that had it cached or pending.
    pub server: Option<u16>,
    /// Of an object in segments, the most among those that decided its outcome.
    pub hops: Option<u16>,
}

pub(super) struct Log {
    /// By consumer.
    pub(super) routers: Vec<u16>,
    pub(super) ended: Vec<Logged>,
}
