//! A router's recording: a version line, then a CSV with fixed columns.

use anyhow::{Context, bail, ensure};

use super::csv::{Csv, header};
use super::table::roles::{FETCH_TIME, KEY};
use crate::trace::lines::SampleLine;
use crate::trace::options::TraceOptions;
use crate::trace::reader::{Format, Sign, Takes};

const MARK: &str = "# pitstop recording";
const HEADER: &str = "time,name,face,size,fetch_time";

pub(super) static FORMAT: Format = Format {
    name: "recording",
    aliases: &[],
    about: "What a router records",
    item: "a row with the header's columns",
    sign: Sign::Lines(|sample| version(sample).is_some()),
    takes: Takes::Nothing,
    open: |sample, _| Ok(Box::new(reader(sample)?)),
};

/// What follows the mark, less the quotes and empty cells that a spreadsheet adds.
fn version(sample: &[SampleLine<'_>]) -> Option<String> {
    sample.iter().take(3).find_map(|(_, line)| {
        let line = String::from_utf8_lossy(line);
        let line = line.trim_matches([' ', '\t', ',', ';', '"']);
        Some(line.strip_prefix(MARK)?.trim().to_owned())
    })
}

fn reader(sample: &[SampleLine<'_>]) -> anyhow::Result<Csv> {
    let version =
        version(sample).context("line 1: a recording starts with `# pitstop recording 1`")?;
    ensure!(
        version == "1",
        "line 1: the recording has version {version:?} and this Pitstop reads version 1; \
         use a newer Pitstop"
    );
    match header::find(sample, &TraceOptions::default())? {
        Some(layout) if (KEY..=FETCH_TIME).all(|role| layout.columns.has(role)) => {
            Ok(Csv::new(layout, true))
        }
        _ => bail!("line 2: a recording's header is `{HEADER}`"),
    }
}
