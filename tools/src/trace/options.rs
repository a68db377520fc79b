//! What a user can say about a trace when its content does not say it.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, bail};
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

/// How to read a trace. Whatever is left out is detected.
#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args, Deserialize, Serialize)]
#[command(about = None, long_about = None)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TraceOptions {
    /// The trace's format [default: detected]
    #[arg(long, ignore_case = true, help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) format: Option<Format>,
    /// The text encoding of a file with no byte-order mark, such as windows-1252 or shift_jis
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) encoding: Option<String>,
    /// What separates CSV columns: one character, `tab` or `space`
    #[arg(long, value_name = "CHAR", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) delimiter: Option<String>,
    /// Whether the CSV has a header row
    #[arg(long, value_name = "BOOL", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) header: Option<bool>,
    /// The CSV column that names the object: its header, or its number from 1
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) key_column: Option<Column>,
    /// The CSV column of object sizes, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) size_column: Option<Column>,
    /// The CSV column of request times, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) time_column: Option<Column>,
    /// The CSV column that names the client, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client_column: Option<Column>,
    /// The CSV column of fetch times, or `none`
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) fetch_time_column: Option<Column>,
}

const HEADING: &str = "Reading the trace";

impl TraceOptions {
    /// The columns in the order of [`ROLES`](super::header::ROLES).
    pub(super) fn columns(&self) -> [Option<&Column>; 5] {
        [
            &self.key_column,
            &self.size_column,
            &self.time_column,
            &self.client_column,
            &self.fetch_time_column,
        ]
        .map(Option::as_ref)
    }

    /// Whether an option is set that only a CSV can have.
    pub(super) fn describes_csv(&self) -> bool {
        self.delimiter.is_some()
            || self.header.is_some()
            || self.columns().iter().any(Option::is_some)
    }

    pub(super) fn named_encoding(&self) -> anyhow::Result<Option<&'static Encoding>> {
        let Some(label) = &self.encoding else { return Ok(None) };
        let encoding = Encoding::for_label_no_replacement(label.as_bytes()).with_context(|| {
            format!("unknown encoding {label:?}; some are utf-8, utf-16le, windows-1252, shift_jis")
        })?;
        Ok(Some(encoding))
    }

    pub(super) fn named_delimiter(&self) -> anyhow::Result<Option<u8>> {
        let Some(text) = &self.delimiter else { return Ok(None) };
        Ok(Some(match text.to_ascii_lowercase().as_bytes() {
            b"tab" | b"\\t" => b'\t',
            b"space" => b' ',
            &[byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => byte,
            _ => bail!("the delimiter {text:?} is not one punctuation mark, `tab` or `space`"),
        }))
    }
}

/// The layouts that a trace can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case", try_from = "String")]
pub(crate) enum Format {
    /// One key a line
    Keys,
    /// Columns split by commas, semicolons, tabs, bars or spaces
    #[value(alias = "tsv")]
    Csv,
    /// Squid's native access log, as in the IRCache traces
    #[value(alias = "ircache")]
    Squid,
    /// The common or combined log of Apache and nginx
    #[value(aliases = ["nginx", "common", "combined", "clf"])]
    Apache,
    /// libCacheSim's binary oracleGeneral
    #[value(alias = "oraclegeneral")]
    OracleGeneral,
    /// What a router records
    Recording,
}

impl Format {
    pub(super) fn line_description(self) -> &'static str {
        match self {
            Self::Keys => "a key",
            Self::Csv | Self::Recording => "a row with the header's columns",
            Self::Squid => "a line of a Squid log",
            Self::Apache => "a line of an Apache log",
            Self::OracleGeneral => "an oracleGeneral record",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        clap::ValueEnum::to_possible_value(self).map_or(Ok(()), |value| f.pad(value.get_name()))
    }
}

impl TryFrom<String> for Format {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        <Self as clap::ValueEnum>::from_str(text.trim(), true).map_err(|_| {
            let all = <Self as clap::ValueEnum>::value_variants().iter().map(Self::to_string);
            let known = all.collect::<Vec<_>>().join(", ");
            format!("unknown trace format {text:?}; the formats are {known}")
        })
    }
}

/// A CSV column, by its number from 1 or by its header.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(untagged, expecting = "a column's header, or its number from 1")]
pub(crate) enum Column {
    Number(usize),
    Name(String),
}

impl FromStr for Column {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(text.parse().map_or_else(|_| Self::Name(text.to_owned()), Self::Number))
    }
}
