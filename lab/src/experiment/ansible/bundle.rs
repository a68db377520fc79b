//! The files that each host gets: router configs, requests, and the commands to run.
//!
//! The scripts hold only numbers and addresses. Names from the topology go no further than the
//! playbook's variables, so no shell ever sees them.

use std::fs::{self, File};
use std::io::BufWriter;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use pitstop_client::traffic::{Requests, Script};
use serde_json::{Map, json};

use super::inventory::Placement;
use crate::experiment::router_config::{Addresses, config, probes, probing_store, real_store};
use crate::experiment::run::Run;

/// Even if the controller is killed, nothing of a measurement runs longer than this.
const LONGEST_RUN: &str = "24h";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Measure,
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

    /// Replaces the files of any earlier run.
    pub(super) fn write(&self) -> anyhow::Result<()> {
        let network = &self.run.scenario.network;
        let _ = fs::remove_dir_all(self.folder.join("hosts"));
        let (addresses, mut hosts) = (self.placement.addresses(network), Map::new());
        for (index, host) in self.placement.used_by(network) {
            let nodes: Vec<usize> = (0..network.routers())
                .filter(|&n| self.placement.host_of(network, n) == index)
                .collect();
            let folder = self.folder.join(format!("hosts/{index}"));
            fs::create_dir_all(&folder)?;
            nodes.iter().try_for_each(|&node| self.write_config(&folder, node, &addresses))?;
            fs::write(folder.join("host.sh"), self.host_script(&nodes, &addresses))?;
            if self.purpose == Purpose::Measure {
                self.write_requests(&folder, &nodes, &addresses)?;
            }
            hosts.insert(host.name.clone(), index.into());
        }
        let variables =
            json!({"pitstop_hosts": hosts, "pitstop_folder": self.placement.remote_folder});
        Ok(fs::write(self.folder.join("vars.json"), format!("{variables:#}\n"))?)
    }

    fn write_config(
        &self,
        folder: &Path,
        node: usize,
        addresses: &Addresses,
    ) -> anyhow::Result<()> {
        let own = addresses.routers[node];
        let mut udp = vec![own, on_loopback(own)];
        udp.dedup();
        let listen = json!({"udp": udp, "unix": format!("{node}.sock"), "unix_mode": "0600"});
        let store = if self.purpose == Purpose::Export { real_store } else { probing_store };
        let mut config = config(self.run, node, listen, store(self.run, node), addresses);
        // Its neighbours are configured faces, so only applications on the host need to be let in.
        config["allow"] = json!([Ipv4Addr::LOCALHOST]);
        let (name, yaml) =
            (self.run.scenario.network.name(node), pitstop_text::yaml::to_string(&config)?);
        Ok(fs::write(folder.join(format!("{node}.yaml")), format!("# Node {name:?}\n{yaml}"))?)
    }

    fn host_script(&self, nodes: &[usize], addresses: &Addresses) -> String {
        let (scenario, words) = (self.run.scenario, |words: Vec<String>| words.join(" "));
        let producers =
            nodes.iter().filter(|&&node| scenario.network.topology.nodes[node].producer);
        let producer = &scenario.producer;
        let (size, delay, freshness) =
            (producer.payload, producer.delay.as_nanos(), producer.freshness.as_millis());
        // A policy's canonical form is words, numbers and punctuation, which single quotes keep.
        let set_store = |&node: &usize| {
            let (policy, capacity, _) = self.run.store(node);
            let policy = policy.canonical().replace('\'', r"'\''");
            format!("  ctl {node} cs set --policy '{policy}' --capacity '{capacity}'\n")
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
    fn write_requests(
        &self,
        folder: &Path,
        nodes: &[usize],
        addresses: &Addresses,
    ) -> anyhow::Result<()> {
        let (scenario, consumers) = (self.run.scenario, &self.run.scenario.network.consumers);
        let own: Vec<usize> =
            (0..consumers.len()).filter(|&index| nodes.contains(&consumers[index])).collect();
        let write = |name: &str, settings, timeline_window, requests: Requests<'_>| {
            let routers =
                own.iter().map(|&index| on_loopback(addresses.routers[consumers[index]])).collect();
            let own_requests = requests.filter_map(|request| {
                let mut request = request.ok()?;
                request.consumer = own.binary_search(&request.consumer).ok()?;
                Some(request)
            });
            let file = BufWriter::new(File::create(folder.join(format!("{name}.requests")))?);
            Script { settings, routers, timeline_window }.write(own_requests, file)
        };
        if own.is_empty() {
            return Ok(());
        }
        let (settings, probes) = probes(self.run);
        write("probe", settings, 0, Box::new(probes.into_iter().map(Ok)))?;
        for (name, positions) in ["warmup", "measured"].into_iter().zip(scenario.workload.phases())
        {
            let requests =
                scenario.workload.requests(&scenario.network, self.run.seed, positions)?;
            write(name, scenario.consumer, scenario.timeline_window, requests)?;
        }
        Ok(())
    }
}

fn on_loopback(address: SocketAddr) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, address.port()).into()
}
