//! Splits a row into its cells.

use crate::trace::formats::line::trim;

/// The cells of one row. Unlike the `csv` crate, this takes runs of blanks as a delimiter and a
/// quote after a space as a quote, and it notices a quote that was left open.
#[derive(Default)]
pub(in crate::trace::formats) struct Cells {
    /// The cells, with a delimiter after each.
    pub(super) text: Vec<u8>,
    ends: Vec<usize>,
    pub(super) in_quotes: bool,
    pub(super) has_stray_quote: bool,
}

impl Cells {
    pub(in crate::trace::formats) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        (self.in_quotes, self.has_stray_quote) = (false, false);
    }

    pub(in crate::trace::formats) fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty past the row's end.
    #[inline]
    pub(in crate::trace::formats) fn get(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        trim(&self.text[index.checked_sub(1).map_or(0, |before| self.ends[before] + 1)..end])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Takes a whole row in one pass, unless it has a quote.
    #[inline]
    fn push_plain(&mut self, line: &[u8], delimiter: u8) -> bool {
        for (at, &byte) in line.iter().enumerate() {
            if byte == delimiter {
                self.ends.push(at);
            } else if byte == b'"' {
                self.ends.clear();
                return false;
            }
        }
        self.ends.push(line.len());
        self.text.extend_from_slice(line);
        true
    }

    /// Adds the cells of `line`, which continues any quoted cell that is still open.
    pub(in crate::trace::formats) fn push_line(&mut self, line: &[u8], delimiter: u8) {
        let by_blanks = delimiter == b' ';
        if !by_blanks && self.ends.is_empty() && !self.in_quotes && self.push_plain(line, delimiter)
        {
            return;
        }
        let is_delimiter = |&byte: &u8| byte == delimiter || (by_blanks && byte == b'\t');
        let is_padding = |byte: &&u8| **byte == b' ' || (by_blanks && **byte == b'\t');
        let mut rest = if by_blanks { line.trim_ascii_end() } else { line };
        loop {
            if !self.in_quotes {
                rest = &rest[rest.iter().take_while(is_padding).count()..];
                if let [b'"', inside @ ..] = rest {
                    (self.in_quotes, rest) = (true, inside);
                }
            }
            let was_quoted = self.in_quotes;
            while self.in_quotes {
                let Some(at) = memchr::memchr(b'"', rest) else {
                    self.text.extend_from_slice(rest);
                    return self.text.push(b'\n');
                };
                self.in_quotes = rest.get(at + 1) == Some(&b'"');
                self.text.extend_from_slice(&rest[..at + usize::from(self.in_quotes)]);
                rest = &rest[at + 1 + usize::from(self.in_quotes)..];
            }
            let end = rest.iter().position(is_delimiter);
            let plain = &rest[..end.unwrap_or(rest.len())];
            self.has_stray_quote |= was_quoted && !plain.trim_ascii().is_empty();
            self.text.extend_from_slice(plain);
            self.ends.push(self.text.len());
            self.text.push(delimiter);
            let Some(end) = end else { return };
            rest = &rest[end + 1..];
        }
    }
}

/// The cells of a row that has one line.
pub(in crate::trace::formats) fn split(line: &[u8], delimiter: u8) -> Vec<String> {
    let mut cells = Cells::default();
    cells.push_line(line, delimiter);
    cells.iter().map(|cell| String::from_utf8_lossy(cell).into_owned()).collect()
}
