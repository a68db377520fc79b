//! An experiment's network: the topology with its roles, link settings and routes.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use pitstop_cs::{Capacity, PolicySpec, Registry};
use pitstop_fwd::control::MAX_LINK_DELAY;
use pitstop_fwd::link::Shaping;
use pitstop_wire::Name;

use super::clients::Clients;
use super::file::{File, Text, TopologySpec, WrittenTopology};
use super::source::Source;
use crate::topology::{Link, Node, Options, Topology, TopologyFormat};
use crate::trace::LoadedTrace;

/// Routers times producers. Each takes about 300 bytes in every run.
const MAX_ROUTES: usize = 4_000_000;

/// What a node uses in place of the run's policy and capacity.
#[derive(Clone, Default)]
pub(super) struct FixedStore {
    pub(super) policy: Option<PolicySpec>,
    pub(super) capacity: Option<Capacity>,
}

pub(super) struct Network {
    pub(super) topology: Topology,
    /// The node of each consumer, and of each producer.
    pub(super) consumers: Vec<usize>,
    pub(super) producers: Vec<usize>,
    pub(super) clients: Clients,
    /// By node.
    pub(super) stores: Vec<FixedStore>,
    /// By node: each neighbour, with the link to it.
    pub(super) neighbours: Vec<BTreeMap<usize, Shaping>>,
    /// By producer and node; `None` at the producer's own node.
    next_hops: Vec<Vec<Option<u32>>>,
    /// The longest delay from a consumer to a producer.
    pub(super) longest_delay: Duration,
    /// The least chance that a packet gets from a consumer to a producer.
    least_delivery: f64,
}

/// All content lies under this.
pub(super) fn root_prefix() -> Name {
    Name::root().child("pitstop")
}

/// Of one width, so that packets are of one size.
pub(super) fn producer_prefix(producer: usize) -> Name {
    root_prefix().child(format!("{producer:04}"))
}

impl Network {
    pub(super) fn new(
        file: &File,
        trace: Option<&LoadedTrace>,
        source: &Source,
        registry: &Registry,
    ) -> anyhow::Result<Self> {
        let format = file.topology_format.as_deref().map(TopologyFormat::named).transpose();
        let format = format.map_err(|cause| source.error("topology_format", cause))?;
        let options = Options { format, largest_piece: file.largest_piece };
        let built = match &file.topology {
            Some(TopologySpec::Named(name)) => {
                Topology::load(name, source.folder_for("topology"), options)
            }
            Some(TopologySpec::Written(written)) => from_written(written, options),
            None => Err(anyhow!(
                "it is missing; allowed: line:N, star:N, tree:FANOUTxDEPTH, geant, a file, or nodes and links"
            )),
        };
        let mut topology = built.map_err(|cause| source.error("topology", cause))?;
        let stores = assign_nodes(&mut topology, file, source, registry)?;
        let clients = Clients::place(&mut topology, file, trace);
        let with_role = |has: fn(&Node) -> bool| {
            (0..topology.nodes.len()).filter(|&at| has(&topology.nodes[at])).collect::<Vec<_>>()
        };
        let (consumers, producers) =
            (with_role(|node| node.consumer), with_role(|node| node.producer));
        for (key, nodes) in [("consumers", &clients.shared), ("producers", &producers)] {
            ensure!(!nodes.is_empty(), source.error(key, "the experiment needs at least one"));
        }
        let routes = topology.nodes.len() * producers.len();
        ensure!(routes <= MAX_ROUTES, source.error("topology", format!("routers times producers is {routes}, above the limit of {MAX_ROUTES}; name fewer producers")));

        let neighbours =
            shape_links(&topology, file).map_err(|cause| source.error("links", cause))?;
        let mut network = Self {
            topology,
            consumers,
            producers,
            clients,
            stores,
            neighbours,
            next_hops: Vec::new(),
            longest_delay: Duration::ZERO,
            least_delivery: 1.0,
        };
        network.find_routes();
        Ok(network)
    }

    fn find_routes(&mut self) {
        for &home in &self.producers {
            let hops = self.topology.next_hops_toward(home);
            let mut nearest_first: Vec<_> = hops
                .iter()
                .zip(0..)
                .filter_map(|(hop, node)| hop.map(|(via, hops)| (hops, node, via)))
                .collect();
            nearest_first.sort_unstable();
            let mut paths = vec![(Duration::ZERO, 1.0); hops.len()];
            for (_, node, via) in nearest_first {
                let (link, (delay, delivery)) = (self.neighbours[node][&via], paths[via]);
                paths[node] = (delay + link.delay, delivery * (1.0 - link.loss));
            }
            for (delay, delivery) in self.consumers.iter().map(|&node| paths[node]) {
                self.longest_delay = self.longest_delay.max(delay);
                self.least_delivery = self.least_delivery.min(delivery);
            }
            self.next_hops
                .push(hops.into_iter().map(|hop| hop.map(|(via, _)| via as u32)).collect());
        }
    }

    pub(super) fn is_lossy(&self) -> bool {
        self.least_delivery < 1.0
    }

    /// Enough for one request in a billion to be lost on the worst path.
    pub(super) fn retries_needed(&self) -> u32 {
        let failure = 1.0 - self.least_delivery.powi(2);
        // On a path that delivers nothing, no number would help.
        let tries = if failure < 1.0 { 1e-9_f64.log(failure) } else { 0.0 };
        (tries as u32).clamp(3, 10_000)
    }

