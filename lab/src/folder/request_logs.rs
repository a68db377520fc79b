//! Keeps each run's `request_log` pointing at its file when results move to another folder.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::Context;

use crate::output;
use crate::results::{Results, Row, add_once};

const FOLDER: &str = "requests";

/// The log of the run with this number, relative to its results.
pub(crate) fn log_name(run: usize) -> String {
    format!("{FOLDER}/run-{run:05}.csv")
}

/// Results may be someone else's, so no other path in them is ever copied or removed.
fn log_of(row: &Row) -> Option<&Path> {
    let path = Path::new(row.request_log.as_ref()?);
    (path.parent() == Some(Path::new(FOLDER)) && path.extension()? == "csv").then_some(path)
}

/// Tells the runs that were loaded from `folder` where their logs are.
pub(super) fn locate(results: &mut Results, folder: &Path) {
    for at in 0..results.results.len() {
        let row = &mut results.results[at];
        let file = log_of(row).and_then(|log| folder.join(log).canonicalize().ok());
        row.request_log_source = file.filter(|file| file.is_file());
        if row.request_log.is_some() && row.request_log_source.is_none() {
            forget(results, at);
        }
    }
}

/// Copies the logs that are elsewhere into `folder`. The results returned name only logs that are there.
pub(super) fn gather<'a>(results: &'a Results, folder: &Path) -> anyhow::Result<Cow<'a, Results>> {
    let mut stored = Cow::Borrowed(results);
    for (at, row) in results.results.iter().enumerate().filter(|it| it.1.request_log.is_some()) {
        match (log_of(row).map(|log| folder.join(log)), &row.request_log_source) {
            (Some(file), Some(source)) if source.is_file() => {
                copy(source, &file).with_context(|| {
                    format!("cannot copy {} to {}", source.display(), file.display())
                })?
            }
            (Some(file), None) if file.is_file() => {}
            _ => forget(stored.to_mut(), at),
        }
    }
    Ok(stored)
}

fn forget(results: &mut Results, run: usize) {
    results.results[run].request_log = None;
    let note = "Some request logs were not found beside their results, so `request_log` is blank.";
    add_once(&mut results.notes, [note.to_owned()]);
}

/// Whole or not at all.
fn copy(source: &Path, file: &Path) -> std::io::Result<()> {
    if file.canonicalize().is_ok_and(|file| file == source) {
        return Ok(());
    }
    fs::create_dir_all(file.parent().unwrap_or(file))?;
    let copy = output::begin(file)?;
    fs::copy(source, copy.path())?;
    output::finish(copy, file)
}

/// Removes the logs in `folder` that are of no run of `results`.
pub(super) fn remove_unused(results: &Results, folder: &Path) {
    let kept: BTreeSet<_> = results.results.iter().filter_map(log_of).collect();
    for entry in fs::read_dir(folder.join(FOLDER)).into_iter().flatten().flatten() {
        let file = entry.file_name().to_string_lossy().into_owned();
        let number = file.trim_start_matches("run-").trim_end_matches(".csv").parse().ok();
        let log = Path::new(FOLDER).join(&file);
        if number.is_some_and(|number| log == Path::new(&log_name(number))) && !kept.contains(&*log)
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}
