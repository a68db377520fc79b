//! A link a line: `a b`, then a cost, `10ms`, `1Mbps`, `2%` or `name=value` in any order.
//! It may be a CSV, and a header may name the columns.

use anyhow::{bail, ensure};
use pitstop_text::units::{parse_bandwidth, parse_duration};

use super::{Builder, Draft, Line, each_line, is_grouped, number, with_default_unit, words};
use crate::topology::Node;

const HEADERS: [(&str, &str); 6] = [
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("node_a", "node_b"),
];

pub(super) fn read(lines: &[Line<'_>], builder: &mut Builder) -> anyhow::Result<()> {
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
        None => (lines, Header { ends: [0, 1], names: Vec::new() }),
    };
    each_line(body, |line| read_link(line, delimiter, &header, builder))
}

struct Header {
    /// The columns of the link's two nodes.
    ends: [usize; 2],
    names: Vec<String>,
}

/// The header and where it is, below any title.
fn find_header(lines: &[Line<'_>], delimiter: Option<char>) -> Option<(usize, Header)> {
    lines.iter().take(5).enumerate().find_map(|(at, (_, line))| {
        let names = cells(&line.to_lowercase(), delimiter);
        let column = |wanted| names.iter().position(|name| name == wanted);
        let ends = HEADERS.iter().find_map(|&(a, b)| Some([column(a)?, column(b)?]))?;
        Some((at, Header { ends, names }))
    })
}

fn cells(line: &str, delimiter: Option<char>) -> Vec<String> {
    if delimiter.is_none() && !line.contains('"') {
        return words(line);
    }
    let (mut cells, mut in_quotes) = (vec![String::new()], false);
    for c in line.chars() {
        match (c, cells.last_mut()) {
            ('"', _) => in_quotes = !in_quotes,
            (c, Some(cell)) if in_quotes || !delimiter.map_or(c.is_whitespace(), |d| d == c) => {
                cell.push(c);
            }
            _ => cells.push(String::new()),
        }
    }
    let cells = cells.iter().map(|cell| cell.trim().to_owned());
    cells.filter(|cell| delimiter.is_some() || !cell.is_empty()).collect()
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
        bail!("a link needs two nodes, as in `a b`, but the line is {line:?}")
    };
    for name in [a, b] {
        if builder.find(name).is_none() {
            builder.add_node(Node::new(name))?;
        }
    }
    let mut draft = Draft::new(builder.link_between(a, b)?);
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
            Some(name) => {
                let mut parts = name.split(['_', ' ', '(', ')']).filter(|part| !part.is_empty());
                let (name, unit) = (parts.next().unwrap_or(""), parts.next().unwrap_or(""));
                draft.offer(name, &with_default_unit(value, unit), builder)?;
            }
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
        None if number(value).is_some() && draft.cost.is_some() => "numbers after the cost",
        None if number(value).is_some() => "cost",
        None if value.ends_with('%') => "loss",
        None if parse_duration(value).is_ok() => "delay",
        None => {
            ensure!(
                parse_bandwidth(value).is_ok(),
                "{value:?} after the two nodes is not a cost, a delay, a bandwidth, a loss or \
                 name=value; quote a name that has spaces, and start a comment with #"
            );
            "bandwidth"
        }
    };
    draft.offer(name, value, builder)
}
