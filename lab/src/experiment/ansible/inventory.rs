//! Which host each node runs on, and at which address.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, ensure};
use pitstop_client::conduct::Peers;
use pitstop_text::printable;
use pitstop_text::yaml::Document;
use serde_json::Value;

use crate::experiment::network::{Network, find};
use crate::experiment::router_config::Addresses;
use crate::experiment::scenario::Scenario;

pub(super) const NEEDS_ANSIBLE: &str = "cannot run Ansible; install ansible-core on this machine";

/// Other machines to run on, by way of Ansible.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Machines {
    /// Any inventory that Ansible reads.
    pub inventory: PathBuf,
    /// A YAML map from nodes to hosts; by default the experiment's `hosts`, else each host in turn.
    pub hosts: Option<PathBuf>,
    /// The first UDP port. Each node takes two, and then each host one.
    pub base_port: u16,
}

impl Machines {
    /// The default `base_port`.
    pub const BASE_PORT: u16 = 26363;

    /// The hosts of `inventory`.
    pub fn new(inventory: impl Into<PathBuf>) -> Self {
        Self { inventory: inventory.into(), hosts: None, base_port: Self::BASE_PORT }
    }
}

pub(super) struct Host {
    pub(super) name: String,
    pub(super) address: IpAddr,
}

pub(in crate::experiment) struct Placement {
    pub(super) inventory: PathBuf,
    pub(super) hosts: Vec<Host>,
    /// By node name. Empty if nodes take the hosts in turn.
    chosen: BTreeMap<String, usize>,
    base_port: u16,
    /// Under the remote user's home.
    pub(super) remote_folder: String,
}

impl Placement {
    /// `own_map` is the experiment's.
    pub(in crate::experiment) fn new(
        options: &Machines,
        own_map: BTreeMap<String, String>,
        scenarios: &[Scenario],
    ) -> anyhow::Result<Self> {
        let inventory = &options.inventory;
        let mut known = read_inventory(inventory)?;
        let map = match &options.hosts {
            Some(path) => Document::read(path)?.parse()?,
            None => own_map,
        };
        for (node, host) in &map {
            let names = || known.keys().map(String::as_str).collect::<Vec<_>>().join(", ");
            ensure!(
                known.contains_key(host),
                "node {node:?} is to run on {host:?}, but the hosts of {} are {}",
                inventory.display(),
                names()
            );
        }
        known.retain(|name, _| map.is_empty() || map.values().any(|host| host == name));
        for network in scenarios.iter().map(|scenario| &scenario.network) {
            map.keys()
                .try_for_each(|name| find(&network.topology, name).map(drop))
                .context("in the map of hosts")?;
            let unplaced = network
                .topology
                .nodes
                .iter()
                .find(|node| !map.is_empty() && !map.contains_key(&node.name));
            ensure!(
                unplaced.is_none(),
                "the map of hosts leaves out node {:?}",
                unplaced.map_or("", |node| &node.name)
            );
            ensure!(
                usize::from(options.base_port) + 2 * network.routers() + known.len() <= 65536,
                "--base-port leaves too few ports for {} routers",
                network.routers()
            );
        }
        let position =
            |host: &String| known.keys().position(|name| name == host).unwrap_or_default();
        Ok(Self {
            inventory: inventory.clone(),
            chosen: map.iter().map(|(node, host)| (node.clone(), position(host))).collect(),
            hosts: known
                .iter()
                .map(|(name, variables)| host(name, variables))
                .collect::<anyhow::Result<_>>()?,
            base_port: options.base_port,
            remote_folder: format!(".pitstop-{:08x}", rand::random::<u32>()),
        })
    }

    /// A position in `hosts`.
    pub(super) fn host_of(&self, network: &Network, node: usize) -> usize {
        self.chosen.get(network.name(node)).copied().unwrap_or(node % self.hosts.len())
    }

    /// The hosts that have a node, with their positions.
    pub(super) fn used_by(&self, network: &Network) -> impl Iterator<Item = (usize, &Host)> {
        let used: BTreeSet<usize> =
            (0..network.routers()).map(|node| self.host_of(network, node)).collect();
        used.into_iter().map(|index| (index, &self.hosts[index]))
    }

    /// Where the hosts tell each other how far a run is, for the one at `own`.
    pub(super) fn peers(&self, network: &Network, own: usize, token: u64) -> Peers {
        let first = self.base_port + 2 * network.routers() as u16;
        let address =
            |index: usize| SocketAddr::new(self.hosts[index].address, first + index as u16);
        let others = self.used_by(network).map(|(index, _)| index).filter(|&index| index != own);
        Peers { own: address(own), others: others.map(address).collect(), token }
    }

    pub(super) fn addresses(&self, network: &Network) -> Addresses {
        let port = |node: usize| self.base_port + 2 * node as u16;
        let router =
            |node| SocketAddr::new(self.hosts[self.host_of(network, node)].address, port(node));
        Addresses {
            routers: (0..network.routers()).map(router).collect(),
            producers: (0..network.routers())
                .map(|node| (Ipv4Addr::LOCALHOST, port(node) + 1).into())
                .collect(),
        }
    }
}

/// Each host with its variables. Ansible reads the inventory, so every form of one works.
fn read_inventory(path: &Path) -> anyhow::Result<BTreeMap<String, Value>> {
    ensure!(path.exists(), "there is no inventory {}", path.display());
    let mut command = Command::new("ansible-inventory");
    let output = command
        .arg("--inventory")
        .arg(path)
        .arg("--list")
        .stdin(Stdio::null())
        .output()
        .context(NEEDS_ANSIBLE)?;
    let listing: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    let groups = listing.as_object().into_iter().flatten();
    let names = groups
        .flat_map(|(_, group)| group["hosts"].as_array().into_iter().flatten())
        .filter_map(Value::as_str);
    let hosts: BTreeMap<_, _> =
        names.map(|name| (name.to_owned(), listing["_meta"]["hostvars"][name].clone())).collect();
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(
        !hosts.is_empty(),
        "Ansible finds no host in {}: {}",
        path.display(),
        printable(said.trim())
    );
    Ok(hosts)
}

fn host(name: &str, variables: &Value) -> anyhow::Result<Host> {
    // Newer versions of Ansible wrap some strings.
    let text = |key: &str| variables[key].as_str().or(variables[key]["__ansible_unsafe"].as_str());
    let typed = text("pitstop_address").or(text("ansible_host")).unwrap_or(name);
    let found =
        (typed, 0).to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    let found = found.with_context(|| format!("cannot resolve {typed:?}, the address of host {name:?}; set its pitstop_address in the inventory"))?;
    Ok(Host { name: name.to_owned(), address: found.ip() })
}
