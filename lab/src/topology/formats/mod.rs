//! Topology files: a format to a file, told apart by their content.

mod adjacency_list;
mod brite;
mod draft;
mod edge_list;
mod foreign;
mod gml;
mod graphml;
mod labelled;
mod matrix;
mod minindn;
mod ndnsim;
mod node_link;
mod rocketfuel;
mod sndlib;
mod text;
mod xml;

use std::path::Path;

use anyhow::{Context, bail};
use pitstop_text::printable;

use super::builder::Builder;
use text::Text;

/// A layout that a topology file can have.
#[derive(Debug)]
pub struct TopologyFormat {
    /// As an experiment's `topology_format` takes it.
    pub name: &'static str,
    /// One line that says what it is.
    pub about: &'static str,
    fits: fn(&Text<'_>) -> bool,
    read: fn(&Text<'_>, &mut Builder) -> anyhow::Result<()>,
}

/// The first that fits a file reads it.
static ALL: &[&TopologyFormat] = &[
    &sndlib::FORMAT,
    &graphml::FORMAT,
    &node_link::FORMAT,
    &gml::FORMAT,
    &brite::FORMAT,
    &minindn::FORMAT,
    &ndnsim::FORMAT,
    &rocketfuel::MAP,
    &rocketfuel::LATENCIES,
    &rocketfuel::WEIGHTS,
    &adjacency_list::FORMAT,
    &matrix::FORMAT,
    &edge_list::FORMAT,
];

impl TopologyFormat {
    /// Every format that can be read.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        ALL.iter().copied()
    }

    pub(crate) fn named(text: &str) -> anyhow::Result<&'static Self> {
        let found = Self::all().find(|format| format.name.eq_ignore_ascii_case(text.trim()));
        found.with_context(|| format!("unknown topology format {text:?}; {}", Self::listed()))
    }

    fn listed() -> String {
        let names: Vec<_> = Self::all().map(|format| format.name).collect();
        format!("the formats are {}", names.join(", "))
    }
}

/// Reads a file in the `named` format, or else in the one that it has, which is returned.
pub(super) fn read(
    path: &Path,
    bytes: &[u8],
    named: Option<&'static TopologyFormat>,
    builder: &mut Builder,
) -> anyhow::Result<&'static TopologyFormat> {
    let name = printable(&path.to_string_lossy()).into_owned();
    if let Some(kind) = foreign::of_bytes(bytes) {
        bail!("{name}: the file is {kind}");
    }
    let whole = text::decode(path, bytes, builder)?;
    let text = Text::new(path, &whole, named.is_some());
    if let Some(kind) = foreign::of_text(&text).filter(|_| named.is_none()) {
        bail!("{name}: this is {kind}, which is not read; {}", TopologyFormat::listed());
    }
    let format = named.or_else(|| TopologyFormat::all().find(|format| (format.fits)(&text)));
    let format = format.unwrap_or(&edge_list::FORMAT);
    (format.read)(&text, builder).context(name)?;
    Ok(format)
}
