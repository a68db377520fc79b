//! Mini-NDN's configuration: `name: options` under `[nodes]`, `a:b options` under `[links]`.

use anyhow::{Context, bail};

use super::draft::Draft;
use super::text::{Text, each_line, number, with_default_unit, words};
use super::{Builder, TopologyFormat};
use crate::topology::Node;

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "mini-ndn",
    about: "Mini-NDN's configuration",
    fits: |text| text.has_line("[nodes]") || text.has_line("[links]"),
    read,
};

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let mut section = None;
    let (mut nodes, mut links, mut switches) = (Vec::new(), Vec::new(), 0);
    for &(number, line) in &text.lines {
        if let Some(name) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            section = Some(name.trim().to_lowercase());
            continue;
        }
        match section.as_deref() {
            Some("nodes" | "stations") => nodes.push((number, line)),
            Some("switches" | "accesspoints") => {
                nodes.push((number, line));
                switches += 1;
            }
            Some("links") => links.push((number, line)),
            Some(other) => builder.ignore(&format!("section [{other}]")),
            None => builder.ignore("text above the first section"),
        }
    }
    if switches > 0 {
        builder.note(format!("Switches became routers: {switches}."));
    }
    each_line(&nodes, |line| read_node(line, builder))?;
    let mut drafts = Vec::new();
    each_line(&links, |line| read_link(line, builder).map(|draft| drafts.push(draft)))?;

    // Mini-NDN routes by delay.
    let has_delays = drafts.iter().all(|draft| draft.link.delay.is_some());
    for mut draft in drafts {
        let delay = draft.link.delay.filter(|_| has_delays);
        draft.cost = draft.cost.or(delay.map(|delay| delay.as_micros() as f64 / 1000.0));
        draft.add_to(builder)?;
    }
    Ok(())
}

fn read_node(line: &str, builder: &mut Builder) -> anyhow::Result<()> {
    let (name, options) = line.split_once([':', '=', ' ', '\t']).unwrap_or((line, ""));
    let mut node = Node::new(name);
    for option in words(options.trim_start_matches([' ', '\t', ':', '='])) {
        match option.split_once('=').unwrap_or((&option, "")) {
            ("_", _) => {}
            ("position", place) => {
                let mut axes = place.split(',').map(number);
                node.position = axes.next().flatten().zip(axes.next().flatten());
            }
            (name, _) => builder.ignore(&format!("node {name}")),
        }
    }
    builder.add_node(node).map(drop)
}

fn read_link(line: &str, builder: &mut Builder) -> anyhow::Result<Draft> {
    let (a, rest) = line.split_once(':').context("a link is written `a:b delay=10ms`")?;
    let rest = rest.trim_start();
    let (b, options) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    let mut draft = Draft::new(builder.link_between(a.trim_end(), b.trim_end_matches(':'))?);
    for option in words(options).iter().filter(|word| *word != "_") {
        let Some((name, value)) = option.split_once('=') else {
            bail!("the option {option:?} is not name=value")
        };
        let unit = match name.to_ascii_lowercase().as_str() {
            "bw" => "Mbps",
            "loss" => "%",
            _ => "",
        };
        draft.offer(name, &with_default_unit(value, unit), builder)?;
    }
    Ok(draft)
}
