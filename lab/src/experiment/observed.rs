//! The raw counts of a run, wherever it took place.

use anyhow::{bail, ensure};
use pitstop_client::conduct::Record;
use pitstop_client::traffic::Tally;
use pitstop_cs::Stats;
use pitstop_fwd::control::{FaceReport, Status};
use pitstop_fwd::engine::DropReason;
use pitstop_fwd::uri::{Endpoint, Protocol};
use serde::Deserialize;

use super::network::Network;
use super::router_config::Addresses;
use super::run::StoreSetup;
use crate::results::LinkRow;

/// The counts of a run, without its warm-up.
#[derive(Default)]
pub(super) struct Observed {
    /// By group.
    pub(super) tallies: Vec<Tally>,
    pub(super) record: Record,
    /// By node.
    pub(super) stores: Vec<Stats>,
    /// What the stores held at the end, together.
    pub(super) entries: u64,
    pub(super) following: Option<String>,
    pub(super) links: Vec<LinkRow>,
    pub(super) producer_requests: u64,
    pub(super) pit_refusals: u64,
    pub(super) flags: Vec<String>,
}

/// A live router's counts.
#[derive(Deserialize)]
pub(super) struct Snapshot {
    /// Its faces before the requests that count.
    pub(super) faces_before: Vec<FaceReport>,
    pub(super) faces: Vec<FaceReport>,
    pub(super) status: Status,
}

impl Snapshot {
    /// The growth of a count on the face to `address`.
    fn sent_to(&self, address: std::net::SocketAddr, count: fn(&FaceReport) -> u64) -> u64 {
        let uri = Endpoint { protocol: Protocol::Udp, address }.to_string();
        let read =
            |faces: &[FaceReport]| faces.iter().find(|face| face.uri == uri).map_or(0, count);
        read(&self.faces).saturating_sub(read(&self.faces_before))
    }

    fn pit_refusals(&self) -> u64 {
        let sum = |faces: &[FaceReport]| -> u64 {
            faces.iter().filter_map(|face| face.drops.get(DropReason::PitFull.label())).sum()
        };
        sum(&self.faces).saturating_sub(sum(&self.faces_before))
    }
}

impl Observed {
    /// Adds the next node's router. One that could not be asked counts as nothing. `stores` are
    /// by node, and a plug-in that failed or is not theirs is an error.
    pub(super) fn add_router(
        &mut self,
        network: &Network,
        addresses: &Addresses,
        stores: &[StoreSetup],
        snapshot: Option<Snapshot>,
    ) -> anyhow::Result<()> {
        let node = self.stores.len();
        let Some(snapshot) = snapshot else {
            self.stores.push(Stats::default());
            return Ok(());
        };
        let (name, store) = (network.name(node), &snapshot.status.cs);
        if let Some(error) = &store.first_policy_error {
            bail!("router {name}: {error}");
        }
        for (policy, digest) in stores[node].policy.digests() {
            ensure!(
                store.plugins.get(policy).is_some_and(|own| own == digest),
                "router {name} has another version of {policy} than the experiment began with"
            );
        }
        for &to in network.neighbours[node].keys() {
            let packets = |face: &FaceReport| {
                face.traffic.out_interests + face.traffic.out_data + face.traffic.out_nacks
            };
            self.links.push(LinkRow {
                from: network.name(node).to_owned(),
                to: network.name(to).to_owned(),
                packets: snapshot.sent_to(addresses.routers[to], packets),
                bytes: snapshot.sent_to(addresses.routers[to], |face| face.out_bytes),
            });
        }
        self.producer_requests +=
            snapshot.sent_to(addresses.producers[node], |face| face.traffic.out_interests);
        self.pit_refusals += snapshot.pit_refusals();
        self.following = self.following.take().or(snapshot.status.cs.following);
        self.entries += snapshot.status.cs.entries;
        self.stores.push(snapshot.status.cs.stats);
        Ok(())
    }
}
