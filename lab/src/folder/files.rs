//! The files of a results folder, and writing them.

use std::fs;
use std::path::Path;

use anyhow::Context;

use crate::analysis::Analysis;
use crate::output::write_atomically;
use crate::report::{self, REPORT_FILE};
use crate::results::Results;

pub(super) const JSON: &str = "results.json";
pub(super) const JOURNAL: &str = "runs.jsonl";
const ANALYSIS: &str = "analysis.json";
const CSV: &str = "results.csv";
pub(super) const MAX_FILE_BYTES: u64 = 1 << 30;

pub(super) fn prepare(folder: &Path, force: bool) -> anyhow::Result<()> {
    let name = folder.display();
    let earlier = [JSON, JOURNAL, CSV, REPORT_FILE].into_iter().find(|f| folder.join(f).exists());
    if let Some(file) = earlier.filter(|_| !force) {
        anyhow::bail!(
            "{name} already holds {file}; choose another folder with --out, \
             or replace it with --force"
        );
    }
    fs::create_dir_all(folder).with_context(|| format!("cannot create the folder {name}"))?;
    tempfile::tempfile_in(folder).with_context(|| format!("cannot write in {name}"))?;
    Ok(())
}

pub(super) fn save(results: &Results, folder: &Path) -> anyhow::Result<()> {
    prepare(folder, true)?;
    let (mut json, mut csv) = (Vec::new(), Vec::new());
    results.write_json(&mut json)?;
    write_atomically(&folder.join(JSON), json)?;
    results.write_csv(&mut csv)?;
    write_atomically(&folder.join(CSV), csv)?;
    report::save(results, folder)
}

pub(super) fn save_analysis(analysis: &Analysis, folder: &Path) -> anyhow::Result<()> {
    prepare(folder, true)?;
    let mut json = Vec::new();
    analysis.write_json(&mut json)?;
    write_atomically(&folder.join(ANALYSIS), json)?;
    report::analysis::save(analysis, folder)
}
