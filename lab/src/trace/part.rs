//! One open file of a trace.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};

use super::files::TraceFile;
use super::formats;
use super::lines::{Input, Lines};
use super::options::TraceOptions;
use super::reader::{Entry, Format, Reader, Skip, Step};
use super::source::{ByteCount, Source};

/// An earlier time counts from the start of its own file, and says nothing of its place.
pub(super) const EARLIEST_DATE: Duration = Duration::from_secs(100_000_000);

pub(super) struct Part {
    pub(super) name: String,
    pub(super) format: &'static Format,
    pub(super) compression: Option<&'static str>,
    pub(super) reader: Box<dyn Reader>,
    pub(super) lines: Lines,
    pub(super) bytes_read: ByteCount,
    /// It has nothing but blank lines, as a log just after it was rotated.
    pub(super) is_empty: bool,
}

impl Part {
    pub(super) fn open(name: &str, input: Input, options: &TraceOptions) -> anyhow::Result<Self> {
        let start = || {
            let mut format = options.format.as_deref().map(Format::named).transpose()?;
            let Source { reader, compression, bytes_read } =
                Source::open(input, options, |head| {
                    format = format.or_else(|| formats::of_bytes(head));
                    format.is_some_and(Format::is_binary)
                })?;
            let mut lines = Lines::new(reader);
            let is_empty = lines.is_blank();
            let is_text = !format.is_some_and(Format::is_binary);
            let sample = if is_text { lines.sample()? } else { Vec::new() };
            let (format, reader) = match is_empty {
                true => formats::for_nothing(),
                false => formats::open(format, &sample, options)?,
            };
            let name = name.to_owned();
            anyhow::Ok(Self { name, format, compression, reader, lines, bytes_read, is_empty })
        };
        start().with_context(|| name.to_owned())
    }

    #[inline]
    pub(super) fn next(&mut self, entry: &mut Entry) -> anyhow::Result<Step> {
        entry.clear();
        match self.reader.next(&mut self.lines, entry) {
            Ok(Step::Skip(Skip::Malformed)) if self.lines.lacks_line_end() => {
                Err(self.at_line(anyhow!("the file is cut off inside this line")))
            }
            step => step.map_err(|error| self.at_line(error)),
        }
    }

    fn at_line(&self, error: anyhow::Error) -> anyhow::Error {
        error.context(format!("{}, {} {}", self.name, self.format.unit(), self.lines.number()))
    }

    /// The time of the first request, which may have none; `None` if there is no request.
    fn start(&mut self) -> anyhow::Result<Option<Option<Duration>>> {
        let mut entry = Entry::default();
        loop {
            match self.next(&mut entry)? {
                Step::Request => return Ok(Some(entry.time)),
                Step::End => return Ok(None),
                _ => {}
            }
        }
    }

    pub(super) fn check_format(&self, format: &Format, other: &str) -> anyhow::Result<()> {
        ensure!(
            self.is_empty || self.format.name == format.name,
            "{} reads as {} but {other} as {}; the files of one trace must have one format, \
             which --format can name",
            self.name,
            self.format.name,
            format.name
        );
        Ok(())
    }
}

/// Sorts files by the date of their first request, if all have one, and says whether they do.
/// By name, `access.log` and `access.log.10` would come before the older and the newer ones.
pub(super) fn sort_by_date(
    files: &mut Vec<TraceFile>,
    options: &TraceOptions,
) -> anyhow::Result<bool> {
    if files.len() < 2 || files.iter().any(|file| file.len.is_none()) {
        return Ok(false);
    }
    let mut dates = Vec::new();
    for file in files.iter() {
        match Part::open(&file.name, file.open()?, options)?.start()? {
            None => dates.push(Duration::MAX),
            Some(Some(date)) if date >= EARLIEST_DATE => dates.push(date),
            Some(_) => return Ok(false),
        }
    }
    let mut dated: Vec<_> = dates.into_iter().zip(files.drain(..)).collect();
    dated.sort_by_key(|(date, _)| *date);
    files.extend(dated.into_iter().map(|(_, file)| file));
    Ok(true)
}
