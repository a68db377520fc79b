//! A router's configuration once it has been checked.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use pitstop_cs::{Capacity, PolicySpec};
use pitstop_wire::{MAX_PACKET_SIZE, Name};

use crate::control::Persistency;
use crate::engine::{Settings, StrategyChoice, TraceKeys};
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
    pub(crate) limits: Limits,
}

impl Config {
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

pub(crate) struct FaceConfig {
    /// Canonical, once hosts have been looked up.
    pub(crate) uri: String,
    pub(crate) persistency: Persistency,
    pub(crate) mtu: Option<usize>,
    pub(crate) congestion_marking: bool,
    pub(crate) shaping: Shaping,
}

pub(crate) struct RouteConfig {
    pub(crate) prefix: Name,
    /// As a face's `uri`.
    pub(crate) via: String,
    pub(crate) cost: u64,
    pub(crate) flags: u64,
}

/// The daemon's limits. The engine's are in its settings.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Of each kind: local on-demand, non-local on-demand, and created by command.
    pub(crate) faces: u64,
    pub(crate) udp_idle: Duration,
    pub(crate) udp_mtu: usize,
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
            routes: 250_000,
            reassembly_bytes: 32 << 20,
            send_queue: 4 << 20,
            send_queues: 32 << 20,
            http_connections: 64,
        }
    }
}
