//! An experiment's network: the topology with its roles, and the settings of its links and routers.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use anyhow::{Context, anyhow, ensure};
use pitstop_cs::{Capacity, PolicySpec, Registry};
use pitstop_fwd::control::MAX_LINK_DELAY;
use pitstop_fwd::engine::StrategyChoice;
use pitstop_fwd::engine::strategy::Strategies;
use pitstop_fwd::link::Shaping;
use pitstop_text::yaml::List;

use super::file::{File, Forwarding, TopologySpec, WrittenTopology};
use super::limits::Limits;
use super::source::Source;
use super::values::Text;
use crate::selection::sorted_once;
use crate::topology::{Link, Multipath, Node, Options, Topology, TopologyFormat};

/// Producers times links squared. Beyond it, the search for detours could take minutes.
const MAX_DETOUR_STEPS: usize = 5_000_000_000;

/// What a file can name.
#[derive(Clone, Copy)]
pub(super) struct Plugins<'a> {
    pub(super) policies: &'a Registry,
    pub(super) strategies: &'a Strategies,
}

/// What a router is in every run.
#[derive(Clone, Default)]
pub(super) struct Setup {
    /// In place of the run's.
    pub(super) policy: Option<PolicySpec>,
    pub(super) capacity: Option<Capacity>,
    pub(super) strategy: Option<StrategyChoice>,
    multipath: Option<Multipath>,
    pub(super) limits: Limits,
}

impl Setup {
    /// This one, with what `given` says. `path` leads to that in the file.
    fn with(
        &self,
        given: Forwarding<'_>,
        path: &str,
        source: &Source,
        plugins: Plugins<'_>,
    ) -> anyhow::Result<Self> {
        let strategy = given.strategy.as_deref().map(|typed| plugins.strategies.parse(typed));
        let strategy =
            strategy.transpose().map_err(|e| source.error(&format!("{path}strategy"), e))?;
        if strategy.as_ref().is_some_and(StrategyChoice::learns_routes) {
            let cause =
                "an experiment's routes are worked out before it runs, so none can be learned";
            return Err(source.error(&format!("{path}strategy"), cause));
        }
        Ok(Self {
            strategy: strategy.or(self.strategy.clone()),
            multipath: given.multipath.as_ref().map(|own| own.0).or(self.multipath),
            limits: given.limits.or(&self.limits),
            ..self.clone()
        })
    }

    pub(super) fn multipath(&self) -> Multipath {
        self.multipath.or(self.strategy.as_ref().map(|_| Multipath::All)).unwrap_or_default()
    }
}

pub(super) struct Network {
    pub(super) topology: Topology,
    /// The nodes that have a consumer, and those that have a producer, in order.
    pub(super) consumers: Vec<usize>,
    pub(super) producers: Vec<usize>,
    /// By node.
    pub(super) setups: Vec<Setup>,
    /// By node: each neighbour, with the link to it.
    pub(super) neighbours: Vec<BTreeMap<usize, Shaping>>,
    /// Whether its links send lost frames again.
    pub(super) is_reliable: bool,
    betweenness: OnceLock<Vec<f64>>,
}

impl Network {
    /// With the roles that groups take unless they name their own.
    pub(super) fn new(file: &File, source: &Source, plugins: Plugins<'_>) -> anyhow::Result<Self> {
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
        let setups = assign_nodes(&mut topology, file, source, plugins)?;
        let with_role = |has: fn(&Node) -> bool| {
            (0..topology.nodes.len()).filter(|&at| has(&topology.nodes[at])).collect::<Vec<_>>()
        };
        let (consumers, producers) =
            (with_role(|node| node.consumer), with_role(|node| node.producer));
        let neighbours =
            shape_links(&topology, file).map_err(|cause| source.error("links", cause))?;
        Ok(Self {
            topology,
            consumers,
            producers,
            setups,
            neighbours,
            is_reliable: file.links.reliability,
            betweenness: OnceLock::new(),
        })
    }

    pub(super) fn set_roles(
        &mut self,
        consumers: impl Iterator<Item = usize>,
        producers: impl Iterator<Item = usize>,
    ) {
        (self.consumers, self.producers) = (sorted_once(consumers), sorted_once(producers));
        for (at, node) in self.topology.nodes.iter_mut().enumerate() {
            node.consumer = self.consumers.binary_search(&at).is_ok();
            node.producer = self.producers.binary_search(&at).is_ok();
        }
    }

