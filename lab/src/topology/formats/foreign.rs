//! Formats that are known and not read. Most would pass for a list of links.

use super::text::Text;
use super::xml;

pub(super) fn of_bytes(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x1f, 0x8b, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            Some("compressed; unpack it")
        }
        [b'B', b'Z', b'h', _, 0x31, 0x41, 0x59, ..] => Some("compressed; unpack it"),
        [b'P', b'K', 3, 4, ..] => {
            Some("a zip archive or a spreadsheet; unpack it, or save it as CSV")
        }
        [0x80, 2..=5, ..] => Some("a Python pickle; write the graph with NetworkX's write_graphml"),
        _ => None,
    }
}

pub(super) fn of_text(text: &Text<'_>) -> Option<&'static str> {
    let start = text.whole.trim_start();
    if start.starts_with('<') {
        return match xml::root(text)?.as_str() {
            "gexf" => Some("Gephi's GEXF"),
            "rspec" => Some("a GENI RSpec"),
            "topology" => Some("the XML of FNSS or TOTEM"),
            _ => None,
        };
    }
    let first = text.first_line().to_lowercase();
    let has = |fits: &dyn Fn(&str) -> bool| text.lines.iter().take(50).any(|(_, line)| fits(line));
    let signs = [
        (is_dot(text), "Graphviz's DOT"),
        (start.starts_with("%%MatrixMarket"), "a Matrix Market file"),
        (first.starts_with("*vertices") || first.starts_with("*network"), "a Pajek file"),
        (
            first.starts_with("[[") && first.matches('[').count() > 2,
            "a matrix with its rows on one line",
        ),
        (first == "leda.graph", "a LEDA graph"),
        (has(&|line| line.starts_with("p edge ") || line.starts_with("p sp ")), "a DIMACS graph"),
        (first.starts_with("graph (#nodes"), "GT-ITM's alternative format"),
        (first.starts_with("nodes ") && has(&|line| line == "label x y"), "a REPETITA graph"),
        (first.ends_with(" model") && has(&|line| line == "Parameters:"), "aSHIIP's output"),
        (
            first.split('|').count() > 2 && first.starts_with(char::is_numeric),
            "CAIDA's AS relationships",
        ),
        (is_inet(text), "the Inet generator's output"),
        (has(&|line| line.contains("import ") && line.contains("mininet")), "a Mininet script"),
        (
            has(&|line| line.starts_with("network ") && text.file_name.ends_with(".ned")),
            "OMNeT++'s NED",
        ),
        (
            has(&|line| matches!(line, "nodes:" | "links:" | "topology:")),
            "YAML (an experiment file can hold a topology)",
        ),
    ];
    signs.into_iter().find_map(|(fits, kind)| fits.then_some(kind))
}

fn is_dot(text: &Text<'_>) -> bool {
    let start = text.whole.trim_start();
    let after_comment = start.strip_prefix("/*").and_then(|rest| Some(rest.split_once("*/")?.1));
    let lines = || text.lines.iter().take(2).map(|(_, line)| *line).collect::<Vec<_>>().join(" ");
    let start = after_comment.map_or_else(lines, str::to_owned);
    let Some((head, body)) = start.split_once('{') else { return false };
    let keyword = head.split_whitespace().find(|word| !word.eq_ignore_ascii_case("strict"));
    // `graph x {'weight': 3}` is a link from a node called graph.
    keyword.is_some_and(|word| ["graph", "digraph"].contains(&word.to_lowercase().as_str()))
        && !body.starts_with('\'')
}

/// The numbers of nodes and links, then a line with each node's place, then the links.
fn is_inet(text: &Text<'_>) -> bool {
    let counts: Option<Vec<usize>> =
        text.first_line().split_whitespace().map(|word| word.parse().ok()).collect();
    let Some(&[nodes, links]) = counts.as_deref() else { return false };
    let is_numbered = |(node, (_, line)): (usize, &(usize, &str))| {
        line.split_whitespace().count() == 3
            && line.split_whitespace().next() == Some(&node.to_string())
    };
    nodes > 2
        && nodes.checked_add(links) == Some(text.lines.len() - 1)
        && text.lines[1..=nodes].iter().enumerate().all(is_numbered)
}
