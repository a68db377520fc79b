//! The files that each host gets: router configs, requests, and the commands to run.
//!
//! The scripts hold only numbers and addresses. Names from the topology go no further than the
//! playbook's variables, so no shell ever sees them.

use std::fs;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use pitstop_client::conduct::{Cast, Peers, Script};
use pitstop_client::traffic::{ConsumerSettings, Request, Requests, Tally};
use serde_json::{Map, Value, json};

use super::inventory::Placement;
use super::program::quoted;
use crate::experiment::router_config::{
    Addresses, conductor, config, probes, probing_store, real_store, write_keys,
};
use crate::experiment::run::{Run, StoreSetup};
use crate::experiment::traffic::Phase;

/// Even if the controller is killed, nothing of a measurement runs longer than this.
const LONGEST_RUN: &str = "24h";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Measure {
        logs: bool,
    },
    /// The network stays up, with the run's policy, and no consumer starts.
    Export,
}

pub(super) struct Bundle<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) placement: &'a Placement,
    pub(super) folder: &'a Path,
    pub(super) purpose: Purpose,
}

impl Bundle<'_> {
    pub(super) fn report_path(folder: &Path, host: usize) -> PathBuf {
        folder.join(format!("hosts/{host}.json"))
    }

    pub(super) fn log_path(folder: &Path, host: usize) -> PathBuf {
        folder.join(format!("hosts/{host}.ended"))
    }

    /// Replaces the files of any earlier run.
    pub(super) fn write(&self) -> anyhow::Result<()> {
        let (network, stores, token) =
            (&self.run.scenario.network, self.run.stores()?, rand::random());
        let _ = fs::remove_dir_all(self.folder.join("hosts"));
        let (addresses, mut hosts) = (self.placement.addresses(network), Map::new());
        for (index, host) in self.placement.used_by(network) {
            let nodes: Vec<usize> = (0..network.routers())
                .filter(|&n| self.placement.host_of(network, n) == index)
                .collect();
            let folder = self.folder.join(format!("hosts/{index}"));
            fs::create_dir_all(&folder)?;
            let keys = write_keys(self.run.scenario, &folder)?;
            nodes.iter().try_for_each(|&node| {
                self.write_config(&folder, node, &stores[node], keys, &addresses)
            })?;
            fs::write(folder.join("host.sh"), self.host_script(&nodes, &stores, &addresses))?;
            if let Purpose::Measure { logs } = self.purpose {
                let peers = self.placement.peers(network, index, token);
                self.write_scripts(&folder, &nodes, &addresses, peers, logs)?;
            }
            hosts.insert(host.name.clone(), index.into());
        }
        let logs = self.purpose == Purpose::Measure { logs: true };
        Ok(fs::write(self.folder.join("vars.json"), variables(self.placement, hosts, logs))?)
    }

    fn write_config(
        &self,
        folder: &Path,
        node: usize,
        store: &StoreSetup,
        keys: Option<&str>,
        addresses: &Addresses,
    ) -> anyhow::Result<()> {
        let own = addresses.routers[node];
        let mut udp = vec![own, on_loopback(own)];
        udp.dedup();
        let listen = json!({"udp": udp, "unix": format!("{node}.sock"), "unix_mode": "0600"});
        let spell = if self.purpose == Purpose::Export { real_store } else { probing_store };
        let mut config = config(self.run.scenario, node, listen, spell(store), keys, addresses);
        // Its neighbours are configured faces, so only applications on the host need to be let in.
        config["allow"] = json!([Ipv4Addr::LOCALHOST]);
        let (name, yaml) =
            (self.run.scenario.network.name(node), pitstop_text::yaml::to_string(&config)?);
        Ok(fs::write(folder.join(format!("{node}.yaml")), format!("# Node {name:?}\n{yaml}"))?)
    }

    fn host_script(&self, nodes: &[usize], stores: &[StoreSetup], addresses: &Addresses) -> String {
        let (scenario, words) = (self.run.scenario, |words: Vec<String>| words.join(" "));
        let producers =
            nodes.iter().filter(|&&node| scenario.network.topology.nodes[node].producer);
        let producer = &scenario.producer;
        let (size, delay, freshness) =
            (producer.payload, producer.delay.as_nanos(), producer.freshness.as_millis());
        let set_store = |&node: &usize| {
            let StoreSetup { policy, capacity, .. } = &stores[node];
            let policy = quoted(&policy.canonical());
            format!("  ctl {node} cs set --policy {policy} --capacity '{capacity}'\n")
        };
        format!(
            "#!/bin/sh\nnodes='{}'\nproducers='{}'\nproducer_flags='{} --size {size} --delay {delay}ns --freshness {freshness}ms --heed-fetch-times'\nlifetime={}\n\nset_stores() {{\n{}}}\n\n{}",
            words(nodes.iter().map(usize::to_string).collect()),
            words(producers.map(|&node| addresses.producers[node].port().to_string()).collect()),
            producer.prefix,
            if self.purpose == Purpose::Export { "0" } else { LONGEST_RUN },
            nodes.iter().map(set_store).collect::<String>(),
            include_str!("host.sh").split_once("\n\n").unwrap_or_default().1,
        )
    }

    /// This host's share of the probes, of the warm-up and of the requests that count.
    fn write_scripts(
        &self,
        folder: &Path,
        nodes: &[usize],
        addresses: &Addresses,
        peers: Peers,
        logs: bool,
    ) -> anyhow::Result<()> {
        let (run, scenario, host) = (self.run, self.run.scenario, Host { nodes, addresses });
        let write = |name: &str, shares: Vec<(Cast, _)>, conductor, logs| {
            let (groups, requests): (_, Vec<_>) = shares.into_iter().unzip();
            Script { groups, conductor, logs }
                .write(requests, &folder.join(format!("{name}.requests")))
        };
        let (settings, probes) = probes(scenario);
        let probes = Box::new(probes.into_iter().map(Ok));
        let share = host.share(&scenario.network.consumers, settings, Tally::default(), probes);
        write("probe", vec![share], None, false)?;

        let shares = |phase, tallies: Vec<Tally>| {
            let groups = scenario.traffic.iter().zip(&scenario.consumers).zip(tallies);
            let shares = groups.map(|((group, &settings), tally)| {
                let requests = group.requests(&scenario.network, run.seed, phase)?;
                Ok(host.share(&group.clients.nodes, settings, tally, requests))
            });
            shares.collect::<anyhow::Result<_>>()
        };
        write("warmup", shares(Phase::WarmUp, run.blank_tallies())?, None, false)?;
        let sockets = nodes.iter().map(|&node| (node, format!("{node}.sock").into()));
        let mut conductor = conductor(scenario, addresses, sockets);
        conductor.peers = Some(peers).filter(|peers| !peers.others.is_empty());
        let tallies = run.restarted(run.blank_tallies());
        write("measured", shares(Phase::Counted, tallies)?, Some(conductor), logs)
    }
}

