//! report.html, which needs no network and has no scripts, and each of its plots as an SVG file.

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
use sections::Section;

/// The report's name in a results folder.
pub const REPORT_FILE: &str = "report.html";
const PLOTS: &str = "plots";

/// Writes the report and its plots into `folder`.
pub(crate) fn save(results: &Results, folder: &Path) -> anyhow::Result<()> {
    let (html, sections) = render(results)?;
    write_atomically(&folder.join(REPORT_FILE), html)?;

    let plots = folder.join(PLOTS);
    fs::create_dir_all(&plots).with_context(|| format!("cannot create {}", plots.display()))?;
    remove_old_plots(&plots);
    for figure in sections.iter().flat_map(|section| &section.figures) {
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
    // The name's ending turns escaping on.
    let html = Environment::new().render_named_str(REPORT_FILE, include_str!("report.html"), page);
    Ok((html.context("cannot make the report")?, sections))
}
