//! The keys of router.yaml.

use std::path::PathBuf;

use pitstop_cs::Capacity;
use pitstop_text::yaml::List;
use serde::{Deserialize, Deserializer};

use super::access::Privilege;
use super::listen_keys::Listeners;
use super::values::*;
use crate::control::Persistency;
use crate::engine::Unsolicited;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct File {
    pub(super) format_version: Option<u64>,
    pub(super) id: Option<Id>,
    pub(super) listen: Option<Listeners>,
    pub(super) dashboard_peers: List<HttpPeer>,
    pub(super) cs: Option<Store>,
    pub(super) faces: List<Face>,
    pub(super) routes: List<Route>,
    pub(super) strategies: List<Strategy>,
    pub(super) regions: List<Prefix>,
    pub(super) default_hop_limit: Option<HopLimit>,
    #[serde(deserialize_with = "present")]
    pub(super) allow: Option<List<Network>>,
    pub(super) remote_registration: List<RemoteRegistration>,
    #[serde(deserialize_with = "present")]
    pub(super) authorize: Option<List<Grant>>,
    pub(super) certificate: Option<PathBuf>,
    #[serde(deserialize_with = "even_if_empty")]
    pub(super) propagate: Option<Propagate>,
    pub(super) readvertise_nlsr: bool,
    pub(super) congestion_marking: Option<bool>,
    pub(super) limits: Option<Limits>,
}

fn even_if_empty<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Propagate>, D::Error> {
    Option::deserialize(input).map(|given| Some(given.unwrap_or_default()))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Grant {
    /// Or `any`, or `none`.
    pub(super) certificate: PathBuf,
    pub(super) privileges: List<Privilege>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Propagate {
    pub(super) cost: Option<u64>,
    pub(super) timeout: Option<Timeout>,
    pub(super) refresh: Option<Timeout>,
    pub(super) retry: Option<Timeout>,
    pub(super) max_retry: Option<Timeout>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Store {
    pub(super) policy: Option<String>,
    pub(super) placement: Option<String>,
    pub(super) capacity: Option<Capacity>,
    pub(super) seed: Option<u64>,
    pub(super) admit: Option<bool>,
    pub(super) serve: Option<bool>,
    pub(super) unsolicited: Unsolicited,
    pub(super) shadows: List<String>,
    pub(super) shadow_sampling: Option<Fraction>,
    pub(super) trace_keys: Option<PathBuf>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Face {
    pub(super) uri: Uri,
    pub(super) persistency: Option<Persistency>,
    pub(super) mtu: Option<Mtu>,
    pub(super) congestion_marking: Option<bool>,
    pub(super) reliability: Option<bool>,
    pub(super) delay: Option<Delay>,
    pub(super) loss: Option<Fraction>,
    pub(super) bandwidth: Option<Bandwidth>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Route {
    pub(super) prefix: Prefix,
    pub(super) via: Uri,
    pub(super) cost: Option<u64>,
    pub(super) child_inherit: Option<bool>,
    pub(super) capture: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Strategy {
    pub(super) prefix: Prefix,
    pub(super) strategy: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RemoteRegistration {
    pub(super) prefix: Prefix,
    pub(super) from: List<Network>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Limits {
    pub(super) pit_interests: Option<Count>,
    pub(super) pit_bytes: Option<Size>,
    pub(super) pit_interests_per_face: Option<Count>,
    pub(super) pit_bytes_per_face: Option<Size>,
    pub(super) dead_nonces: Option<Count>,
    pub(super) measurements: Option<Count>,
    pub(super) faces: Option<Count>,
    pub(super) udp_idle: Option<Timeout>,
    pub(super) udp_mtu: Option<Mtu>,
    pub(super) routes: Option<Count>,
    pub(super) reassembly_bytes: Option<Size>,
    pub(super) send_queue: Option<Size>,
    pub(super) send_queues: Option<Size>,
    pub(super) http_connections: Option<Count>,
}
