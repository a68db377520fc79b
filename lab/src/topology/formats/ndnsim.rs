//! ndnSIM's annotated topology: `name city y x` under `router`, and
//! `a b bandwidth metric delay queue error-model` under `link`.

use anyhow::bail;

use super::{Builder, Draft, Line, each_line, number, with_default_unit, words};
use crate::topology::Node;

pub(super) fn read(lines: &[Line<'_>], builder: &mut Builder) -> anyhow::Result<()> {
    let mut read_line: fn(&str, &mut Builder) -> anyhow::Result<()> = |_, builder| {
        builder.ignore("text above the first section");
        Ok(())
    };
    each_line(lines, |line| {
        match line.to_ascii_lowercase().as_str() {
            "router" => read_line = read_node,
            "link" => read_line = read_link,
            _ => read_line(line, builder)?,
        }
        Ok(())
    })
}

fn read_node(line: &str, builder: &mut Builder) -> anyhow::Result<()> {
    let words: Vec<_> = line.split_whitespace().collect();
    let axis = |index| words.get(index).copied().and_then(number);
    if words.len() > 4 {
        builder.ignore("node partition");
    }
    builder.add_node(Node { position: axis(3).zip(axis(2)), ..Node::new(words[0]) }).map(drop)
}

fn read_link(line: &str, builder: &mut Builder) -> anyhow::Result<()> {
    let words = words(line);
    let [a, b, values @ ..] = &words[..] else { bail!("a link needs two nodes") };
    let mut draft = Draft::new(builder.link_between(a, b)?);
    for (index, value) in values.iter().enumerate() {
        match index {
            0 => {
                draft.set("bandwidth", &with_default_unit(value, "bps"))?;
                // In ns-3 a capital B is bytes.
                let bits = if value.ends_with("Bps") { 8 } else { 1 };
                draft.link.bandwidth = draft.link.bandwidth.map(|rate| rate.saturating_mul(bits));
            }
            1 => draft.offer("metric", value, builder)?,
            2 => draft.offer("delay", &with_default_unit(value, "s"), builder)?,
            3 => builder.ignore("link queue"),
            _ => match packet_error_rate(value) {
                Some(rate) => draft.offer("loss", rate, builder)?,
                None => builder.ignore("link error model"),
            },
        }
    }
    draft.add_to(builder)
}

/// Other models lose bytes, bits or bursts.
fn packet_error_rate(model: &str) -> Option<&str> {
    let is_by_packet = model.contains("RateErrorModel") && model.contains("ERROR_UNIT_PACKET");
    model.split(',').find_map(|part| part.strip_prefix("ErrorRate=")).filter(|_| is_by_packet)
}
