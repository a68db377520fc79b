//! An experiment file in a folder of its own.

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::{json_of, pitstop};

pub struct Experiment(TempDir);

impl Experiment {
    pub fn new(yaml: &str) -> Self {
        let experiment = Self(tempfile::tempdir().unwrap());
        experiment.write("experiment.yaml", yaml);
        experiment
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// The program, run in the folder. `line` is split at spaces.
    pub fn pitstop(&self, line: &str) -> Command {
        let mut command = pitstop(line.split_whitespace());
        command.current_dir(self.0.path());
        command
    }

    pub fn compare(&self, flags: &str) -> Command {
        self.pitstop(&format!("compare experiment.yaml {flags}"))
    }

    /// Runs it, and returns its rows.
    pub fn rows(&self, flags: &str) -> Vec<Value> {
        rows_of(&mut self.compare(flags))
    }
}

/// Runs `compare` or `replay`, and returns its rows.
pub fn rows_of(command: &mut Command) -> Vec<Value> {
    let results = json_of(command.arg("--json"));
    results["results"].as_array().expect("it has results").clone()
}

/// A number that a row must have.
pub fn figure(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap_or_else(|| panic!("no {key} in {row}"))
}

/// The mean over the rows of a policy that `is_wanted` picks.
pub fn mean(rows: &[Value], policy: &str, key: &str, is_wanted: impl Fn(&Value) -> bool) -> f64 {
    let picked: Vec<_> =
        rows.iter().filter(|row| row["policy"] == policy && is_wanted(row)).collect();
    assert!(!picked.is_empty(), "no row of {policy} is picked");
    picked.iter().map(|row| figure(row, key)).sum::<f64>() / picked.len() as f64
}
