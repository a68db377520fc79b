//! A link a line: `a b`, then a cost, `10ms`, `1Mbps`, `2%` or `name=value` in any order.
//! It may be a CSV, and a header may name the columns.

use anyhow::{bail, ensure};
use foldhash::HashSet;
use pitstop_text::units::{parse_bandwidth, parse_duration};

use super::draft::Draft;
use super::text::{Line, Text, cells, each_line, is_grouped, number, words};
use super::{Builder, TopologyFormat};
use crate::topology::MAX_LINKS;

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "edge-list",
    about: "A link on each line, or a CSV of links",
    fits: |_| true,
    read,
};

/// Without case or punctuation. Each may be followed by `node` or `id`.
const HEADERS: [(&str, &str); 11] = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("nodea", "nodeb"),
    ("node1", "node2"),
    ("router1", "router2"),
    ("start", "end"),
    ("u", "v"),
];
const IF_NEIGHBOURS: &str =
    "if each line lists a node's neighbours, give --topology-format adjacency-list";

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let lines = &text.lines[..];
    let delimiter = [';', ',', '\t'].into_iter().find(|&delimiter| {
        let splits = |(_, line): &&Line<'_>| {
            let first = line.split_once(delimiter).map(|(first, _)| first.trim());
            // In `a b 1,5` the comma is no delimiter, but in `New York,Boston` it is.
            first.is_some_and(|first| !first.contains('{') && words(first).len() < 3)
        };
        let is_mostly = lines.iter().filter(splits).count() * 2 > lines.len();
        is_mostly && (delimiter != '\t' || find_header(lines, Some('\t')).is_some())
    });
    let (body, header) = match find_header(lines, delimiter) {
        Some((at, header)) => (&lines[at + 1..], header),
        None => {
            let body = if text.is_named { lines } else { guess_body(lines, delimiter, builder)? };
            (body, Header { ends: [0, 1], names: Vec::new() })
        }
    };
    each_line(body, |line| read_link(line, delimiter, &header, builder))
}

/// The lines that are links. With no header, bare numbers can mean other things.
fn guess_body<'a>(
    lines: &'a [Line<'a>],
    delimiter: Option<char>,
    builder: &mut Builder,
) -> anyhow::Result<&'a [Line<'a>]> {
    let Some(((number, first), rest)) = lines.split_first() else { return Ok(lines) };
    let mut shape = Shape::default();
    rest.iter().take(MAX_LINKS).for_each(|(_, line)| shape.add(cells(line, delimiter)));
    let first_cells = cells(first, delimiter);
    let counts: Option<Vec<usize>> = first_cells.iter().map(|cell| cell.parse().ok()).collect();
    let has_counts = matches!(counts.as_deref(), Some(&[nodes, links])
        if links == rest.len() && links > 1 && (shape.nodes.len()..=2 * links).contains(&nodes));
    if has_counts {
        builder.warn(format!(
            "Line {number} of the topology was read as the numbers of nodes and links. \
             If it is a link, give --topology-format edge-list."
        ));
        return Ok(rest);
    }
    shape.add(first_cells);
    let (narrowest, widest) = shape.widths.unwrap_or_default();
    let is_ragged = narrowest < widest;
    let could_be_neighbours = !shape.repeats_first
        && !shape.has_other_values
        && widest > 2
        && (is_ragged || shape.further.is_subset(&shape.nodes));
    ensure!(
        !(could_be_neighbours && is_ragged && widest > 3),
        "lines have from {narrowest} to {widest} numbers; {IF_NEIGHBOURS}, \
         and if it is a link, --topology-format edge-list"
    );
    if could_be_neighbours {
        builder.warn(format!(
            "The topology has two readings. Each line was taken as a link, and its third number \
             as the cost; {IF_NEIGHBOURS}."
        ));
    }
    Ok(lines)
}

/// What tells a list of links from a list of neighbours.
#[derive(Default)]
struct Shape {
    /// The first cells, the first two, and the others.
    firsts: HashSet<String>,
    nodes: HashSet<String>,
    further: HashSet<String>,
    repeats_first: bool,
    /// A cell after the second is not a whole number.
    has_other_values: bool,
    /// The least and the most cells on a line.
    widths: Option<(usize, usize)>,
}

