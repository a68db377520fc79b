//! Collects nodes and links from any source, and makes a sound graph of them.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::{Context, bail, ensure};
use foldhash::HashMap;
use pitstop_text::printable;

use super::{Link, MAX_LINKS, MAX_NODES, Node, Topology};
use crate::results::counted;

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
    warnings: Vec<String>,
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

    /// A plain link between two nodes, which are added if they are new.
    pub(super) fn link_adding(&mut self, a: &str, b: &str) -> anyhow::Result<Link> {
        Ok(Link::new(self.find_or_add(a)?, self.find_or_add(b)?))
    }

    pub(super) fn find_or_add(&mut self, name: &str) -> anyhow::Result<usize> {
        self.find(name).map_or_else(|| self.add_node(Node::new(name)), Ok)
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

    /// Says it once, however often it is told.
    pub(super) fn warn(&mut self, sentence: impl AsRef<str>) {
        let sentence = sentence.as_ref();
        if self.warnings.len() < MAX_LISTED && self.warnings.iter().all(|said| said != sentence) {
            self.warnings.push(sentence.to_owned());
        }
    }

    pub(super) fn finish(mut self, keeps_largest_piece: bool) -> anyhow::Result<Topology> {
        ensure!(!self.nodes.is_empty(), "the topology has no nodes");
        if !self.ignored.is_empty() {
            self.note(format!("Ignored in the topology: {}.", listed(self.ignored.iter())));
        }
        self.warn_of_like_names();
        let has_fraction = |(_, cost): &(_, Option<f64>)| cost.is_some_and(|c| c.fract() != 0.0);
        let cost_scale = if self.links.iter().any(has_fraction) { 1_000_000 } else { 1 };
        let links = self.merged_links(cost_scale);
        let Self { nodes, notes, warnings, .. } = self;
        let topology = Topology { nodes, links, notes, warnings, cost_scale };
        match &topology.pieces()[..] {
            [_] => Ok(topology),
            [largest, others @ ..] if keeps_largest_piece => Ok(only(largest, others, topology)),
            pieces => {
                let names = |piece: &Vec<usize>| format!("[{}]", names_of(piece, &topology));
                bail!(
                    "the topology is in {} pieces with no link between them: {}; --largest-piece, \
                     or `largest_piece: true`, runs the first",
                    pieces.len(),
                    listed(pieces.iter().map(names))
                )
            }
        }
    }

    fn warn_of_like_names(&mut self) {
        let (mut firsts, mut pairs) = (HashMap::default(), Vec::new());
        for Node { name, .. } in &self.nodes {
            let first = *firsts.entry(name.to_lowercase().replace(' ', "")).or_insert(name);
            pairs.extend((first != name).then(|| format!("{first:?} and {name:?}")));
        }
        if !pairs.is_empty() {
            let pairs = listed(pairs.iter());
            self.warn(format!("These are different nodes, though named alike: {pairs}."));
        }
    }

    fn merged_links(&mut self, cost_scale: u64) -> Vec<Link> {
        let given = std::mem::take(&mut self.links);
        let (mut links, mut places) = (Vec::<Link>::new(), HashMap::default());
        let (mut loops, mut repeats) = (0, 0);
        for (mut link, cost) in given {
            if cost_scale > 1 || cost.is_some() {
                link.cost = (cost.unwrap_or(1.0) * cost_scale as f64).round() as u64;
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
        // A list of both directions is twice as long as its graph, and no more.
        if loops + repeats > 2 * links.len() {
            let (kept, all) = (links.len(), links.len() + loops + repeats);
            self.warn(format!(
                "The graph is far smaller than its file: {kept} of {all} links remain. \
                 If the file was misread, --topology-format names its format."
            ));
        }
        links
    }
}

fn names_of(nodes: &[usize], topology: &Topology) -> String {
    listed(nodes.iter().map(|&node| &topology.nodes[node].name))
}

/// `topology` with only the nodes of `piece`, which are in order.
fn only(piece: &[usize], others: &[Vec<usize>], mut topology: Topology) -> Topology {
    let left_out = others.concat();
    let sentence = format!(
        "Only the largest of {} pieces runs, without {}: {}.",
        others.len() + 1,
        counted(left_out.len() as u64, "node"),
        names_of(&left_out, &topology)
    );
    let is_most = piece.len() > left_out.len();
    if is_most { &mut topology.notes } else { &mut topology.warnings }.push(sentence);
    let place = |node| piece.binary_search(&node).ok();
    let moved = |link: &Link| Some(Link { a: place(link.a)?, b: place(link.b)?, ..*link });
    let links = topology.links.iter().filter_map(moved).collect();
    let nodes = piece.iter().map(|&node| topology.nodes[node].clone()).collect();
    Topology { nodes, links, ..topology }
}

pub(super) fn listed(names: impl ExactSizeIterator<Item = impl ToString>) -> String {
    let more = names.len().saturating_sub(MAX_LISTED);
    let shown = names.take(MAX_LISTED).map(|name| name.to_string()).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}
