//! The BRITE generator's output: `id x y ...` under `Nodes: ( n )`, and
//! `id from to length delay bandwidth ...` under `Edges: ( m )`.

use anyhow::{Context, bail, ensure};

use super::draft::Draft;
use super::text::{Text, each_line, number};
use super::{Builder, TopologyFormat};
use crate::topology::Node;

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "brite",
    about: "The BRITE generator's output",
    fits: |text| text.first_line().starts_with("Topology:") && text.first_line().contains("Nodes"),
    read,
};

type ReadLine = fn(&[&str], &mut Builder) -> anyhow::Result<()>;

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let start = |heading| {
        let found = text.lines.iter().position(|(_, line)| line.starts_with(heading));
        found.with_context(|| format!("it has no line that starts with {heading:?}"))
    };
    let (nodes, edges) = (start("Nodes:")?, start("Edges:")?);
    let sections: [(_, _, ReadLine); 2] =
        [(nodes, edges, read_node), (edges, text.lines.len(), read_edge)];
    for (start, end, read_line) in sections {
        let ((number, heading), body) =
            (text.lines[start], text.lines.get(start + 1..end).unwrap_or_default());
        let stated = heading.trim_matches(|c: char| !c.is_ascii_digit());
        ensure!(
            stated.parse().ok().is_none_or(|stated: usize| stated == body.len()),
            "line {number}: {stated} are announced here but {} follow, so the file may be cut off",
            body.len()
        );
        each_line(body, |line| read_line(&line.split_whitespace().collect::<Vec<_>>(), builder))?;
    }
    builder.note("BRITE's delays were read in ms, and its bandwidths in Mbit/s.".to_owned());
    Ok(())
}

fn read_node(words: &[&str], builder: &mut Builder) -> anyhow::Result<()> {
    let [id, x, y, ..] = words else { bail!("a node needs an id, x and y") };
    builder.add_node(Node { position: number(x).zip(number(y)), ..Node::new(*id) }).map(drop)
}

fn read_edge(words: &[&str], builder: &mut Builder) -> anyhow::Result<()> {
    let [_, from, to, _, delay, bandwidth, ..] = words else {
        bail!("an edge needs an id, two nodes, a length, a delay and a bandwidth")
    };
    let mut draft = Draft::new(builder.link_between(from, to)?);
    for (name, value) in [("delay_ms", delay), ("bandwidth_Mbps", bandwidth)] {
        // -1 stands for none.
        if number(value).is_none_or(|value| value > 0.0) {
            draft.set(name, value)?;
        }
    }
    draft.add_to(builder)
}
