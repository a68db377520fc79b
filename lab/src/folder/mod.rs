//! A results folder: saving to it, resuming in it and reading it.

mod files;
mod journal;
mod request_logs;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::Context;
use pitstop_text::read_text;

use crate::analysis::Analysis;
use crate::error::{Error, Result};
use crate::league::League;
use crate::report;
use crate::results::Results;
pub(crate) use journal::Journal;
pub(crate) use request_logs::log_name;

/// Creates `folder` and checks that it can be written, before any work is done for it.
/// Unless `replace` is set, it must hold no results.
pub fn prepare_folder(folder: &Path, replace: bool) -> Result<()> {
    files::prepare(folder, replace).map_err(Error::new)
}

impl Analysis {
    /// Writes analysis.json, report.html and plots/ into `folder`, replacing what is there.
    pub fn save(&self, folder: &Path) -> Result<()> {
        files::save_analysis(self, folder).map_err(Error::new)
    }
}

impl League {
    /// Writes league.json, league.csv, report.html and a results folder for each trace into
    /// `folder`, replacing what is there.
    pub fn save(&self, folder: &Path) -> Result<()> {
        files::save_league(self, folder).map_err(Error::new)
    }
}

impl Results {
    /// Writes results.json, the CSV files, report.html, plots/ and latex/ into `folder`, in that
    /// order, replacing what is there. The request logs of loaded runs are copied there too.
    pub fn save(&self, folder: &Path) -> Result<()> {
        journal::save_over(self, folder).map_err(Error::new)
    }

    /// Writes only report.html, plots/ and latex/ into `folder`, which exists.
    pub fn save_report(&self, folder: &Path) -> Result<()> {
        report::save(self, folder).map_err(Error::new)
    }

    /// Reads a results folder of any release, finished or not, or a results.json under any name.
    pub fn load(path: &Path) -> Result<Self> {
        let read = || {
            if let Some(unfinished) = journal::read(path)? {
                return Ok(unfinished);
            }
            let file = if path.is_dir() { path.join(files::JSON) } else { path.to_owned() };
            let text = read_text(&file, files::MAX_FILE_BYTES)?;
            Self::parse(&text).with_context(|| file.display().to_string())
        };
        let mut results = read().map_err(Error::new)?;
        results.tidy();
        let folder = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
        request_logs::locate(&mut results, folder);
        Ok(results)
    }
}
