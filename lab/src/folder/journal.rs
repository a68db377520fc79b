//! Saves each run as it ends, so that an interrupted experiment can resume.
//!
//! The first line is the [`Results`] with no runs, and each further line is a [`Row`].

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use pitstop_text::read_bytes;
use serde::Serialize;

use super::files::{self, JOURNAL, MAX_FILE_BYTES};
use crate::results::{Results, Row, merge};

/// The runs of an unfinished experiment. One process at a time has a folder's journal open.
#[derive(Debug)]
pub(crate) struct Journal {
    pub(crate) folder: PathBuf,
    file: File,
    /// Where the last whole line ends.
    len: u64,
    has_runs: bool,
}

impl Journal {
    /// Starts the experiment of `header` in `folder`, or resumes it and returns its finished runs.
    ///
    /// Finished results, or runs of another experiment, are refused. With `force`, all starts anew.
    pub(crate) fn open(
        folder: &Path,
        header: &Results,
        force: bool,
    ) -> anyhow::Result<(Self, Vec<Row>)> {
        let path = folder.join(JOURNAL);
        files::prepare(folder, force || path.exists())?;
        let file = lock(folder)?;
        let earlier = if force { None } else { parse(&path)? };
        let (rows, len) = match earlier {
            Some((earlier, len)) if !earlier.results.is_empty() => {
                if let Some(difference) = merge::difference(&earlier, header) {
                    bail!(
                        "{} holds unfinished runs of another experiment or release ({difference}); \
                         `pitstop report` reads them. Choose another folder with --out, or replace \
                         them with --force",
                        folder.display()
                    );
                }
                (earlier.results, len)
            }
            _ => (Vec::new(), 0),
        };
        let mut journal = Self { folder: folder.into(), file, len, has_runs: !rows.is_empty() };
        if rows.is_empty() {
            journal.write_line(&Results { results: Vec::new(), ..header.clone() })?;
        }
        Ok((journal, rows))
    }

    /// Returns once `row` is on disk. It takes the place of an earlier run of the same name.
    pub(crate) fn append(&mut self, row: &Row) -> anyhow::Result<()> {
        self.write_line(row)?;
        self.has_runs = true;
        Ok(())
    }

    /// Saves `results`, and only then removes the journal.
    pub(crate) fn finish(self, results: &Results) -> anyhow::Result<()> {
        files::save(results, &self.folder)?;
        let path = self.folder.join(JOURNAL);
        fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))
    }

    fn write_line(&mut self, value: &impl Serialize) -> anyhow::Result<()> {
        let mut line = serde_json::to_vec(value)?;
        line.push(b'\n');
        let write = || -> io::Result<()> {
            self.file.set_len(self.len)?;
            self.file.write_all_at(&line, self.len)?;
            self.file.sync_data()
        };
        write().with_context(|| format!("cannot write {}", self.folder.join(JOURNAL).display()))?;
        self.len += line.len() as u64;
        Ok(())
    }
}

impl Drop for Journal {
    /// With no run in it, there is nothing to resume and it must not pass for results.
    fn drop(&mut self) {
        if !self.has_runs {
            let _ = fs::remove_file(self.folder.join(JOURNAL));
        }
    }
}

/// Saves `results` where no run is writing. A journal would be read in their place, so it stays
/// only if it is of their experiment and has all their runs.
pub(super) fn save_over(results: &Results, folder: &Path) -> anyhow::Result<()> {
    let path = folder.join(JOURNAL);
    let holds_all = |held: Results| {
        let names: BTreeSet<_> = held.results.iter().map(Row::name).collect();
        merge::difference(&held, results).is_none()
            && results.results.iter().all(|row| names.contains(&row.name()))
    };
    if !path.exists() || parse(&path).ok().flatten().is_some_and(|(held, _)| holds_all(held)) {
        return files::save(results, folder);
    }
    let file = lock(folder)?;
    Journal { folder: folder.into(), file, len: 0, has_runs: true }.finish(results)
}

fn lock(folder: &Path) -> anyhow::Result<File> {
    let path = folder.join(JOURNAL);
    let file = File::options().write(true).create(true).truncate(false).open(&path);
    let file = file.with_context(|| format!("cannot write {}", path.display()))?;
    // A file system with no locks still gets a journal.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        bail!("another run is writing to {}; give each its own --out", folder.display());
    }
    Ok(file)
}

/// The runs so far, if `folder` has a journal with any.
pub(super) fn read(folder: &Path) -> anyhow::Result<Option<Results>> {
    let path = folder.join(JOURNAL);
    if !path.exists() {
        return Ok(None);
    }
    Ok(parse(&path)?.map(|(results, _)| results).filter(|results| !results.results.is_empty()))
}

/// What the whole lines hold, and where they end.
fn parse(path: &Path) -> anyhow::Result<Option<(Results, u64)>> {
    let bytes = read_bytes(path, MAX_FILE_BYTES)?;
    let Some(end) = memchr::memrchr(b'\n', &bytes) else { return Ok(None) };
    let text = String::from_utf8_lossy(&bytes[..end]);
    let place = |number: usize| format!("{}, line {number}", path.display());
    let mut lines = text.lines();
    let mut results = Results::parse(lines.next().unwrap_or("")).with_context(|| place(1))?;
    let rows = lines.zip(2..).map(|(line, n)| serde_json::from_str(line).with_context(|| place(n)));
    results.results = merge::without_repeats(rows.collect::<anyhow::Result<_>>()?);
    Ok(Some((results, end as u64 + 1)))
}