    pub(super) fn routers(&self) -> usize {
        self.topology.nodes.len()
    }

    pub(super) fn name(&self, node: usize) -> &str {
        &self.topology.nodes[node].name
    }

    /// For each producer, its prefix and the neighbour toward it, or `None` if it is here.
    pub(super) fn routes(&self, node: usize) -> impl Iterator<Item = (Name, Option<usize>)> {
        let routes = self.next_hops.iter().enumerate();
        routes.map(move |(producer, hops)| {
            (producer_prefix(producer), hops[node].map(|via| via as usize))
        })
    }

    /// Each direction of each link.
    pub(super) fn directions(&self) -> impl Iterator<Item = (usize, usize, Shaping)> {
        let nodes = self.neighbours.iter().enumerate();
        nodes.flat_map(|(from, links)| links.iter().map(move |(&to, &shaping)| (from, to, shaping)))
    }
}

fn from_written(written: &WrittenTopology, options: Options) -> anyhow::Result<Topology> {
    let (mut nodes, mut positions) = (Vec::new(), BTreeMap::new());
    let mut place = |name: &Text| {
        *positions.entry(name.0.clone()).or_insert_with(|| {
            nodes.push(Node::new(&name.0));
            nodes.len() - 1
        })
    };
    written.nodes.iter().for_each(|name| _ = place(name));
    let links = written.links.iter().map(|link| Link {
        delay: link.delay.as_ref().map(|delay| delay.0),
        loss: link.loss.as_ref().map(|loss| loss.0),
        bandwidth: link.bandwidth.as_ref().map(|rate| rate.0),
        cost: link.cost.as_ref().map_or(1, |cost| cost.0),
        ..Link::new(place(&link.between.0), place(&link.between.1))
    });
    let links = links.collect();
    Topology::from_parts(nodes, links, options)
}

/// The position of a node, or an error that lists the first names.
pub(super) fn find(topology: &Topology, name: &str) -> anyhow::Result<usize> {
    topology.find(name).with_context(|| {
        let names: Vec<_> = topology.nodes.iter().take(30).map(|node| node.name.as_str()).collect();
        let more = if topology.nodes.len() > names.len() { ", ..." } else { "" };
        format!("there is no node {name:?}; the nodes are {}{more}", names.join(", "))
    })
}

/// Sets the roles, and returns the stores that are fixed. A role that nothing gives to any node
/// goes to all.
fn assign_nodes(
    topology: &mut Topology,
    file: &File,
    source: &Source,
    registry: &Registry,
) -> anyhow::Result<Vec<FixedStore>> {
    let mut stores = vec![FixedStore::default(); topology.nodes.len()];
    let mut settings = Vec::new();
    for (name, node) in &file.nodes {
        let at =
            find(topology, name).map_err(|cause| source.error(&format!("nodes.{name}"), cause))?;
        let policy = node.policy.as_deref().map(|typed| registry.parse_live(typed)).transpose();
        let policy =
            policy.map_err(|cause| source.error(&format!("nodes.{name}.policy"), cause))?;
        stores[at] = FixedStore { policy, capacity: node.capacity };
        settings.push((at, [node.consumer, node.producer]));
    }
    for (role, (key, listed)) in
        [("consumers", &file.consumers), ("producers", &file.producers)].into_iter().enumerate()
    {
        let mut has: Vec<bool> =
            topology.nodes.iter().map(|node| [node.consumer, node.producer][role]).collect();
        if let Some(listed) = listed {
            has.fill(false);
            for name in &listed.0 {
                match find(topology, &name.0) {
                    Err(_) if name.0 == "all" => has.fill(true),
                    found => has[found.map_err(|cause| source.error(key, cause))?] = true,
                }
            }
        } else if !has.contains(&true)
            && settings.iter().all(|(_, roles)| roles[role] != Some(true))
        {
            has.fill(true);
        }
        for (at, roles) in &settings {
            has[*at] = roles[role].unwrap_or(has[*at]);
        }
        for (node, has) in topology.nodes.iter_mut().zip(has) {
            *[&mut node.consumer, &mut node.producer][role] = has;
        }
    }
    Ok(stores)
}

fn shape_links(topology: &Topology, file: &File) -> anyhow::Result<Vec<BTreeMap<usize, Shaping>>> {
    let given = &file.links;
    let mut neighbours = vec![BTreeMap::new(); topology.nodes.len()];
    for link in &topology.links {
        let mut shaping = Shaping::default();
        shaping.delay =
            link.delay.or(given.delay.as_ref().map(|delay| delay.0)).unwrap_or_default();
        shaping.loss = link.loss.or(given.loss.as_ref().map(|loss| loss.0)).unwrap_or_default();
        shaping.bandwidth = link.bandwidth.or(given.bandwidth.as_ref().map(|rate| rate.0));
        let (a, b) = (&topology.nodes[link.a].name, &topology.nodes[link.b].name);
        ensure!(
            shaping.delay <= MAX_LINK_DELAY,
            "the delay between {a} and {b} is above the limit of 60s"
        );
        neighbours[link.a].insert(link.b, shaping);
        neighbours[link.b].insert(link.a, shaping);
    }
    Ok(neighbours)
}
