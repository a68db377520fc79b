//! NetworkX's node-link JSON: `{"nodes": [{"id": 0}], "links": [{"source": 0, "target": 1}]}`.

use anyhow::{Context, bail, ensure};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::labelled::Graph;
use super::text::Text;
use super::{Builder, TopologyFormat};
use crate::results::plain;

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "node-link",
    about: "NetworkX's node-link JSON",
    fits: |text| text.whole.trim_start().starts_with('{'),
    read,
};

/// Items stay as text, which says where they are.
#[derive(Deserialize)]
struct Document<'a> {
    #[serde(borrow)]
    nodes: Option<Vec<&'a RawValue>>,
    #[serde(borrow, alias = "edges")]
    links: Option<Vec<&'a RawValue>>,
    adjacency: Option<IgnoredAny>,
    elements: Option<IgnoredAny>,
}

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    const ADVICE: &str = "which is not read; write it with NetworkX's node_link_data";
    let document = serde_json::from_str(text.whole).context("this is not node-link JSON")?;
    let (nodes, links) = match document {
        Document { nodes: Some(nodes), links: Some(links), .. } => (nodes, links),
        Document { adjacency: Some(_), .. } => bail!("this is NetworkX's adjacency JSON, {ADVICE}"),
        Document { elements: Some(_), .. } => bail!("this is Cytoscape's JSON, {ADVICE}"),
        _ => bail!("node-link JSON has `nodes`, and `links` or `edges`"),
    };
    let line =
        |item: &RawValue| text.line_at(item.get().as_ptr().addr() - text.whole.as_ptr().addr());
    let (mut graph, mut ids) = (Graph::new(builder), Vec::new());
    for (index, node) in nodes.into_iter().enumerate() {
        let mut add = || {
            let values = values_of(node)?;
            let id = value(&values, "id").or(value(&values, "name"));
            ids.push(id.map_or_else(|_| index.to_string(), str::to_owned));
            graph.add_node(&ids[index], &values)
        };
        add().with_context(|| line(node))?;
    }
    // D3 and early NetworkX give a node by its place in the list.
    let has_numbers = ids.iter().any(|id| id.parse::<usize>().is_ok());
    for link in links {
        let mut add = || {
            let values = values_of(link)?;
            let end = |side| {
                let id = value(&values, side)?;
                let by_place = id.parse().ok().and_then(|place: usize| ids.get(place));
                anyhow::Ok(by_place.filter(|_| !has_numbers).map_or(id, String::as_str))
            };
            graph.add_edge([end("source")?, end("target")?], &values)
        };
        add().with_context(|| line(link))?;
    }
    graph.finish();
    Ok(())
}

fn values_of(item: &RawValue) -> anyhow::Result<Vec<(String, String)>> {
    ensure!(item.get().starts_with('{'), "each node and link is an object");
    let mut values = Vec::new();
    for (key, value) in serde_json::from_str::<Map<String, Value>>(item.get())? {
        match (key.as_str(), value.as_array().map(Vec::as_slice)) {
            ("pos", Some([x, y])) => {
                values.extend([("x".into(), plain(x)), ("y".into(), plain(y))])
            }
            _ if value.is_null() => {}
            _ => values.push((key, plain(&value))),
        }
    }
    Ok(values)
}

fn value<'v>(values: &'v [(String, String)], key: &str) -> anyhow::Result<&'v str> {
    let found = values.iter().find(|(name, _)| name == key);
    found.map(|(_, value)| value.as_str()).with_context(|| format!("it has no {key:?}"))
}
