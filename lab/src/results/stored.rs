//! Results as JSON and as CSV.

use std::borrow::Cow;
use std::io::{self, Write};

use anyhow::{Context, ensure};
use pitstop_text::printable;
use serde::{Deserialize, Serialize};

use super::measure::{self, Measure};
use super::{FORMAT_VERSION, Group, Results, plain};

impl Results {
    pub(crate) fn parse(json: &str) -> anyhow::Result<Self> {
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
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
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
    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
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
pub(crate) fn inert(cell: &str) -> Cow<'_, str> {
    let cell = printable(cell);
    let is_number = cell.parse::<f64>().is_ok_and(f64::is_finite);
    if cell.trim_start().starts_with(['=', '+', '-', '@']) && !is_number {
        return format!("'{cell}").into();
    }
    cell
}