/// The playbook's vars.json. `hosts` has the number of each that takes part, by its name.
pub(super) fn variables(placement: &Placement, hosts: Map<String, Value>, logs: bool) -> String {
    let folder = &placement.remote_folder;
    format!(
        "{:#}\n",
        json!({"pitstop_hosts": hosts, "pitstop_folder": folder, "pitstop_logs": logs})
    )
}

struct Host<'a> {
    nodes: &'a [usize],
    addresses: &'a Addresses,
}

impl Host<'_> {
    /// Of consumers at `all` these nodes, those that are here, with their requests.
    fn share<'r>(
        &self,
        all: &[usize],
        settings: ConsumerSettings,
        tally: Tally,
        requests: Requests<'r>,
    ) -> (Cast, Box<dyn Iterator<Item = Request> + 'r>) {
        let own: Vec<usize> = (0..all.len()).filter(|&at| self.nodes.contains(&all[at])).collect();
        let router = |&at: &usize| (all[at] as u16, on_loopback(self.addresses.routers[all[at]]));
        let cast = Cast { settings, routers: own.iter().map(router).collect(), tally };
        let requests = requests.take(if own.is_empty() { 0 } else { usize::MAX });
        let requests = requests.filter_map(move |request| {
            let mut request = request.ok()?;
            request.consumer = own.binary_search(&request.consumer).ok()?;
            Some(request)
        });
        (cast, Box::new(requests))
    }
}

fn on_loopback(address: SocketAddr) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, address.port()).into()
}
