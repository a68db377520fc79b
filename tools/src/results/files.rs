//! The files of a results folder.

use std::borrow::Cow;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, ensure};
use pitstop_fwd::text::{printable, read_text};
use serde::{Deserialize, Serialize};

use super::measure::{self, Measure};
use super::{FORMAT_VERSION, Group, Results, journal, plain};
use crate::output::write_atomically;
use crate::report;

pub(super) const JSON: &str = "results.json";
const CSV: &str = "results.csv";
pub(super) const MAX_FILE_BYTES: u64 = 1 << 30;

/// Creates `folder` and checks that it can be written, before any work is done for it.
/// Unless `force` is set, it must hold no results.
pub(crate) fn prepare_folder(folder: &Path, force: bool) -> anyhow::Result<()> {
    let name = folder.display();
    let earlier =
        [JSON, journal::FILE, CSV, report::FILE].into_iter().find(|f| folder.join(f).exists());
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

impl Results {
    /// Writes results.json, results.csv, report.html and plots/ into `folder`, in that order,
    /// replacing what is there.
    pub(crate) fn save(&self, folder: &Path) -> anyhow::Result<()> {
        prepare_folder(folder, true)?;
        let (mut json, mut csv) = (Vec::new(), Vec::new());
        self.write_json(&mut json)?;
        write_atomically(&folder.join(JSON), json)?;
        self.write_csv(&mut csv)?;
        write_atomically(&folder.join(CSV), csv)?;
        report::save(self, folder)
    }

    /// Reads a results folder, finished or not, or a results.json under any name.
    pub(crate) fn load(path: &Path) -> anyhow::Result<Self> {
        if let Some(unfinished) = journal::read(path)? {
            return Ok(unfinished);
        }
        let file = if path.is_dir() { path.join(JSON) } else { path.to_owned() };
        let text = read_text(&file, MAX_FILE_BYTES)?;
        Self::parse(&text).with_context(|| file.display().to_string())
    }

    pub(super) fn parse(json: &str) -> anyhow::Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format_version: u32,
        }
        const NOT_RESULTS: &str = "this is not a whole results file of Pitstop";
        let Version { format_version } = serde_json::from_str(json).context(NOT_RESULTS)?;
        ensure!(
            format_version == FORMAT_VERSION,
            "the results have format version {format_version} and this Pitstop reads version \
             {FORMAT_VERSION}; use a newer Pitstop"
        );
        serde_json::from_str(json).context(NOT_RESULTS)
    }

    /// What results.json holds.
    pub(crate) fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Stored<'a> {
            #[serde(flatten)]
            results: &'a Results,
            summary: Vec<Group<'a>>,
            warnings: Vec<String>,
            answer: String,
        }
        let (summary, warnings, answer) = (self.summary(), self.warnings(), self.answer());
        let stored = Stored { results: self, summary, warnings, answer };
        let mut json = serde_json::to_vec_pretty(&stored)?;
        json.push(b'\n');
        out.write_all(&json)
    }

    /// What results.csv holds: a line for each run.
    pub(crate) fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        let swept = self.swept();
        // Columns keep the places that they had in the first release.
        let (early, later) = measure::ALL.split_at(26);
        let keys = |measures: &'static [Measure]| measures.iter().map(|measure| measure.key);
        let headers = ["policy", "capacity", "seed"]
            .into_iter()
            .chain(keys(early))
            .chain(["following", "flags", "parameters"])
            .chain(swept.iter().copied())
            .chain(["label"])
            .chain(keys(later));
        csv.write_record(headers.map(|header| inert(header).into_owned()))?;
        for row in &self.results {
            let figure = |m: &Measure| m.of(row).map(|value| value.to_string()).unwrap_or_default();
            let cells = [row.policy.clone(), row.capacity.to_string(), row.seed.to_string()]
                .into_iter()
                .chain(early.iter().map(figure))
                .chain([row.following.clone().unwrap_or_default()])
                .chain([row.flags.join("; "), row.parameters.clone()])
                .chain(
                    swept.iter().map(|&name| row.variant.get(name).map(plain).unwrap_or_default()),
                )
                .chain([row.shown_as().to_owned()])
                .chain(later.iter().map(figure));
            csv.write_record(cells.map(|cell| inert(&cell).into_owned()))?;
        }
        out.write_all(&csv.into_inner().map_err(csv::IntoInnerError::into_error)?)
    }
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn inert(cell: &str) -> Cow<'_, str> {
    let cell = printable(cell);
    let is_number = cell.parse::<f64>().is_ok_and(f64::is_finite);
    if cell.trim_start().starts_with(['=', '+', '-', '@']) && !is_number {
        return format!("'{cell}").into();
    }
    cell
}
