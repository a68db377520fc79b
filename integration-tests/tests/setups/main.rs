//! The set-ups of caching papers, held to theory, to Icarus, and live to the simulator.

mod capacities;
mod events;
mod groups;
mod mistakes;
mod reliability;
mod routing;
mod seeing;
mod traffic;

use pitstop_integration_tests::{Experiment, figure};
use serde_json::Value;

/// A consumer with two ways to the producer, of which that through `a` is the faster.
const DIAMOND: &str = "topology:
  links:
    - {between: [home, a], delay: 1ms}
    - {between: [a, origin], delay: 1ms}
    - {between: [home, b], delay: 5ms}
    - {between: [b, origin], delay: 5ms}
consumers: [home]
producers: [origin]
policies: [lru]
";

fn simulated(yaml: &str) -> Vec<Value> {
    Experiment::new(yaml).rows("--simulate")
}

/// A figure of each item in one of a row's lists.
fn each(row: &Value, list: &str, key: &str) -> Vec<f64> {
    row[list].as_array().unwrap().iter().map(|item| figure(item, key)).collect()
}

#[track_caller]
fn assert_near(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance, "{got} is not {expected} ± {tolerance}");
}

#[track_caller]
fn assert_trusted(row: &Value) {
    assert_eq!(row["flags"], Value::Array(Vec::new()));
}

/// The lines of a run's log, each by its headers. Its results are in `out`.
fn log_of(experiment: &Experiment, row: &Value) -> Vec<Value> {
    let path = experiment.path("out").join(row["request_log"].as_str().unwrap());
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = text.lines().map(|line| line.split(','));
    let headers = lines.next().unwrap();
    let cell = |text: &str| text.parse::<f64>().map_or(text.into(), Value::from);
    lines.map(|cells| headers.clone().zip(cells.map(cell)).collect()).collect()
}
