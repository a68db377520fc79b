//! Collects nodes and links from any source, and makes a sound graph of them.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::{Context, bail, ensure};
use foldhash::HashMap;
use pitstop_text::printable;

use super::{Link, MAX_LINKS, MAX_NODES, Node, Topology};

const MAX_NAME_BYTES: usize = 256;
/// How many names a message lists.
const MAX_LISTED: usize = 12;

#[derive(Default)]
pub(super) struct Builder {
    nodes: Vec<Node>,
    places: HashMap<String, usize>,
    /// Each with the cost that its file gives, which may have a fraction.
    links: Vec<(Link, Option<f64>)>,
    ignored: BTreeSet<String>,
    notes: Vec<String>,
}

impl Builder {
    pub(super) fn add_node(&mut self, mut node: Node) -> anyhow::Result<usize> {
        let (name, place) = (&node.name, self.nodes.len());
        ensure!(place < MAX_NODES, "a topology has at most {MAX_NODES} nodes");
        ensure!(
            (1..=MAX_NAME_BYTES).contains(&name.len()),
            "a node's name takes 1 to {MAX_NAME_BYTES} bytes"
        );
        ensure!(printable(name) == *name, "the name {name:?} has a control character");
        ensure!(self.places.insert(name.clone(), place).is_none(), "two nodes are named {name:?}");
        node.position = node.position.filter(|(x, y)| x.is_finite() && y.is_finite());
        self.nodes.push(node);
        Ok(place)
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// A plain link between two nodes that have been added.
    pub(super) fn link_between(&self, a: &str, b: &str) -> anyhow::Result<Link> {
        let find = |name| {
            self.find(name).with_context(|| format!("the link's end {name:?} is not a listed node"))
        };
        Ok(Link::new(find(a)?, find(b)?))
    }

    pub(super) fn add_link(&mut self, link: Link, cost: Option<f64>) -> anyhow::Result<()> {
        ensure!(self.links.len() < MAX_LINKS, "a topology has at most {MAX_LINKS} links");
        ensure!(link.a.max(link.b) < self.nodes.len(), "a link ends at a node that is not listed");
        ensure!(link.loss.is_none_or(|loss| (0.0..=1.0).contains(&loss)), "loss is from 0 to 100%");
        ensure!(link.bandwidth != Some(0), "a link's bandwidth must be above zero");
        self.links.push((link, cost));
        Ok(())
    }

    /// Records something in the file that has no counterpart here.
    pub(super) fn ignore(&mut self, what: &str) {
        if self.ignored.len() < 1000 {
            self.ignored.insert(printable(what).chars().take(40).collect());
        }
    }

    pub(super) fn note(&mut self, sentence: String) {
        self.notes.push(sentence);
    }

    pub(super) fn finish(mut self) -> anyhow::Result<Topology> {
        ensure!(!self.nodes.is_empty(), "the topology has no nodes");
        if !self.ignored.is_empty() {
            self.note(format!("Ignored in the topology: {}.", listed(self.ignored.iter())));
        }
        let links = self.merged_links();
        let topology = Topology { nodes: self.nodes, links, notes: self.notes };
        let pieces = topology.pieces();
        if pieces.len() > 1 {
            let names = |piece: &Vec<usize>| {
                format!("[{}]", listed(piece.iter().map(|&node| &topology.nodes[node].name)))
            };
            bail!(
                "the topology is in {} pieces with no link between them: {}",
                pieces.len(),
                listed(pieces.iter().map(names))
            );
        }
        Ok(topology)
    }

    fn merged_links(&mut self) -> Vec<Link> {
        let given = std::mem::take(&mut self.links);
        let has_fractions = given.iter().any(|(_, cost)| cost.is_some_and(|c| c.fract() != 0.0));
        let scale = if has_fractions { 1e6 } else { 1.0 };
        let (mut links, mut places) = (Vec::<Link>::new(), HashMap::default());
        let (mut loops, mut repeats) = (0, 0);
        for (mut link, cost) in given {
            if has_fractions || cost.is_some() {
                link.cost = (cost.unwrap_or(1.0) * scale).round() as u64;
            }
            if link.a == link.b {
                loops += 1;
                continue;
            }
            let ends = (link.a.min(link.b), link.a.max(link.b));
            let place = *places.entry(ends).or_insert(links.len());
            let Some(earlier) = links.get_mut(place) else {
                links.push(link);
                continue;
            };
            repeats += 1;
            if (link.cost, Reverse(link.bandwidth)) < (earlier.cost, Reverse(earlier.bandwidth)) {
                *earlier = link;
            }
        }
        if loops > 0 {
            self.note(format!("Links from a node to itself were dropped: {loops}."));
        }
        if repeats > 0 {
            self.note(format!(
                "Repeated or parallel links were dropped, keeping the cheapest, then the fastest: {repeats}."
            ));
        }
        links
    }
}

pub(super) fn listed(names: impl ExactSizeIterator<Item = impl ToString>) -> String {
    let more = names.len().saturating_sub(MAX_LISTED);
    let shown = names.take(MAX_LISTED).map(|name| name.to_string()).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}
