//! Tables for booktabs.

use super::Part;
use super::text::escape;
use crate::report::figure::file_name;
use crate::report::svg::shorten;
use crate::report::tables::{Block, Line, Table};

/// A `tabular` cannot break across pages, so a longer table goes on in another file.
const LINES_IN_FILE: usize = 42;
const MAX_FILES: usize = 10;
/// A longer header takes several lines.
const HEADER_WIDTH: usize = 14;

pub(super) fn parts(table: &Table) -> Vec<Part> {
    let lines = table.blocks.iter().flat_map(|block| block.lines.iter().map(move |it| (block, it)));
    let lines: Vec<_> = lines.collect();
    let count = lines.len().div_ceil(LINES_IN_FILE);
    let part = |(lines, number): (&[(&Block, &Line)], usize)| {
        let which = if count > 1 { format!(", part {number} of {count}") } else { String::new() };
        Part {
            name: file_name(&format!("table {}", table.title)),
            caption: format!("{}{which}. {}", table.title, table.text).trim_end().to_owned(),
            body: tabular(table, lines),
        }
    };
    lines.chunks(LINES_IN_FILE).zip(1..=MAX_FILES).map(part).collect()
}

fn tabular(table: &Table, lines: &[(&Block, &Line)]) -> String {
    let side = |column: usize| if column < table.text_columns { "l" } else { "r" };
    let sides: String = (0..table.headers.len()).map(side).collect();
    let headers = table.headers.iter().enumerate().map(|(at, text)| header(text, side(at)));
    let mut out = format!("\\begin{{tabular}}{{{sides}}}\n\\toprule\n{}", row(headers));
    for part in lines.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
        out += "\\midrule\n";
        if !part[0].0.heading.is_empty() {
            let (width, heading) = (table.headers.len(), escape(&part[0].0.heading));
            out += &format!("\\multicolumn{{{width}}}{{l}}{{\\emph{{{heading}}}}} \\\\\n");
        }
        out.extend(part.iter().map(|(_, line)| row(cells(line, table.text_columns))));
    }
    out + "\\bottomrule\n\\end{tabular}\n"
}

fn cells(line: &Line, text_columns: usize) -> impl Iterator<Item = String> {
    line.cells.iter().enumerate().map(move |(column, cell)| {
        let text = match cell.strip_prefix('-') {
            Some(number) if column >= text_columns => format!("$-${}", escape(number)),
            _ => escape(cell),
        };
        if line.bold.contains(&column) { format!("\\textbf{{{text}}}") } else { text }
    })
}

fn row(cells: impl Iterator<Item = String>) -> String {
    cells.collect::<Vec<_>>().join(" & ") + " \\\\\n"
}

fn header(text: &str, side: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ').map(shorten) {
        match lines.last_mut().filter(|line| line.len() + word.len() < HEADER_WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word),
        }
    }
    let body = lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("\\\\");
    match lines.len() {
        1 => body,
        _ => format!("\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{body}\\end{{tabular}}"),
    }
}
