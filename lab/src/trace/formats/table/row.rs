//! Reads one row of a table as a line of a log.

use anyhow::{Context, anyhow};

use super::Columns;
use super::roles::{CLIENT, COUNT, DATE, FETCH_TIME, HOST, KEY, METHOD, QUERY, SIZE, STATUS, TIME};
use crate::trace::formats::http;
use crate::trace::reader::{Entry, Remark, Skip, Step};
use crate::trace::values::{self, SECOND, is_missing};

/// The requests that one row may stand for.
const MAX_COUNT: u64 = 1_000_000;

static UNKNOWN_METHOD: Remark = Remark::warning(
    "row",
    "skipped for a method that is known neither as a read nor as a write; with \
     `--method-column none`, every row counts",
);

impl Columns {
    #[inline]
    pub(in crate::trace::formats) fn read<'a>(
        &self,
        cell: impl Fn(usize) -> &'a [u8],
        entry: &mut Entry,
    ) -> anyhow::Result<Step> {
        let mut cells = [None; DATE + 1];
        for &(role, index) in &self.places {
            cells[role] = Some(cell(index));
        }
        let text = |role: usize| cells[role];
        let value = |role: usize| text(role).filter(|text| !is_missing(text));
        let unit = |role: usize| self.fields[role].and_then(|field| field.unit);

        let (mut method, mut key) = (text(METHOD), text(KEY).unwrap_or_default());
        if key.is_empty() {
            return Ok(Step::Skip(Skip::NoKey));
        }
        if self.has_request_lines {
            let request = http::request_line(key);
            (method, key) = (Some(request.0), request.1);
        }
        if let Some(method) = method.filter(|method| !http::is_read(method)) {
            let is_known = http::is_method(method) || self.has_request_lines;
            entry.remarks.extend((!is_known).then_some(&UNKNOWN_METHOD));
            return Ok(Step::Skip(Skip::UncacheableMethod));
        }
        let status = text(STATUS).map(http::status);
        let Some(is_whole) = status.map_or(Some(true), http::is_whole) else {
            return Ok(Step::Skip(Skip::UncacheableStatus));
        };
        if let Some(text) = value(COUNT) {
            let count = values::whole_number(text).filter(|&count| count <= MAX_COUNT);
            let refusal = || format!("the count {} is not from 0 to {MAX_COUNT}", quoted(text));
            match count.with_context(refusal)? {
                0 => return Ok(Step::Skip(Skip::ZeroCount)),
                count => entry.repeats = count - 1,
            }
        }

        if let Some(site) = value(HOST) {
            http::set_site(entry, site);
            entry.key.extend((key[0] != b'/').then_some(b' '));
        }
        entry.key.extend_from_slice(key);
        if let Some(query) =
            text(QUERY).filter(|q| !matches!(*q, [] | b"-") && !key.contains(&b'?'))
        {
            entry.key.push(b'?');
            entry.key.extend_from_slice(query.strip_prefix(b"?").unwrap_or(query));
        }
        entry.client.extend_from_slice(text(CLIENT).unwrap_or_default());
        if let Some(text) = value(SIZE).filter(|_| is_whole) {
            let size = values::size(text, unit(SIZE).unwrap_or(1));
            entry.size = Some(size.map_err(|why| anyhow!("the size {} {why}", quoted(text)))?);
        }
        if let Some(text) = value(TIME) {
            entry.time = values::instant(text, unit(TIME));
            if let Some(date) = value(DATE) {
                entry.time = entry.time.zip(values::instant(date, None)).map(|(a, b)| a + b);
            }
            entry.has_unreadable_time = entry.time.is_none();
        }
        // nginx lists the time of each server that it tried.
        let last = |text: &'a [u8]| match memchr::memrchr(b' ', text) {
            Some(at) if at > 0 && b",:".contains(&text[at - 1]) => &text[at + 1..],
            _ => text,
        };
        if let Some(text) = text(FETCH_TIME).map(last).filter(|text| is_whole && !is_missing(text))
        {
            let span = values::span(text, unit(FETCH_TIME).unwrap_or(SECOND));
            let refusal = || format!("the fetch time {} is not a duration", quoted(text));
            entry.fetch_time = Some(span.with_context(refusal)?);
        }
        Ok(Step::Request)
    }
}

fn quoted(cell: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&cell[..cell.len().min(60)]))
}
