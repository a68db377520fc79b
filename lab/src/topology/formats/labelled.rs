//! Graphs whose nodes and edges have ids and named values: GraphML, GML and node-link JSON.

use anyhow::{Context, ensure};
use foldhash::HashMap;

use super::Builder;
use super::draft::Draft;
use super::text::number;
use crate::topology::builder::listed;
use crate::topology::{Link, Node};

pub(super) struct Graph<'b> {
    builder: &'b mut Builder,
    places: HashMap<String, usize>,
    renamed: Vec<String>,
}

impl<'b> Graph<'b> {
    pub(super) fn new(builder: &'b mut Builder) -> Self {
        Self { builder, places: HashMap::default(), renamed: Vec::new() }
    }

    fn has(&self, id: &str) -> bool {
        self.places.contains_key(id)
    }

    pub(super) fn add_node(
        &mut self,
        id: &str,
        values: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> anyhow::Result<()> {
        let (mut name, mut x, mut y) = (id.to_owned(), None, None);
        for (key, value) in values.iter().map(|(key, value)| (key.as_ref(), value.as_ref())) {
            match key.to_ascii_lowercase().as_str() {
                "label" | "name" if !value.is_empty() => name = value.to_owned(),
                "longitude" | "lon" | "x" => x = number(value),
                "latitude" | "lat" | "y" => y = number(value),
                "id" | "label" | "name" => {}
                _ => self.builder.ignore(&format!("node {key}")),
            }
        }
        ensure!(!self.has(id), "the id {id:?} is taken");
        if self.builder.find(&name).is_some() {
            while !id.is_empty() && self.builder.find(&name).is_some() {
                name = format!("{name}-{id}");
            }
            self.renamed.push(name.clone());
        }
        let place = self.builder.add_node(Node { position: x.zip(y), ..Node::new(name) })?;
        self.places.insert(id.to_owned(), place);
        Ok(())
    }

    pub(super) fn add_edge(
        &mut self,
        [source, target]: [&str; 2],
        values: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> anyhow::Result<()> {
        let end = |side, id| {
            let place = self.places.get(id).copied();
            place.with_context(|| format!("the edge's {side} {id:?} is not a node"))
        };
        let mut draft = Draft::new(Link::new(end("source", source)?, end("target", target)?));
        for (key, value) in values.iter().map(|(key, value)| (key.as_ref(), value.as_ref())) {
            let is_read = match key {
                "id" | "key" | "source" | "target" | "LinkSpeed" | "LinkSpeedUnits" => Ok(true),
                "LinkSpeedRaw" => Ok(draft.set("bandwidth_bps", value).is_ok()),
                _ => draft.set(key, value),
            };
            match is_read {
                Ok(true) => {}
                Ok(false) => self.builder.ignore(&format!("link {key}")),
                // A number whose unit only its author knows is no reason to refuse the graph.
                Err(_) => self.builder.warn(format!(
                    "A link's {key:?} was ignored where it has no unit or is out of range. A unit \
                     can follow the value or the name, as in 10ms or delay_ms."
                )),
            }
        }
        draft.add_to(self.builder)
    }

    pub(super) fn finish(self) {
        if !self.renamed.is_empty() {
            let names = listed(self.renamed.iter());
            self.builder.note(format!("Repeated labels got their node's id: {names}."));
        }
    }
}
