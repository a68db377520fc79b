//! An adjacency matrix, with or without names above its columns and before its rows.

use anyhow::{Context, ensure};
use foldhash::{HashMap, HashSet};

use super::draft::Draft;
use super::text::{Line, Text, cells, each_line, number};
use super::{Builder, TopologyFormat};
use crate::topology::{Link, Node};

pub(super) static FORMAT: TopologyFormat = TopologyFormat {
    name: "matrix",
    about: "An adjacency matrix, whose values are costs",
    fits: |text| Layout::of(text).is_some_and(|layout| layout.is_likely()),
    read,
};

struct Layout<'t> {
    delimiter: Option<char>,
    header: Option<Vec<String>>,
    has_row_names: bool,
    rows: &'t [Line<'t>],
}

/// As NumPy and MATLAB print a matrix, it has brackets around and a mark after each row.
fn split(line: &str, delimiter: Option<char>) -> Vec<String> {
    let bare = line.trim_start_matches(['[', ' ']);
    let bare = if delimiter == Some(';') { bare } else { bare.trim_end_matches(';') };
    cells(bare.split_once(']').map_or(bare, |(row, _)| row), delimiter)
}

/// `Some(None)` where there is no link.
fn weight(cell: &str) -> Option<Option<f64>> {
    match cell.to_ascii_lowercase().as_str() {
        "" | "-" | "-1" | "inf" | "infinity" | "nan" | "false" => Some(None),
        "true" => Some(Some(1.0)),
        cell => number(cell).map(|weight| (weight != 0.0).then_some(weight)),
    }
}

impl<'t> Layout<'t> {
    /// By the first and the last line. Whether the rest agrees is seen later.
    fn of(text: &'t Text<'_>) -> Option<Self> {
        let lines = &text.lines[..];
        let (first, last) = (lines.first()?.1, lines.last()?.1);
        let delimiter =
            [';', ','].into_iter().find(|&mark| last.trim_end_matches(';').contains(mark));
        let (mut top, bottom) = (split(first, delimiter), split(last, delimiter));
        let count = lines.len();
        // With names on both sides, the last row starts with the last column's name.
        let has_corner =
            top.len() == bottom.len() && top.first().is_some_and(|c| number(c).is_none());
        let are_names = top.len() > 1 && top.iter().collect::<HashSet<_>>().len() == top.len();
        let has_both = are_names
            && top.last() == bottom.first()
            && (has_corner || top.len() + 1 == bottom.len());
        let (header, rows) = if has_both {
            (Some(top.split_off(has_corner.into())), &lines[1..])
        } else if are_names && top.len() > 2 && top.len() + 1 == count {
            (Some(top), &lines[1..])
        } else if top == [(count - 1).to_string()] {
            (None, &lines[1..])
        } else {
            (None, lines)
        };
        let starts_with_word = bottom.first().is_some_and(|cell| weight(cell).is_none());
        let has_row_names = has_both || (starts_with_word && bottom.len() == rows.len() + 1);
        Some(Self { delimiter, header, has_row_names, rows })
    }

    fn values(&self, line: &str) -> Vec<String> {
        let mut values = split(line, self.delimiter);
        values.drain(..values.len().min(self.has_row_names.into()));
        if values.len() == self.rows.len() + 1 {
            values.pop_if(|last| last.is_empty());
        }
        values
    }

    /// Three or four links with costs are a square of numbers too, but have no empty diagonal.
    fn is_likely(&self) -> bool {
        let (size, mut is_binary, mut has_loops) = (self.rows.len(), true, false);
        let (mut is_square, mut width, mut words) = (true, 0, 0);
        for (index, (_, line)) in self.rows.iter().enumerate().take(20) {
            let read: Vec<_> = self.values(line).iter().map(|cell| weight(cell)).collect();
            // One bad cell is to be named, and is no sign of another format.
            words += read.iter().filter(|weight| weight.is_none()).count();
            if words > usize::from(size > 3) {
                return false;
            }
            let weights: Vec<_> = read.into_iter().map(Option::flatten).collect();
            (is_square, width) = (is_square && weights.len() == size, width.max(weights.len()));
            is_binary &= weights.iter().flatten().all(|&weight| weight == 1.0);
            has_loops |= weights.get(index).is_some_and(Option::is_some);
        }
        // Under a row of numbers, links with costs are as square, so it takes an empty diagonal.
        let has_numbers_above = self.header.iter().flatten().any(|name| number(name).is_some());
        if has_numbers_above && has_loops && size <= 6 {
            return false;
        }
        // One that is not square is claimed too, so that it is refused as what it is.
        match is_square {
            true => size > 1 && (is_binary || !has_loops || size > 6),
            false => size > 1 && ((width > 3 && is_binary) || width > 6.max(size / 2)),
        }
    }
}

fn read(text: &Text<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let layout = Layout::of(text).context("the topology has no nodes")?;
    add_nodes(&layout, builder)?;
    add_links(&layout, builder)
}

fn add_nodes(layout: &Layout<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let (size, mut index) = (layout.rows.len(), 0);
    each_line(layout.rows, |line| {
        let count = layout.values(line).len();
        ensure!(
            count == size,
            "the matrix has {size} rows, but this one has {count} values; \
             if the lines are links, give --topology-format edge-list"
        );
        let own = split(line, layout.delimiter).into_iter().next().filter(|_| layout.has_row_names);
        let above = layout.header.as_ref().and_then(|names| names.get(index));
        if let (Some(own), Some(above)) = (&own, above) {
            ensure!(own == above, "this row is of {own:?}, but its column is of {above:?}");
        }
        builder.add_node(Node::new(own.or(above.cloned()).unwrap_or(index.to_string())))?;
        index += 1;
        Ok(())
    })
}

fn add_links(layout: &Layout<'_>, builder: &mut Builder) -> anyhow::Result<()> {
    let size = layout.rows.len();
    let (mut row, mut costs, mut both_ways) = (0, HashMap::default(), 0);
    each_line(layout.rows, |line| {
        for (column, cell) in layout.values(line).iter().enumerate() {
            let value = weight(cell).with_context(|| format!("{cell:?} is not a number"))?;
            let Some(cost) = value else { continue };
            if costs.get(&(column, row)) == Some(&cost) {
                both_ways += 1;
                continue;
            }
            let mut draft = Draft::new(Link::new(row, column));
            draft.set("cost", &cost.to_string())?;
            draft.add_to(builder)?;
            costs.extend((row != column).then_some(((row, column), cost)));
        }
        row += 1;
        Ok(())
    })?;
    let above = costs.keys().filter(|(row, column)| row < column).count();
    let is_triangle = both_ways == 0 && (above == 0 || above == costs.len());
    if both_ways < costs.len() && !is_triangle {
        builder.warn("The matrix is not symmetric; a value in either direction made a link.");
    }
    if size > 4 && costs.len() >= size * (size - 1) / 2 {
        builder.warn("The matrix links every pair of nodes, so it may be of distances or traffic.");
    }
    if costs.values().any(|&cost| cost != 1.0) {
        builder.note("The matrix's values were read as the links' costs.".to_owned());
    }
    Ok(())
}
