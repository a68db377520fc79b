//! What CSV, W3C logs and JSON Lines share: which column holds what, and reading a row by that.

mod choice;
pub(super) mod roles;
mod row;

use crate::trace::reader::Reading;
pub(super) use choice::lacks_key_column;
use roles::{DATE, ROLES, SIZE};

/// Where a value is, and the bytes or nanoseconds that it counts, if that is known.
#[derive(Clone, Copy, Debug)]
struct Field {
    index: usize,
    unit: Option<u64>,
}

#[derive(Debug)]
pub(super) struct Columns {
    /// One for each column; all empty without a header.
    names: Vec<String>,
    /// In the order of [`ROLES`], then the date that goes with a time of day.
    fields: [Option<Field>; DATE + 1],
    /// Each role that has a field, and its column. Most tables have two or three.
    places: Vec<(usize, usize)>,
    /// Whether the key's cell is a whole request, such as `GET /a HTTP/1.1`.
    has_request_lines: bool,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Columns {
    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn has(&self, role: usize) -> bool {
        self.fields[role].is_some()
    }

    pub(super) fn has_sizes(&self) -> bool {
        self.has(SIZE)
    }

    pub(super) fn uses(&self, index: usize) -> bool {
        self.fields.iter().flatten().any(|field| field.index == index)
    }

    /// How many cells a row needs to have all that is read.
    pub(super) fn needed_width(&self) -> usize {
        self.fields.iter().flatten().map(|field| field.index + 1).max().unwrap_or(0)
    }

    /// Sets what the column called `name` counts. False if it is not read.
    pub(super) fn set_unit(&mut self, name: &str, unit: u64) -> bool {
        let field = self.fields.iter_mut().flatten().find(|field| self.names[field.index] == name);
        field.map(|field| field.unit = Some(unit)).is_some()
    }

    pub(super) fn reading(&self) -> Reading {
        let roles = ROLES.iter().map(|role| role.name).chain(["date"]).zip(self.fields);
        let unused = (0..self.names.len()).filter(|&i| !self.uses(i) && !self.names[i].is_empty());
        Reading {
            columns: roles.filter_map(|(role, it)| Some((role, self.name(it?.index)))).collect(),
            ignored_columns: unused.map(|index| self.name(index)).collect(),
            notes: self.notes.clone(),
            warnings: self.warnings.clone(),
        }
    }

    fn name(&self, index: usize) -> String {
        match self.names[index].as_str() {
            "" => format!("column {}", index + 1),
            name => name.chars().take(80).collect(),
        }
    }
}
