//! ndnSIM's annotated topology: `name city y x` under `router`, and
//! `a b bandwidth metric delay queue error-model` under `link`.

use anyhow::bail;

use super::draft::Draft;
use super::text::{Text, each_line, number, with_default_unit, words};
use super::{Builder, TopologyFormat};
use crate::topology::Node;

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "ndnsim",
    about: "ndnSIM's annotated topology",
    fits: |text| text.has_line("router"),
    read,
};

const NO_BANDWIDTH_UNIT: &str = "A bandwidth with no unit was read in bits a second, as ndnSIM \
    does. If the file means kbit/s, as Abilene's do, write kbps after each.";

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let mut read_line: fn(&str, &mut Builder) -> anyhow::Result<()> = |_, builder| {
        builder.ignore("text above the first section");
        Ok(())
    };
    each_line(&text.lines, |line| {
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
                if number(value).is_some() {
                    builder.warn(NO_BANDWIDTH_UNIT);
                }
                let (rate, factor) = in_bits(value);
                draft.set("bandwidth", &rate)?;
                draft.link.bandwidth = draft.link.bandwidth.map(|r| (r as f64 * factor) as u64);
            }
            1 => draft.offer("metric", value, builder)?,
            2 => {
                if number(value).is_some_and(|delay| delay != 0.0) {
                    builder.warn("A delay with no unit was read in seconds, as ndnSIM does.");
                }
                draft.offer("delay", &with_default_unit(value, "s"), builder)?;
            }
            3 => builder.ignore("link queue"),
            _ => match packet_error_rate(value) {
                Some(rate) => draft.offer("loss", rate, builder)?,
                None => builder.ignore("link error model"),
            },
        }
    }
    draft.add_to(builder)
}

/// A rate with its unit in plain bits, and what that is to be multiplied by. In ns-3 a capital B
/// is bytes, and an i makes a power of 1,024.
fn in_bits(rate: &str) -> (String, f64) {
    let bytes = if rate.ends_with("Bps") || rate.ends_with("B/s") { 8.0 } else { 1.0 };
    let power = ["Ki", "Mi", "Gi"].iter().position(|prefix| rate.contains(prefix));
    let plain = power.map_or_else(|| rate.to_owned(), |_| rate.replacen('i', "", 1));
    let binary = power.map_or(1.0, |power| 1.024_f64.powi(power as i32 + 1));
    (with_default_unit(&plain.replace("B/s", "bps"), "bps"), bytes * binary)
}

/// Other models lose bytes, bits or bursts.
fn packet_error_rate(model: &str) -> Option<&str> {
    let is_by_packet = model.contains("RateErrorModel") && model.contains("ERROR_UNIT_PACKET");
    model.split(',').find_map(|part| part.strip_prefix("ErrorRate=")).filter(|_| is_by_packet)
}
