//! GraphML, as the Internet Topology Zoo and NetworkX write it.

use anyhow::{Context, ensure};
use foldhash::HashMap;

use super::labelled::Graph;
use super::text::Text;
use super::xml::{self, Event};
use super::{Builder, TopologyFormat};
use crate::topology::{MAX_LINKS, MAX_NODES};

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "graphml",
    about: "GraphML, as the Topology Zoo and NetworkX write it",
    fits: |text| text.whole.trim_start().starts_with('<'),
    read,
};

const MAX_KEYS: usize = 256;

/// A `<key>`, `<node>` or `<edge>`.
#[derive(Default)]
struct Element {
    /// Where it is in the text.
    offset: usize,
    attributes: HashMap<String, String>,
    /// The text of each `<data>` by its key's id, or of `<default>` under an empty id.
    data: HashMap<String, String>,
}

impl Element {
    fn attribute(&self, name: &str) -> &str {
        self.attributes.get(name).map_or("", String::as_str)
    }

    /// Its values and those that it has by default, each with its key's name.
    fn values<'a>(&'a self, keys: &'a [Element], kind: &str) -> Vec<(&'a str, &'a str)> {
        let value = |key: &'a Element| {
            let default = key.data.get("").filter(|_| key.attribute("for") == kind);
            let value = self.data.get(key.attribute("id")).or(default)?;
            Some((key.attribute("attr.name"), value.as_str()))
        };
        keys.iter().filter_map(value).filter(|(n, v)| !n.is_empty() && !v.is_empty()).collect()
    }
}

/// Keys, nodes and edges.
type Document = [Vec<Element>; 3];

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let [keys, nodes, edges] = parse(text)?;
    let mut graph = Graph::new(builder);
    for node in &nodes {
        let added = graph.add_node(node.attribute("id"), &node.values(&keys, "node"));
        added.with_context(|| text.line_at(node.offset))?;
    }
    for edge in &edges {
        let ends = [edge.attribute("source"), edge.attribute("target")];
        let added = graph.add_edge(ends, &edge.values(&keys, "edge"));
        added.with_context(|| text.line_at(edge.offset))?;
    }
    graph.finish();
    Ok(())
}

fn parse(text: &Text<'_>) -> anyhow::Result<Document> {
    const LISTS: [(&str, usize); 3] = [("key", MAX_KEYS), ("node", MAX_NODES), ("edge", MAX_LINKS)];
    let list_of = |tag: &str| LISTS.iter().position(|(kind, _)| *kind == tag);
    let (mut document, mut key) = (Document::default(), String::new());
    xml::walk(text, |path, event| {
        ensure!(path[0] == "graphml", "the XML is not GraphML");
        match (path, event) {
            ([.., tag], Event::Open { mut attributes, offset }) => match list_of(tag) {
                Some(list) => {
                    let most = LISTS[list].1;
                    ensure!(document[list].len() < most, "a topology has at most {most} {tag}s");
                    document[list].push(Element { offset, attributes, ..Element::default() });
                }
                None => key = attributes.remove("key").unwrap_or_default(),
            },
            ([.., owner, tag], Event::Close { text }) if tag == "data" || tag == "default" => {
                if let Some(owner) = list_of(owner).and_then(|list| document[list].last_mut()) {
                    owner.data.insert(std::mem::take(&mut key), text);
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(document)
}
