//! A router's configuration once it has been checked.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use pitstop_cs::{Capacity, PolicySpec};
use pitstop_wire::{MAX_PACKET_SIZE, Name, Signer};

use super::access::Grants;
use crate::control::Persistency;
use crate::engine::{Settings, StrategyChoice, TraceKeys};
use crate::keys::PrivateKey;
use crate::link::Shaping;
use crate::observer::ShadowSpec;
use crate::transport::Listeners;

pub(crate) struct Config {
    /// Names the router in path hints; `None` for a random name.
    pub(crate) id: Option<u16>,
    pub(crate) listen: Listeners,
    pub(crate) store: StoreConfig,
    pub(crate) engine: Settings,
    pub(crate) faces: Vec<FaceConfig>,
    pub(crate) routes: Vec<RouteConfig>,
    pub(crate) strategies: Vec<(Name, StrategyChoice)>,
    /// The addresses that may become on-demand faces; `None` for all.
    pub(crate) allow: Option<Vec<IpNet>>,
    pub(crate) remote_registration: Vec<(Name, Vec<IpNet>)>,
    pub(crate) grants: Grants,
    /// What the router signs its own commands and announcements with.
    pub(crate) key: Option<Arc<PrivateKey>>,
    pub(crate) propagate: Option<Propagation>,
    pub(crate) readvertise_nlsr: bool,
    pub(crate) limits: Limits,
    /// What the file sets to no effect.
    pub(crate) warnings: Vec<String>,
}

impl Config {
    pub(crate) fn signer(&self) -> Option<&dyn Signer> {
        self.key.as_deref().map(|key| key as &dyn Signer)
    }

    pub(crate) fn allows(&self, peer: IpAddr) -> bool {
        self.allow.as_ref().is_none_or(|networks| networks.iter().any(|net| net.contains(&peer)))
    }
}

pub(crate) struct StoreConfig {
    pub(crate) policy: PolicySpec,
    pub(crate) capacity: Capacity,
    pub(crate) seed: u64,
    pub(crate) admit: bool,
    pub(crate) serve: bool,
    pub(crate) shadows: Vec<ShadowSpec>,
    pub(crate) shadow_sampling: f64,
    pub(crate) trace_keys: Option<Arc<TraceKeys>>,
}

#[derive(Clone, Default)]
pub(crate) struct FaceConfig {
    /// Canonical, once hosts have been looked up.
    pub(crate) uri: String,
    pub(crate) persistency: Persistency,
    pub(crate) mtu: Option<usize>,
    pub(crate) congestion_marking: Option<bool>,
    pub(crate) reliability: bool,
    pub(crate) shaping: Shaping,
}

pub(crate) struct RouteConfig {
    pub(crate) prefix: Name,
    /// As a face's `uri`.
    pub(crate) via: String,
    pub(crate) cost: u64,
    pub(crate) flags: u64,
}

/// How prefixes are registered at another daemon.
#[derive(Clone, Copy)]
pub(crate) struct Propagation {
    pub(crate) cost: u64,
    pub(crate) timeout: Duration,
    pub(crate) refresh: Duration,
    /// After a failure. It doubles with each further one.
    pub(crate) retry: Duration,
    pub(crate) max_retry: Duration,
}

impl Default for Propagation {
    fn default() -> Self {
        let [timeout, refresh, retry, max_retry] = [10, 300, 50, 3600].map(Duration::from_secs);
        Self { cost: 15, timeout, refresh, retry, max_retry }
    }
}

/// The daemon's limits, and what a new face starts with. The engine's are in its settings.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Of each kind: local on-demand, non-local on-demand, and created by command.
    pub(crate) faces: u64,
    pub(crate) udp_idle: Duration,
    pub(crate) udp_mtu: usize,
    pub(crate) marks_congestion: bool,
    pub(crate) routes: u64,
    pub(crate) reassembly_bytes: u64,
    pub(crate) send_queue: u64,
    pub(crate) send_queues: u64,
    pub(crate) http_connections: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            faces: 4096,
            udp_idle: Duration::from_secs(600),
            udp_mtu: MAX_PACKET_SIZE,
            marks_congestion: true,
            routes: 250_000,
            reassembly_bytes: 32 << 20,
            send_queue: 4 << 20,
            send_queues: 32 << 20,
            http_connections: 64,
        }
    }
}