    /// The number of a node's producer.
    pub(super) fn producer_at(&self, node: usize) -> usize {
        self.producers.partition_point(|&other| other < node)
    }

    /// The nodes of a list that is not empty, in order.
    pub(super) fn find_all(&self, listed: &List<Text>) -> anyhow::Result<Vec<usize>> {
        ensure!(!listed.0.is_empty(), "it needs at least one node");
        find_listed(&self.topology, listed)
    }

    pub(super) fn betweenness(&self) -> &[f64] {
        self.betweenness.get_or_init(|| self.topology.betweenness())
    }

    pub(super) fn has_limits(&self) -> bool {
        self.setups.iter().any(|setup| setup.limits.are_set())
    }

    pub(super) fn is_too_large_for_detours(&self) -> bool {
        self.topology.links.len().pow(2).saturating_mul(self.producers.len()) > MAX_DETOUR_STEPS
    }

    /// By node, unless none has more than its best next hop.
    pub(super) fn multipath(&self) -> Option<Vec<Multipath>> {
        let most = if self.is_too_large_for_detours() { Multipath::Nearer } else { Multipath::All };
        let wanted: Vec<_> = self.setups.iter().map(|setup| setup.multipath().min(most)).collect();
        wanted.iter().any(|&own| own != Multipath::Off).then_some(wanted)
    }

    pub(super) fn routers(&self) -> usize {
        self.topology.nodes.len()
    }

    pub(super) fn name(&self, node: usize) -> &str {
        &self.topology.nodes[node].name
    }

    pub(super) fn names(&self, nodes: &[usize]) -> Vec<&str> {
        nodes.iter().map(|&node| self.name(node)).collect()
    }

    /// Each direction of each link.
    pub(super) fn directions(&self) -> impl Iterator<Item = (usize, usize, Shaping)> {
        let nodes = self.neighbours.iter().enumerate();
        nodes.flat_map(|(from, links)| links.iter().map(move |(&to, &shaping)| (from, to, shaping)))
    }
}

fn from_written(written: &WrittenTopology, options: Options) -> anyhow::Result<Topology> {
    if let Some(text) = &written.text {
        let cause = "`text` stands in place of `nodes` and `links`";
        ensure!(written.nodes.is_empty() && written.links.is_empty(), cause);
        return Topology::parse("The graph".as_ref(), text.as_bytes(), options);
    }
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

/// `all` stands for every node, unless one is called so.
fn find_listed(topology: &Topology, listed: &List<Text>) -> anyhow::Result<Vec<usize>> {
    let mut nodes = Vec::new();
    for name in &listed.0 {
        match find(topology, &name.0) {
            Err(_) if name.0 == "all" => nodes.extend(0..topology.nodes.len()),
            found => nodes.push(found?),
        }
    }
    Ok(sorted_once(nodes.into_iter()))
}

/// Sets the roles, and returns each router's setup. A role that nothing gives to any node goes
/// to all.
fn assign_nodes(
    topology: &mut Topology,
    file: &File,
    source: &Source,
    plugins: Plugins<'_>,
) -> anyhow::Result<Vec<Setup>> {
    let usual = Setup::default().with(file.forwarding(), "", source, plugins)?;
    let mut setups = vec![usual.clone(); topology.nodes.len()];
    let mut settings = Vec::new();
    for (name, node) in &file.nodes {
        let at =
            find(topology, name).map_err(|cause| source.error(&format!("nodes.{name}"), cause))?;
        let policy =
            node.policy.as_deref().map(|typed| plugins.policies.parse_live(typed)).transpose();
        let policy =
            policy.map_err(|cause| source.error(&format!("nodes.{name}.policy"), cause))?;
        let own = usual.with(node.forwarding(), &format!("nodes.{name}."), source, plugins)?;
        setups[at] = Setup { policy, capacity: node.capacity, ..own };
        settings.push((at, [node.consumer, node.producer]));
    }
    for (role, (key, listed)) in
        [("consumers", &file.consumers), ("producers", &file.producers)].into_iter().enumerate()
    {
        let mut has: Vec<bool> =
            topology.nodes.iter().map(|node| [node.consumer, node.producer][role]).collect();
        if let Some(listed) = listed {
            has.fill(false);
            let nodes = find_listed(topology, listed).map_err(|cause| source.error(key, cause))?;
            nodes.into_iter().for_each(|node| has[node] = true);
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
    Ok(setups)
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
