//! Networks of routers: generated, built in, or read from other tools' files.

mod builder;
mod centrality;
mod formats;
mod generated;
mod multipath;
mod routes;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use pitstop_text::{self as text, printable};

use crate::results::{Drawing, DrawnNode, counted};
use builder::Builder;
pub use formats::TopologyFormat;
pub(crate) use multipath::Multipath;
pub(crate) use routes::Step;

const MAX_NODES: usize = 10_000;
const MAX_LINKS: usize = 200_000;
const MAX_FILE_BYTES: u64 = 32 << 20;

/// A connected graph with unique names, and at most one link between two nodes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Topology {
    pub(crate) nodes: Vec<Node>,
    pub(crate) links: Vec<Link>,
    /// What was read, ignored or merged, as sentences.
    pub(crate) notes: Vec<String>,
    /// What was guessed, or looks like a misreading.
    pub(crate) warnings: Vec<String>,
    /// What the costs were multiplied by to make them whole.
    cost_scale: u64,
}

/// What a user can say of a topology.
#[derive(Clone, Copy, Default)]
pub(crate) struct Options {
    pub(crate) format: Option<&'static TopologyFormat>,
    pub(crate) largest_piece: bool,
}

/// A router, and whether a consumer or a producer is attached to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Node {
    /// Any text with no control characters, so not fit for a path or a command as it is.
    pub(crate) name: String,
    /// East and north, in any unit.
    pub(crate) position: Option<(f64, f64)>,
    pub(crate) consumer: bool,
    pub(crate) producer: bool,
}

/// A link between two positions in [`Topology::nodes`], the same in both directions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Link {
    pub(crate) a: usize,
    pub(crate) b: usize,
    pub(crate) delay: Option<Duration>,
    /// From 0 to 1.
    pub(crate) loss: Option<f64>,
    /// Bits a second.
    pub(crate) bandwidth: Option<u64>,
    pub(crate) cost: u64,
}

impl Node {
    /// A router with no role or position.
    pub(crate) fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

impl Link {
    /// A link of cost 1 with nothing else known.
    pub(crate) fn new(a: usize, b: usize) -> Self {
        Self { a, b, delay: None, loss: None, bandwidth: None, cost: 1 }
    }
}

impl Topology {
    /// Builds `line:N`, `star:N`, `tree:FANOUTxDEPTH` or `geant`, or else reads the file `spec`.
    pub(crate) fn load(spec: &str, base_dir: &Path, options: Options) -> anyhow::Result<Self> {
        if let Some(built) = generated::by_name(spec) {
            let built = built.and_then(|(nodes, links)| Self::from_parts(nodes, links, options));
            return built.with_context(|| format!("topology {spec:?}"));
        }
        let path = base_dir.join(spec);
        ensure!(
            path.exists(),
            "the topology {spec:?} is not line:N, star:N, tree:FANOUTxDEPTH or geant, \
             and there is no file {}",
            printable(&path.to_string_lossy())
        );
        Self::parse(&path, &text::read_bytes(&path, MAX_FILE_BYTES)?, options)
    }

    /// Reads the contents of the file `path`.
    pub(crate) fn parse(path: &Path, bytes: &[u8], options: Options) -> anyhow::Result<Self> {
        let mut builder = Builder::default();
        let format = formats::read(path, bytes, options.format, &mut builder)?;
        let built = builder.finish(options.largest_piece);
        let mut topology =
            built.with_context(|| printable(&path.to_string_lossy()).into_owned())?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let (nodes, links) = (topology.nodes.len() as u64, topology.links.len() as u64);
        let (nodes, links) = (counted(nodes, "node"), counted(links, "link"));
        let read = format!("{name} was read as {}, with {nodes} and {links}.", format.name);
        topology.notes.insert(0, read);
        Ok(topology)
    }

    /// Checks and tidies nodes and links as those of a file are. Nodes keep their positions.
    pub(crate) fn from_parts(
        nodes: Vec<Node>,
        links: Vec<Link>,
        options: Options,
    ) -> anyhow::Result<Self> {
        let mut builder = Builder::default();
        if options.format.is_some() {
            builder.warn("`topology_format` has no effect: the topology is not a file.");
        }
        for node in nodes {
            builder.add_node(node)?;
        }
        for link in links {
            builder.add_link(link, None)?;
        }
        builder.finish(options.largest_piece)
    }

    pub(crate) fn cost_as_given(&self, link: &Link) -> serde_json::Value {
        match link.cost % self.cost_scale {
            0 => (link.cost / self.cost_scale).into(),
            _ => (link.cost as f64 / self.cost_scale as f64).into(),
        }
    }

    /// The position of the node called `name`.
    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.nodes.iter().position(|node| node.name == name)
    }

    /// What a report needs to draw it.
    pub(crate) fn drawing(&self) -> Drawing {
        let drawn = |node: &Node| {
            let ((x, y), name) = (node.position.unzip(), node.name.clone());
            DrawnNode { name, x, y, consumer: node.consumer, producer: node.producer }
        };
        let links = self.links.iter().map(|link| (link.a, link.b)).collect();
        Drawing { nodes: self.nodes.iter().map(drawn).collect(), links }
    }
}
