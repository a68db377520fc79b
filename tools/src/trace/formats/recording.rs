//! A router's recording: a version line, then a CSV with fixed columns.

use anyhow::{bail, ensure};

use super::csv::Csv;
use crate::trace::lines::SampleLine;
use crate::trace::{Format, TraceOptions, header};

const MARK: &[u8] = b"# pitstop recording";
const HEADER: &str = "time,name,face,size,fetch_time";

pub(in crate::trace) fn recognises(first_line: &[u8]) -> bool {
    first_line.starts_with(MARK)
}

pub(in crate::trace) fn reader(sample: &[SampleLine<'_>]) -> anyhow::Result<Csv> {
    let Some(version) = sample.first().and_then(|(_, line)| line.strip_prefix(MARK)) else {
        bail!("line 1: a recording starts with `# pitstop recording 1`");
    };
    // A spreadsheet pads the line with empty cells.
    let version = String::from_utf8_lossy(version);
    let version = version.trim_matches([' ', '\t', ',', ';']);
    ensure!(
        version == "1",
        "line 1: the recording has version {version:?} and this Pitstop reads version 1; \
         use a newer Pitstop"
    );
    match header::find(sample, &TraceOptions::default())? {
        Some(layout) if layout.fields.iter().all(Option::is_some) => {
            let mut csv = Csv::new(layout);
            csv.format = Format::Recording;
            Ok(csv)
        }
        _ => bail!("line 2: a recording's header is `{HEADER}`"),
    }
}
