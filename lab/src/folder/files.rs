//! The files of a results folder, and writing them.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::Context;

use super::request_logs;
use crate::analysis::Analysis;
use crate::league::League;
use crate::output::write_atomically;
use crate::report::{self, REPORT_FILE};
use crate::results::sheets::{TIDY_FILES, TIDY_START};
use crate::results::{Choice, Results};

pub(super) const JSON: &str = "results.json";
pub(super) const JOURNAL: &str = "runs.jsonl";
const ANALYSIS: &str = "analysis.json";
const LEAGUE_JSON: &str = "league.json";
const LEAGUE_CSV: &str = "league.csv";
const CSV: &str = "results.csv";
pub(super) const MAX_FILE_BYTES: u64 = 1 << 30;

pub(super) fn prepare(folder: &Path, force: bool) -> anyhow::Result<()> {
    let name = folder.display();
    let mut ours = [JSON, JOURNAL, CSV, REPORT_FILE].into_iter().chain(TIDY_FILES.map(|it| it.0));
    let earlier = ours.find(|f| folder.join(f).exists());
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
    let mut stored = request_logs::gather(results, folder)?;
    if stored.choice != Choice::default() {
        stored.to_mut().choice = Choice::default();
    }
    let (mut json, mut csv) = (Vec::new(), Vec::new());
    stored.write_json(&mut json)?;
    write_atomically(&folder.join(JSON), json)?;
    stored.write_csv(&mut csv)?;
    write_atomically(&folder.join(CSV), csv)?;
    for (name, make) in TIDY_FILES {
        match make(&stored)? {
            Some(csv) => write_atomically(&folder.join(name), csv)?,
            None => remove_if_ours(&folder.join(name))?,
        }
    }
    request_logs::remove_unused(&stored, folder);
    report::save(results, folder)
}

/// A file of earlier results would pass for one of these. A user's file of the same name stays.
fn remove_if_ours(path: &Path) -> anyhow::Result<()> {
    let mut start = [0; TIDY_START.len()];
    let is_read = File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    if is_read && start == TIDY_START.as_bytes() {
        fs::remove_file(path).with_context(|| format!("cannot remove {}", path.display()))?;
    }
    Ok(())
}

pub(super) fn save_analysis(analysis: &Analysis, folder: &Path) -> anyhow::Result<()> {
    prepare(folder, true)?;
    let mut json = Vec::new();
    analysis.write_json(&mut json)?;
    write_atomically(&folder.join(ANALYSIS), json)?;
    report::analysis::save(analysis, folder)
}

pub(super) fn save_league(league: &League, folder: &Path) -> anyhow::Result<()> {
    prepare(folder, true)?;
    let (mut json, mut csv, mut folders) = (Vec::new(), Vec::new(), Vec::new());
    league.write_json(&mut json)?;
    write_atomically(&folder.join(LEAGUE_JSON), json)?;
    league.write_csv(&mut csv)?;
    write_atomically(&folder.join(LEAGUE_CSV), csv)?;
    for ((name, results), number) in league.replays.iter().zip(1..) {
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c } else { '-' };
        let name = format!("{number}-{}", name.chars().take(64).map(plain).collect::<String>());
        results.save(&folder.join(&name))?;
        folders.push(name);
    }
    report::league::save(league, &folders, folder)
}
