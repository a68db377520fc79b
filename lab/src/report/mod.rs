//! report.html, which needs no network and has no scripts, and each of its plots as an SVG file.

pub(crate) mod analysis;
mod axis;
mod bars;
mod figure;
mod layout;
mod lines;
mod network;
mod sections;
mod settings;
mod style;
mod svg;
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

/// Writes the report and its plots into `folder`.
pub(crate) fn save(results: &Results, folder: &Path) -> anyhow::Result<()> {
    let (html, sections) = render(results)?;
    write(folder, &html, sections.iter().flat_map(|section| &section.figures))
}

fn write<'a>(
    folder: &Path,
    html: &str,
    figures: impl IntoIterator<Item = &'a Figure>,
) -> anyhow::Result<()> {
    write_atomically(&folder.join(REPORT_FILE), html)?;

    let plots = folder.join(PLOTS);
    fs::create_dir_all(&plots).with_context(|| format!("cannot create {}", plots.display()))?;
    remove_old_plots(&plots);
    for figure in figures {
        write_atomically(&plots.join(&figure.file), &figure.svg)?;
    }
    Ok(())
}

/// A plot of earlier results would pass for one of these. Files that the user made or edited stay.
fn remove_old_plots(plots: &Path) {
    for path in fs::read_dir(plots).into_iter().flatten().flatten().map(|entry| entry.path()) {
        let is_ours = path.extension().is_some_and(|extension| extension == "svg")
            && fs::read(&path).is_ok_and(|bytes| bytes.starts_with(svg::START.as_bytes()));
        if is_ours {
            let _ = fs::remove_file(path);
        }
    }
}

fn render(results: &Results) -> anyhow::Result<(String, Vec<Section>)> {
    let groups = results.summary();
    let sections = sections::sections(results, &groups);
    let seeds = results.results.iter().map(|row| row.seed).collect::<BTreeSet<_>>().len();
    let method = match results.kind {
        Kind::Replay => "Trace replay",
        Kind::Live => "Live routers",
        Kind::Simulated => "Simulation",
    };
    let page = context! {
        title => if results.title.is_empty() { "Cache policies compared" } else { &results.title },
        description => results.description,
        version => results.program_version,
        runs => results.results.len(),
        answer => results.answer(),
        answers => tables::answers_by_variant(results, &groups),
        warnings => results.warnings(),
        notes => results.notes,
        tables => tables::all(results, &groups),
        experiment => serde_json::to_string_pretty(&results.experiment)?,
        method,
        seeds,
        sections,
    };
    Ok((fill(include_str!("report.html"), page)?, sections))
}

fn fill(template: &str, values: minijinja::Value) -> anyhow::Result<String> {
    let mut templates = Environment::new();
    templates.add_template("page.html", include_str!("page.html"))?;
    // The name's ending turns escaping on.
    templates.render_named_str(REPORT_FILE, template, values).context("cannot make the report")
}
