//! SNDlib's networks, in its native form and as XML. Only the nodes and links are read.

use anyhow::{Context, bail, ensure};

use super::draft::Draft;
use super::text::{Text, each_line, number};
use super::xml::{self, Event};
use super::{Builder, TopologyFormat};
use crate::topology::Node;

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "sndlib",
    about: "An SNDlib network, native or XML",
    fits: |text| {
        text.first_line().starts_with("?SNDlib")
            || text.has_line("NODES (")
            || xml::root(text).is_some_and(|root| root == "network")
    },
    read: |text, builder| {
        let mut network = Network { builder, unit: None, links: 0 };
        if xml::root(text).is_some() { network.of_xml(text) } else { network.of_native(text) }?;
        ensure!(
            network.links > 0,
            "it has no links, so it may be a matrix of demands; give the network's own file"
        );
        Ok(())
    },
};

struct Network<'b> {
    builder: &'b mut Builder,
    /// Of capacities, which most networks leave unsaid.
    unit: Option<&'static str>,
    links: usize,
}

/// What is read of a link.
#[derive(Default)]
struct Parts {
    ends: [String; 2],
    capacity: Option<f64>,
    routing_cost: Option<f64>,
}

impl Network<'_> {
    fn of_native(&mut self, text: &Text<'_>) -> anyhow::Result<()> {
        let (mut section, mut depth) = (String::new(), 0usize);
        each_line(&text.lines, |line| {
            let spaced = line.replace('(', " ( ").replace(')', " ) ");
            let words: Vec<_> = spaced.split_whitespace().collect();
            match (depth, section.as_str(), &words[..]) {
                (0, _, [name, "("]) => section = (*name).to_owned(),
                (0, ..) | (_, _, [")"]) => {}
                (_, "META", ["unit", "=", unit]) => self.set_unit(unit),
                (_, "NODES", [name]) => self.add_node(name, None)?,
                (_, "NODES", [name, "(", x, y, ")"]) => {
                    self.add_node(name, number(x).zip(number(y)))?
                }
                (_, "NODES", _) => bail!("a node is written `name ( x y )`"),
                (_, "LINKS", [_, "(", a, b, ")", values @ ..]) => {
                    let value = |index| values.get(index).copied().and_then(number);
                    let ends = [a, b].map(|end| (*end).to_owned());
                    self.add_link(Parts { ends, capacity: value(0), routing_cost: value(2) })?;
                }
                (_, "LINKS", _) => bail!("a link is written `id ( source target ) ...`"),
                (_, "DEMANDS", _) => self.builder.ignore("demands"),
                _ => {}
            }
            depth = (depth + line.matches('(').count()).saturating_sub(line.matches(')').count());
            Ok(())
        })?;
        let last = text.lines.last().map_or(1, |(number, _)| *number);
        ensure!(depth == 0, "line {last}: the file is cut off");
        Ok(())
    }

    fn of_xml(&mut self, text: &Text<'_>) -> anyhow::Result<()> {
        let (mut id, mut place, mut link) = (None, (None, None), Parts::default());
        xml::walk(text, |path, event| {
            let path: Vec<_> = path.iter().map(String::as_str).collect();
            match (&path[..], event) {
                ([.., "nodes", "node"], Event::Open { mut attributes, .. }) => {
                    (id, place) = (attributes.remove("id"), (None, None));
                }
                (_, Event::Open { .. }) => {}
                (path, Event::Close { text }) => match path {
                    [_, "meta", "unit"] => self.set_unit(&text),
                    [.., "node", "coordinates", "x"] => place.0 = number(&text),
                    [.., "node", "coordinates", "y"] => place.1 = number(&text),
                    [.., "nodes", "node"] => {
                        self.add_node(
                            &id.take().context("the node has no id")?,
                            place.0.zip(place.1),
                        )?;
                    }
                    [.., "link", "source"] => link.ends[0] = text,
                    [.., "link", "target"] => link.ends[1] = text,
                    [.., "link", "preInstalledModule", "capacity"] => link.capacity = number(&text),
                    [.., "link", "routingCost"] => link.routing_cost = number(&text),
                    [.., "links", "link"] => self.add_link(std::mem::take(&mut link))?,
                    [_, "demands", "demand"] => self.builder.ignore("demands"),
                    _ => {}
                },
            }
            Ok(())
        })
    }

    fn set_unit(&mut self, name: &str) {
        let units = [("KBITPERSEC", "kbps"), ("MBITPERSEC", "Mbps"), ("GBITPERSEC", "Gbps")];
        self.unit = units.into_iter().find_map(|(known, unit)| (known == name).then_some(unit));
    }

    fn add_node(&mut self, name: &str, position: Option<(f64, f64)>) -> anyhow::Result<()> {
        self.builder.add_node(Node { position, ..Node::new(name) }).map(drop)
    }

    fn add_link(
        &mut self,
        Parts { ends: [a, b], capacity, routing_cost }: Parts,
    ) -> anyhow::Result<()> {
        let mut draft = Draft::new(self.builder.link_between(&a, &b)?);
        match (capacity.filter(|&capacity| capacity > 0.0), self.unit) {
            (Some(capacity), Some(unit)) => {
                _ = draft.set("bandwidth", &format!("{capacity}{unit}"))?
            }
            (Some(_), None) => self.builder.ignore("link capacity with no unit"),
            (None, _) => {}
        }
        // It is money for each unit of flow, and no metric.
        if routing_cost.is_some_and(|cost| cost > 0.0) {
            self.builder.ignore("link routing cost");
        }
        self.links += 1;
        draft.add_to(self.builder)
    }
}
