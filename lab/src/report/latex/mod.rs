//! The report's tables and plots for LaTeX: a file for each, and a document that shows them all.

mod plots;
mod tables;
mod text;

use super::figure::{Figure, make_distinct};
use super::tables::Table;
pub(super) use plots::{bars, lines};
use text::escape;

const DOCUMENT: &str = "all";

/// How the file `name` begins. A copy under another name is thus the user's own.
pub(super) fn first_line(name: &str) -> String {
    format!("% {name} is replaced whenever Pitstop draws the report. Edit a copy.\n")
}

/// The name and text of each file.
pub(super) fn files<'a>(
    title: &str,
    tables: &[Table],
    figures: impl Iterator<Item = &'a Figure>,
) -> Vec<(String, String)> {
    let mut parts: Vec<_> = tables.iter().flat_map(tables::parts).collect();
    parts.extend(figures.filter_map(|figure| {
        let (name, caption) = (figure.file.clone(), figure.caption.clone());
        Some(Part { name, caption, body: figure.latex.clone()? })
    }));
    make_distinct(parts.iter_mut().map(|part| &mut part.name));
    let shown =
        parts.iter().map(|it| format!("\\shown{{{}.tex}}{{{}}}\n", it.name, escape(&it.caption)));
    let document = format!(
        "{}\\section*{{{}}}\n{}\\end{{document}}\n",
        include_str!("preamble.tex"),
        escape(title),
        shown.collect::<String>()
    );
    let bodies =
        parts.into_iter().map(|it| (it.name, format!("% {}\n{}", escape(&it.caption), it.body)));
    let file = |(name, body): (String, String)| {
        let name = name + ".tex";
        let text = first_line(&name) + &body;
        (name, text)
    };
    bodies.chain([(DOCUMENT.to_owned(), document)]).map(file).collect()
}

/// A `tabular` or a `tikzpicture`, with no float around it, since that is the paper's to choose.
struct Part {
    name: String,
    caption: String,
    body: String,
}
