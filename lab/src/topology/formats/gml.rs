//! GML, as the Topology Zoo, NetworkX and igraph write it: `graph [ node [ id 0 ] edge [ ... ] ]`.

use std::borrow::Cow;

use anyhow::{Context, bail, ensure};

use super::labelled::Graph;
use super::text::Text;
use super::{Builder, TopologyFormat, xml};
use crate::topology::{MAX_LINKS, MAX_NODES};

const MAX_DEPTH: usize = 64;

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "gml",
    about: "GML, as the Topology Zoo and NetworkX write it",
    fits: |text| {
        let mut tokens = Tokens { rest: text.whole };
        let start: Vec<_> = std::iter::from_fn(|| tokens.next().ok()?).take(12).collect();
        start.windows(2).any(|two| two == ["graph", "["])
    },
    read,
};

/// A `node` or an `edge`.
struct Item<'a> {
    offset: usize,
    values: Vec<(&'a str, Cow<'a, str>)>,
}

impl Item<'_> {
    fn value(&self, key: &str) -> anyhow::Result<&str> {
        let found = self.values.iter().find(|(name, _)| *name == key);
        found.map(|(_, value)| &**value).with_context(|| format!("it has no {key}"))
    }
}

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let mut tokens = Tokens { rest: text.whole };
    let parsed = parse(&mut tokens);
    let [nodes, edges] =
        parsed.with_context(|| text.line_at(text.whole.len() - tokens.rest.len()))?;
    let mut graph = Graph::new(builder);
    for node in &nodes {
        let added = node.value("id").and_then(|id| graph.add_node(id, &node.values));
        added.with_context(|| text.line_at(node.offset))?;
    }
    for edge in &edges {
        let mut add =
            || graph.add_edge([edge.value("source")?, edge.value("target")?], &edge.values);
        add().with_context(|| text.line_at(edge.offset))?;
    }
    graph.finish();
    Ok(())
}

/// The nodes and the edges.
fn parse<'a>(tokens: &mut Tokens<'a>) -> anyhow::Result<[Vec<Item<'a>>; 2]> {
    let (len, mut lists, mut path) = (tokens.rest.len(), [Vec::new(), Vec::new()], Vec::new());
    let mut graphs = 0;
    while let Some(key) = tokens.next()? {
        if key == "]" {
            path.pop().context("this bracket closes nothing")?;
            continue;
        }
        let value = tokens.next()?.context("the file is cut off")?;
        ensure!(key.starts_with(char::is_alphabetic) && value != "]", "{key:?} needs a value");
        if value == "[" {
            ensure!(path.len() < MAX_DEPTH, "lists nest more than {MAX_DEPTH} deep");
            path.push(key);
        }
        let list = |kind| usize::from(kind == "edge");
        match path[..] {
            ["graph"] if value == "[" => {
                graphs += 1;
                ensure!(graphs == 1, "a second graph starts here; keep one");
            }
            ["graph", kind @ ("node" | "edge")] if value == "[" => {
                let (items, most) = (&mut lists[list(kind)], [MAX_NODES, MAX_LINKS][list(kind)]);
                ensure!(items.len() < most, "a topology has at most {most} {kind}s");
                items.push(Item { offset: len - tokens.rest.len(), values: Vec::new() });
            }
            // yEd and Gephi keep a node's place in its `graphics`.
            ["graph", kind @ ("node" | "edge"), ref inner @ ..]
                if value != "["
                    && (inner.is_empty() || (kind == "node" && matches!(key, "x" | "y"))) =>
            {
                let quoted = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
                let value = quoted.map_or(Cow::Borrowed(value), |text| xml::content(text).into());
                lists[list(kind)]
                    .last_mut()
                    .into_iter()
                    .for_each(|it| it.values.push((key, value.clone())));
            }
            _ => {}
        }
    }
    ensure!(path.is_empty(), "the file is cut off");
    Ok(lists)
}

struct Tokens<'a> {
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    /// A bracket, a word, or a text with its quotes.
    fn next(&mut self) -> anyhow::Result<Option<&'a str>> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        let len = match self.rest.as_bytes() {
            [] => return Ok(None),
            [b'[' | b']', ..] => 1,
            [b'"', ..] => match self.rest[1..].find('"') {
                Some(len) => len + 2,
                None => bail!("the quote is not closed"),
            },
            _ => self
                .rest
                .find(|c: char| c.is_whitespace() || "[]".contains(c))
                .unwrap_or(self.rest.len()),
        };
        let (token, rest) = self.rest.split_at(len);
        self.rest = rest;
        Ok(Some(token))
    }
}
