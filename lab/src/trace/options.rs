//! What a user can say about a trace when its content does not say it.

use std::str::FromStr;

use anyhow::{Context, bail};
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

/// How to read a trace. Whatever is left out is detected.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TraceOptions {
    /// The name of a [`Format`](crate::Format)
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
    /// The text encoding of a file with no byte-order mark, such as windows-1252 or shift_jis
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    /// What separates CSV columns: one character, `tab` or `space`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delimiter: Option<String>,
    /// Whether the CSV has a header row
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<bool>,
    /// The CSV column that names the object: its header, or its number from 1
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_column: Option<Column>,
    /// The CSV column of object sizes, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size_column: Option<Column>,
    /// The CSV column of request times, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_column: Option<Column>,
    /// The CSV column that names the client, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_column: Option<Column>,
    /// The CSV column of fetch times, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fetch_time_column: Option<Column>,
}

impl TraceOptions {
    /// The columns for key, size, time, client and fetch time.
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

    pub(super) fn columns_mut(&mut self) -> [&mut Option<Column>; 5] {
        let Self { key_column, size_column, time_column, client_column, fetch_time_column, .. } =
            self;
        [key_column, size_column, time_column, client_column, fetch_time_column]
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

/// A CSV column, by its number from 1 or by its header.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(untagged, expecting = "a column's header, or its number from 1")]
#[non_exhaustive]
pub enum Column {
    Number(usize),
    Name(String),
}

impl FromStr for Column {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(text.parse().map_or_else(|_| Self::Name(text.to_owned()), Self::Number))
    }
}
