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
    /// The column that names the object: its header, its number from 1, or a JSON path
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    key_column: Option<Column>,
    /// The column of object sizes, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    size_column: Option<Column>,
    /// The column of request times, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    time_column: Option<Column>,
    /// The column that names the client, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    client_column: Option<Column>,
    /// The column of fetch times, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    fetch_time_column: Option<Column>,
    /// The column of methods or operations, of which only reads count, or `none`
    #[arg(long, alias = "operation-column", value_name = "COLUMN", help_heading = HEADING)]
    method_column: Option<Column>,
    /// The column of HTTP statuses, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    status_column: Option<Column>,
    /// The column that says how many requests a row stands for, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    count_column: Option<Column>,
    /// The column of the site's name, which goes before the key, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    host_column: Option<Column>,
    /// The column of the URL's query, which goes after the key, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    query_column: Option<Column>,
    /// Which of a capture's Interests count: downstream, upstream, or those sent to these addresses [default: downstream]
    #[arg(long, help_heading = HEADING)]
    side: Option<String>,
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
        options.method_column = self.method_column.clone();
        options.status_column = self.status_column.clone();
        options.count_column = self.count_column.clone();
        options.host_column = self.host_column.clone();
        options.query_column = self.query_column.clone();
        options.side = self.side.clone();
        options
    }
}
