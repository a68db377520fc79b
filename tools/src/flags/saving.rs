//! The flags for a folder with a report.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use pitstop_lab::{REPORT_FILE, prepare_folder};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Saving {
    /// Also write the figures, report.html and plots into this folder
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace results that are already in that folder
    #[arg(long, requires = "out")]
    force: bool,
}

impl Saving {
    /// Checks the folder, does the `work`, and saves and prints what comes of it.
    pub(crate) fn around<T>(
        &self,
        work: impl FnOnce() -> pitstop_lab::Result<T>,
        save: impl FnOnce(&T, &Path) -> pitstop_lab::Result<()>,
        print: impl FnOnce(&T) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let folder = self.out.as_deref();
        let made = folder.filter(|folder| !folder.exists());
        folder.map(|folder| prepare_folder(folder, self.force)).transpose()?;
        let outcome = work().inspect_err(|_| _ = made.map(std::fs::remove_dir))?;

        // A full disk must not hide the figures, nor a closed pipe lose the files.
        let saved = folder.map(|folder| save(&outcome, folder)).transpose();
        let printed = print(&outcome);
        saved?;
        printed?;
        folder.into_iter().for_each(point_to_report);
        Ok(())
    }
}

pub(crate) fn point_to_report(folder: &Path) {
    let _ = writeln!(io::stderr(), "Report: {}", folder.join(REPORT_FILE).display());
}
