//! Rocketfuel's maps of providers (Spring, Mahajan and Wetherall, "Measuring ISP Topologies with
//! Rocketfuel"): routers in `.cch`, and links with a latency or a weight in `.intra`.

use anyhow::{Context, bail};

use super::draft::Draft;
use super::text::{Text, each_line, number};
use super::{Builder, TopologyFormat};

pub(super) static MAP: TopologyFormat = TopologyFormat {
    name: "rocketfuel",
    about: "A Rocketfuel map of routers, .cch",
    fits: |text| text.lines.iter().any(|(_, line)| router(line).is_some()),
    read: read_map,
};

pub(super) static LATENCIES: TopologyFormat = TopologyFormat {
    name: "rocketfuel-latencies",
    about: "Rocketfuel's latencies.intra",
    fits: |text| is_intra(text) && text.file_name.contains("latenc"),
    read: |text, builder| read_intra(text, &["delay_ms", "cost"], builder),
};

pub(super) static WEIGHTS: TopologyFormat = TopologyFormat {
    name: "rocketfuel-weights",
    about: "Rocketfuel's weights.intra",
    fits: is_intra,
    read: |text, builder| {
        if !text.is_named && !text.file_name.contains("weight") {
            builder.warn(
                "The file's name does not say whether its numbers are weights or latencies. They \
                 were read as weights; --topology-format rocketfuel-latencies makes them delays.",
            );
        }
        read_intra(text, &["cost"], builder)
    },
};

/// The id and the neighbours in `16 @Frankfurt + bb (2) -> <214> {-3} =name r0`.
fn router(line: &str) -> Option<(&str, &str)> {
    let (id, rest) = line.split_once(char::is_whitespace)?;
    let (_, neighbours) = rest.trim_start().strip_prefix('@')?.split_once("->")?;
    id.parse::<u32>().is_ok().then_some((id, neighbours))
}

fn read_map(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    each_line(&text.lines, |line| {
        if line.starts_with('-') {
            builder.ignore("routers of other providers");
            return Ok(());
        }
        let (id, neighbours) =
            router(line).context("a router is written `id @place ... -> <id>`")?;
        builder.find_or_add(id)?;
        let mut inside = neighbours.split_whitespace().filter_map(|word| word.strip_prefix('<'));
        inside.try_for_each(|neighbour| {
            let neighbour = neighbour.strip_suffix('>').context("the line is cut off")?;
            Draft::new(builder.link_adding(id, neighbour)?).add_to(builder)
        })
    })
}

/// Its names have commas in them, as in `Perth,+Australia4160`.
fn is_intra(text: &Text<'_>) -> bool {
    let has_link = |(_, line): &(usize, &str)| link(line).is_some();
    let has_names = text.lines.iter().any(|(_, line)| line.contains(",+"));
    (has_names || text.file_name.ends_with(".intra")) && text.lines.iter().take(10).all(has_link)
}

fn link(line: &str) -> Option<[&str; 3]> {
    let words: [&str; 3] = line.split_whitespace().take(4).collect::<Vec<_>>().try_into().ok()?;
    number(words[2]).map(|_| words)
}

fn read_intra(text: &Text<'_>, meanings: &[&str], builder: &mut Builder) -> anyhow::Result<()> {
    each_line(&text.lines, |line| {
        let Some([a, b, value]) = link(line) else { bail!("a link is two routers and a number") };
        let mut draft = Draft::new(builder.link_adding(a, b)?);
        meanings.iter().try_for_each(|name| draft.set(name, value).map(drop))?;
        draft.add_to(builder)
    })
}
