//! report.html, which needs no network and has no scripts, and each of its plots as an SVG file and for LaTeX.

pub(crate) mod analysis;
mod axis;
mod bars;
mod figure;
mod latex;
mod layout;
pub(crate) mod league;
mod lines;
pub mod look;
mod network;
mod plotter;
mod resample;
mod router_series;
mod sections;
mod settings;
mod style;
mod svg;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod timeline;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::Context;
use minijinja::{Environment, context};

use crate::output::write_atomically;
use crate::results::{Kind, Results};
use figure::Figure;
use sections::Section;

/// The report's name in a results folder.
pub const REPORT_FILE: &str = "report.html";
const PLOTS: &str = "plots";
const LATEX: &str = "latex";

/// A file's name and text.
type File = (String, String);

struct Report {
    html: String,
    sections: Vec<Section>,
    latex: Vec<File>,
}

/// Writes the report, its plots and their LaTeX into `folder`.
pub(crate) fn save(results: &Results, folder: &Path) -> anyhow::Result<()> {
    let Report { html, sections, latex } = render(results)?;
    write(folder, &html, sections.iter().flat_map(|section| &section.figures), latex)
}

fn write<'a>(
    folder: &Path,
    html: &str,
    figures: impl IntoIterator<Item = &'a Figure>,
    latex: Vec<File>,
) -> anyhow::Result<()> {
    write_atomically(&folder.join(REPORT_FILE), html)?;
    let plots = figures.into_iter().map(|it| (format!("{}.svg", it.file), it.svg.clone()));
    replace_files(&folder.join(PLOTS), ".svg", |_| svg::START.to_owned(), plots.collect())?;
    replace_files(&folder.join(LATEX), ".tex", latex::first_line, latex)
}

/// A file of earlier results would pass for one of these, so all go that have our `ending` and
/// begin with the `start` of their name. Files that the user made stay.
fn replace_files(
    folder: &Path,
    ending: &str,
    start: fn(&str) -> String,
    files: Vec<File>,
) -> anyhow::Result<()> {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if name.ends_with(ending)
            && fs::read(&path).is_ok_and(|bytes| bytes.starts_with(start(&name).as_bytes()))
        {
            let _ = fs::remove_file(path);
        }
    }
    for (name, text) in files {
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        write_atomically(&folder.join(name), text)?;
    }
    Ok(())
}

fn render(results: &Results) -> anyhow::Result<Report> {
    let (groups, consumers) = (results.summary(), results.by_consumers());
    let sections = sections::sections(results, &groups, &consumers);
    let title = if results.title.is_empty() { "Cache policies compared" } else { &results.title };
    let figures = sections.iter().flat_map(|section| &section.figures);
    let latex = latex::files(title, &tables::for_paper(results, &groups, &consumers), figures);
    let seeds = results.chosen_runs().map(|row| row.seed).collect::<BTreeSet<_>>().len();
    let method = match results.kind {
        Kind::Replay => "Trace replay",
        Kind::Live => "Live routers",
        Kind::Simulated => "Simulation",
    };
    let page = context! {
        title,
        description => results.description,
        version => results.program_version,
        runs => results.chosen_runs().count(),
        answer => results.answer_for(None),
        answers => tables::answers_by_variant(results, &groups),
        warnings => results.warnings(),
        notes => results.notes,
        tables => tables::all(results, &groups, &consumers),
        experiment => serde_json::to_string_pretty(&results.experiment)?,
        method,
        seeds,
        sections,
    };
    Ok(Report { html: fill(include_str!("report.html"), page)?, sections, latex })
}

fn fill(template: &str, values: minijinja::Value) -> anyhow::Result<String> {
    let mut templates = Environment::new();
    templates.add_template("page.html", include_str!("page.html"))?;
    // The name's ending turns escaping on.
    templates.render_named_str(REPORT_FILE, template, values).context("cannot make the report")
}
