//! The flags for reading a trace.

use clap::builder::{PossibleValue, PossibleValuesParser};
use pitstop_lab::{Column, Format, TraceOptions};

/// How to read a trace. Whatever is left out is detected.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct TraceArgs {
    /// The trace's format [default: detected]
    #[arg(long, value_parser = format_name(), ignore_case = true, help_heading = HEADING)]
    format: Option<String>,
    /// The text encoding of a file with no byte-order mark, such as windows-1252 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    encoding: Option<String>,
    /// What separates CSV columns: one character, `tab` or `space`
    #[arg(long, value_name = "CHAR", help_heading = HEADING)]
    delimiter: Option<String>,
    /// Whether the CSV has a header row
    #[arg(long, value_name = "BOOL", help_heading = HEADING)]
    header: Option<bool>,
    /// The CSV column that names the object: its header, or its number from 1
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    key_column: Option<Column>,
    /// The CSV column of object sizes, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    size_column: Option<Column>,
    /// The CSV column of request times, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    time_column: Option<Column>,
    /// The CSV column that names the client, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    client_column: Option<Column>,
    /// The CSV column of fetch times, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    fetch_time_column: Option<Column>,
}

const HEADING: &str = "Reading the trace";

fn format_name() -> PossibleValuesParser {
    let value = |it: &Format| PossibleValue::new(it.name).aliases(it.aliases).help(it.about);
    Format::all().map(value).into()
}

impl TraceArgs {
    pub(crate) fn options(&self) -> TraceOptions {
        let mut options = TraceOptions::default();
        options.format = self.format.clone();
        options.encoding = self.encoding.clone();
        options.delimiter = self.delimiter.clone();
        options.header = self.header;
        options.key_column = self.key_column.clone();
        options.size_column = self.size_column.clone();
        options.time_column = self.time_column.clone();
        options.client_column = self.client_column.clone();
        options.fetch_time_column = self.fetch_time_column.clone();
        options
    }
}
