//! Aligned tables for a terminal.

use std::io::{self, Write};

use pitstop_text::printable;
use unicode_width::UnicodeWidthStr;

/// Rows of text under a header. A column of numbers is aligned to the right.
#[derive(Debug)]
pub(crate) struct Table {
    /// The header, then the rows.
    lines: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(headers: impl IntoIterator<Item = impl ToString>) -> Self {
        let mut table = Self { lines: Vec::new() };
        table.row(headers);
        table
    }

    /// The first of `rows` is the header.
    pub(crate) fn of(rows: Vec<Vec<String>>) -> Self {
        let mut table = Self { lines: Vec::new() };
        rows.into_iter().for_each(|row| table.row(row));
        table
    }

    /// Adds a row. Cells missing at its end are blank.
    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        let cells = cells.into_iter().map(|cell| printable(&cell.to_string()).into_owned());
        self.lines.push(cells.collect());
    }

    pub(crate) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let count = self.lines.iter().map(Vec::len).max().unwrap_or(0);
        let columns: Vec<_> = (0..count).map(|column| self.layout(column)).collect();
        for cells in &self.lines {
            let mut line = String::new();
            for (cell, &(width, is_numeric)) in cells.iter().zip(&columns) {
                let padding = " ".repeat(width - cell.width());
                let parts = if is_numeric { [&padding, cell] } else { [cell, &padding] };
                line.extend([parts[0], parts[1], "  "]);
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        Ok(())
    }

    /// A column's width, and whether it holds numbers.
    fn layout(&self, column: usize) -> (usize, bool) {
        let cells = self.lines.iter().map(|line| line.get(column).map_or("", String::as_str));
        let width = cells.clone().map(UnicodeWidthStr::width).max().unwrap_or(0);
        (width, cells.skip(1).all(is_number_or_blank))
    }
}

/// A number may have a sign before it and a unit or an interval after it.
fn is_number_or_blank(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-']).chars().next().is_none_or(|c| c.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_go_right_and_wide_or_control_characters_keep_the_columns_straight() {
        let mut table = Table::new(["name", "hits", "note"]);
        table.row(["東京", "5", "a\nb"]);
        table.row(["x", "-12.5%"]);
        let mut out = Vec::new();
        table.write(&mut out).unwrap();
        let expected = "name    hits  note\n東京       5  a\\nb\nx     -12.5%\n";
        assert_eq!(String::from_utf8(out).unwrap(), expected);
    }
}
