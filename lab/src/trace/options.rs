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
    /// The column that names the object: its header, its number from 1, or a JSON path
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_column: Option<Column>,
    /// The column of object sizes, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size_column: Option<Column>,
    /// The column of request times, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_column: Option<Column>,
    /// The column that names the client, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_column: Option<Column>,
    /// The column of fetch times, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fetch_time_column: Option<Column>,
    /// The column of methods or operations, of which only reads count, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method_column: Option<Column>,
    /// The column of HTTP statuses, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status_column: Option<Column>,
    /// The column that says how many requests a row stands for, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count_column: Option<Column>,
    /// The column of the site's name, which goes before the key, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host_column: Option<Column>,
    /// The column of the URL's query, which goes after the key, or `none`
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_column: Option<Column>,
    /// Which of a capture's Interests count: `downstream`, `upstream`, or those sent to addresses
    #[serde(skip_serializing_if = "Option::is_none")]
    pub side: Option<String>,
}

impl TraceOptions {
    /// In the order of the table formats' roles.
    pub(super) fn columns(&self) -> [Option<&Column>; 10] {
        [
            &self.key_column,
            &self.size_column,
            &self.time_column,
            &self.client_column,
            &self.fetch_time_column,
            &self.method_column,
            &self.status_column,
            &self.count_column,
            &self.host_column,
            &self.query_column,
        ]
        .map(Option::as_ref)
    }

    pub(super) fn columns_mut(&mut self) -> [&mut Option<Column>; 10] {
        [
            &mut self.key_column,
            &mut self.size_column,
            &mut self.time_column,
            &mut self.client_column,
            &mut self.fetch_time_column,
            &mut self.method_column,
            &mut self.status_column,
            &mut self.count_column,
            &mut self.host_column,
            &mut self.query_column,
        ]
    }

    /// Whether an option is set that only a CSV can have.
    pub(super) fn describes_csv(&self) -> bool {
        self.delimiter.is_some() || self.header.is_some()
    }

    pub(super) fn describes_table(&self) -> bool {
        self.describes_csv() || self.columns().iter().any(Option::is_some)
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

/// A column, by its number from 1, its header or its path in JSON, such as `request.uri`.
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
