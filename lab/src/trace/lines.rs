//! Cuts a stream into lines of bounded length, or into records.

use std::io::{self, Read};
use std::ops::Range;

use anyhow::ensure;

pub(super) const MAX_LINE_BYTES: usize = 64 * 1024;
const BUFFER_BYTES: usize = 4 * MAX_LINE_BYTES;
/// How many lines that are not blank decide the format.
const SAMPLE_LINES: usize = 200;

pub(super) type Input = Box<dyn Read + Send>;

/// A line from the start of the file, with its number.
pub(super) type SampleLine<'a> = (u64, &'a [u8]);

pub(super) struct Lines {
    input: Input,
    buffer: Vec<u8>,
    unread: Range<usize>,
    /// Set once the input has no more. A failure waits until all before it has been read.
    end: Option<io::Result<()>>,
    number: u64,
    lacks_line_end: bool,
    /// False if the trace goes on in another file.
    pub(super) is_last_file: bool,
}

impl Lines {
    pub(super) fn new(input: Input) -> Self {
        Self {
            input,
            buffer: vec![0; BUFFER_BYTES],
            unread: 0..0,
            end: None,
            number: 0,
            lacks_line_end: false,
            is_last_file: true,
        }
    }

    /// Whether the input ends well with nothing but white space.
    pub(super) fn is_blank(&mut self) -> bool {
        self.fill_to(BUFFER_BYTES);
        matches!(self.end, Some(Ok(()))) && self.buffer[self.unread.clone()].trim_ascii().is_empty()
    }

    /// The first lines that are not blank. They are still to be read afterwards.
    pub(super) fn sample(&mut self) -> anyhow::Result<Vec<SampleLine<'_>>> {
        self.fill_to(BUFFER_BYTES);
        let is_whole = matches!(self.end, Some(Ok(())));
        let mut rest = &self.buffer[self.unread.clone()];
        let mut sample = Vec::new();
        for number in 1.. {
            let found = line_end(rest, is_whole);
            let (len, taken) = found.unwrap_or((rest.len(), rest.len()));
            ensure!(len <= MAX_LINE_BYTES, "line {number}: {TOO_LONG}");
            if rest.is_empty() || sample.len() == SAMPLE_LINES || (found.is_none() && !is_whole) {
                break;
            }
            let line = without_marks(&rest[..len]);
            if !line.trim_ascii().is_empty() {
                sample.push((number, line));
            }
            rest = &rest[taken..];
        }
        Ok(sample)
    }

    /// The next line that is not blank, without its line end.
    pub(super) fn next(&mut self) -> anyhow::Result<Option<&[u8]>> {
        while let Some(range) = self.next_range()? {
            let line = &self.buffer[range.clone()];
            if line.first().is_some_and(u8::is_ascii_graphic) && line.last() != Some(&0x1a) {
                return Ok(Some(&self.buffer[range]));
            }
            if !without_marks(line).trim_ascii().is_empty() {
                return Ok(Some(without_marks(&self.buffer[range])));
            }
        }
        Ok(None)
    }

    #[inline]
    fn next_range(&mut self) -> anyhow::Result<Option<Range<usize>>> {
        self.number += 1;
        loop {
            let unread = &self.buffer[self.unread.clone()];
            let found = line_end(unread, self.end.is_some());
            let (len, taken) = found.unwrap_or((unread.len(), unread.len()));
            ensure!(len <= MAX_LINE_BYTES, TOO_LONG);
            if found.is_none() {
                if self.end.is_none() {
                    self.fill();
                    continue;
                }
                self.check_end()?;
                if len == 0 {
                    self.number -= 1;
                    return Ok(None);
                }
                self.lacks_line_end = true;
            }
            let start = self.unread.start;
            self.unread.start += taken;
            return Ok(Some(start..start + len));
        }
    }

    /// The next `N` bytes.
    #[inline]
    pub(super) fn next_record<const N: usize>(&mut self) -> anyhow::Result<Option<[u8; N]>> {
        self.number += 1;
        self.fill_to(N);
        if let Some(&record) = self.buffer[self.unread.clone()].first_chunk() {
            self.unread.start += N;
            return Ok(Some(record));
        }
        self.check_end()?;
        let left = self.unread.len();
        ensure!(left == 0, "the file is cut off after {left} of this record's {N} bytes");
        Ok(None)
    }

    /// What is still to be read: at least `len` bytes, unless the input ends first.
    pub(super) fn ahead(&mut self, len: usize) -> io::Result<&[u8]> {
        if len > self.buffer.len() {
            self.buffer.resize(len, 0);
        }
        self.fill_to(len);
        if self.unread.is_empty() {
            self.check_end()?;
        }
        Ok(&self.buffer[self.unread.clone()])
    }

    /// Takes `len` of the bytes [`ahead`](Self::ahead), which hold so many `records`.
    pub(super) fn take(&mut self, len: usize, records: u64) -> &[u8] {
        self.number += records;
        self.unread.start += len;
        &self.buffer[self.unread.start - len..self.unread.start]
    }

    /// The number, from 1, of the line or record last asked for.
    pub(super) fn number(&self) -> u64 {
        self.number
    }

    /// Whether nothing but blank lines and empty cells is left.
    pub(super) fn is_at_end(&mut self) -> bool {
        let is_filler = |byte: &u8| byte.is_ascii_whitespace() || b",;\x1a".contains(byte);
        while self.buffer[self.unread.clone()].iter().all(is_filler) {
            if self.end.is_some() || self.unread.len() > MAX_LINE_BYTES {
                return true;
            }
            self.fill();
        }
        false
    }

    /// Whether the file ended inside the latest line.
    pub(super) fn lacks_line_end(&self) -> bool {
        self.lacks_line_end
    }

    fn check_end(&mut self) -> io::Result<()> {
        self.end.replace(Ok(())).unwrap_or(Ok(()))
    }

    #[inline]
    fn fill_to(&mut self, len: usize) {
        while self.unread.len() < len && self.end.is_none() {
            self.fill();
        }
    }

    fn fill(&mut self) {
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        }
        match self.input.read(&mut self.buffer[self.unread.end..]) {
            Ok(0) => self.end = Some(Ok(())),
            Ok(len) => self.unread.end += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => self.end = Some(Err(error)),
        }
    }
}

const TOO_LONG: &str = "the line is longer than the limit of 64 KiB";

/// The length of the first line without and with its end, once that is certain.
#[inline]
fn line_end(bytes: &[u8], is_whole: bool) -> Option<(usize, usize)> {
    let len = memchr::memchr2(b'\n', b'\r', bytes)?;
    match bytes[len..] {
        [b'\r', b'\n', ..] => Some((len, len + 2)),
        [b'\r'] if !is_whole => None,
        _ => Some((len, len + 1)),
    }
}

/// Joined files have byte-order marks in the middle, and DOS files an end-of-file character.
#[inline]
fn without_marks(line: &[u8]) -> &[u8] {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    line.strip_suffix(b"\x1a").unwrap_or(line)
}
