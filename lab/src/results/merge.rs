//! Joins the shards of one experiment.

use foldhash::HashMap;
use serde_json::Value;

use super::{Results, Row, add_once};

impl Results {
    /// Adds the runs and notes of `other`, or says how its experiment differs.
    pub fn merge(&mut self, other: Results) -> Result<(), String> {
        if let Some(difference) = difference(self, &other) {
            return Err(difference);
        }
        add_once(&mut self.notes, other.notes);
        add_once(&mut self.cautions, other.cautions);
        self.planned_runs = self.planned_runs.max(other.planned_runs);
        self.results.extend(other.results);
        self.results = without_repeats(std::mem::take(&mut self.results));
        self.tidy();
        Ok(())
    }
}

/// Of runs with one name, keeps the first trusted one, or else the last.
pub(crate) fn without_repeats(rows: Vec<Row>) -> Vec<Row> {
    let mut places = HashMap::default();
    let mut kept: Vec<Row> = Vec::new();
    for row in rows {
        let place = *places.entry(row.name()).or_insert(kept.len());
        match kept.get_mut(place) {
            None => kept.push(row),
            Some(earlier) if !earlier.flags.is_empty() => *earlier = row,
            Some(_) => {}
        }
    }
    kept
}

/// The first reason why the runs of `a` and `b` do not belong together.
pub(crate) fn difference(a: &Results, b: &Results) -> Option<String> {
    if a.kind != b.kind {
        return Some(format!("one is {} and the other {}", a.kind, b.kind));
    }
    if a.program_version != b.program_version {
        let (a, b) = (&a.program_version, &b.program_version);
        return Some(format!("one is from Pitstop {a:?} and the other from {b:?}"));
    }
    differing_setting("experiment", &a.experiment, &b.experiment)
}

fn differing_setting(path: &str, a: &Value, b: &Value) -> Option<String> {
    if let (Some(left), Some(right)) = (a.as_object(), b.as_object()) {
        return left.keys().chain(right.keys()).find_map(|name| {
            differing_setting(&format!("{path}.{}", name.escape_debug()), &a[name], &b[name])
        });
    }
    let short = |value: &Value| value.to_string().chars().take(80).collect::<String>();
    (a != b).then(|| format!("{path} is {} in one and {} in the other", short(a), short(b)))
}