impl Shape {
    fn add(&mut self, mut cells: Vec<String>) {
        cells.retain(|cell| !cell.is_empty());
        let Some(first) = cells.first() else { return };
        let (least, most) = self.widths.unwrap_or((cells.len(), cells.len()));
        self.widths = Some((least.min(cells.len()), most.max(cells.len())));
        self.repeats_first |= !self.firsts.insert(first.clone());
        let further = cells.split_off(cells.len().min(2));
        self.has_other_values |= further.iter().any(|cell| cell.parse::<u64>().is_err());
        self.further.extend(further);
        self.nodes.extend(cells);
    }
}

struct Header {
    /// The columns of the link's two nodes.
    ends: [usize; 2],
    names: Vec<String>,
}

/// The header and where it is, below any title.
fn find_header(lines: &[Line<'_>], delimiter: Option<char>) -> Option<(usize, Header)> {
    lines.iter().take(5).enumerate().find_map(|(at, (_, line))| {
        let names = cells(line, delimiter);
        let plain = |name: &String| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let plain: Vec<_> = names.iter().map(plain).collect();
        let column = |wanted| {
            let is_it =
                |name: &String| matches!(name.strip_prefix(wanted), Some("" | "node" | "id"));
            plain.iter().position(is_it)
        };
        let ends = HEADERS.iter().find_map(|&(a, b)| Some([column(a)?, column(b)?]))?;
        // Nodes can have such names too, and then they come again.
        let recurs = |name: &String| {
            let mut others = lines.iter().enumerate().filter(|(other, _)| *other != at);
            others.any(|(_, (_, other))| other != line && cells(other, delimiter).contains(name))
        };
        if ends.iter().any(|&end| recurs(&names[end])) {
            return None;
        }
        Some((at, Header { ends, names }))
    })
}

fn read_link(
    line: &str,
    delimiter: Option<char>,
    header: &Header,
    builder: &mut Builder,
) -> anyhow::Result<()> {
    // NetworkX ends a line with a dictionary: `a b {'weight': 3}`.
    let (line, dictionary) =
        line.strip_suffix('}').and_then(|line| line.split_once('{')).unwrap_or((line, ""));
    let mut cells = cells(line, delimiter);
    if cells.iter().all(String::is_empty) {
        return Ok(());
    }
    if cells.len() > 2 && ["-", "--", "->", "<->"].contains(&cells[1].as_str()) {
        cells.remove(1);
    }
    let [Some(a), Some(b)] = header.ends.map(|end| cells.get(end).filter(|name| !name.is_empty()))
    else {
        bail!("a link needs two nodes, as in `a b`, but the line is {line:?}; {IF_NEIGHBOURS}")
    };
    let mut draft = Draft::new(builder.link_adding(a, b)?);
    for (index, value) in cells.iter().enumerate() {
        if value.is_empty() || header.ends.contains(&index) {
            continue;
        }
        // Where columns are split by semicolons, a point may mark thousands.
        ensure!(
            delimiter != Some(';') || !is_grouped(value, '.'),
            "{value:?} could have a decimal mark or a thousands mark; write plain digits"
        );
        match header.names.get(index) {
            Some(name) if name.is_empty() => builder.ignore("a column with no name"),
            Some(name) => draft.offer(name, value, builder)?,
            None => read_unnamed(value, &mut draft, builder)?,
        }
    }
    for (name, value) in dictionary.split(',').filter_map(|pair| pair.split_once(':')) {
        let quotes = [' ', '\'', '"'];
        draft.offer(name.trim_matches(quotes), value.trim_matches(quotes), builder)?;
    }
    draft.add_to(builder)
}

fn read_unnamed(value: &str, draft: &mut Draft, builder: &mut Builder) -> anyhow::Result<()> {
    let name = match value.split_once('=') {
        Some((name, value)) => return draft.offer(name.trim(), value, builder),
        None if number(value).is_some() && draft.cost.is_some() => {
            builder.warn(
                "Numbers after a link's cost were ignored. Give each its unit, as in 10ms, or name \
                 the columns in a header.",
            );
            return Ok(());
        }
        None if number(value).is_some() => "cost",
        None if value.ends_with('%') => "loss",
        None if parse_duration(value).is_ok() => "delay",
        None => {
            ensure!(
                parse_bandwidth(value).is_ok(),
                "{value:?} after the two nodes is not a cost, a delay, a bandwidth, a loss or \
                 name=value; quote a name that has spaces, start a comment with #, and \
                 {IF_NEIGHBOURS}"
            );
            "bandwidth"
        }
    };
    draft.offer(name, value, builder)
}
