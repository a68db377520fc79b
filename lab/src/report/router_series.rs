//! What the busiest routers held and did through a run.

use std::collections::BTreeMap;

use super::axis::Axis;
use super::figure::Figure;
use super::lines::{MAX_LINES, Series};
use super::resample::{Reading, mean_over_runs};
use super::settings::examples;
use super::style::Style;
use super::timeline::side_by_side;
use crate::results::{Group, RouterPoint, Row};

/// A name for files, a label, and the value.
type Quantity = (&'static str, &'static str, fn(&RouterPoint) -> Option<f64>);

const QUANTITIES: [Quantity; 4] = [
    ("hit ratio", "Hit ratio (%)", |point| point.hit_ratio.map(|ratio| ratio * 100.0)),
    ("entries", "Entries in the store", |point| Some(point.entries as f64)),
    ("pit", "Entries in the PIT", |point| Some(point.pit_entries as f64)),
    ("load", "Sent to other routers (bit/s)", |point| Some(point.link_bits_per_second)),
];

/// The section's text, and a plot of each quantity for each of a few policies.
pub(super) fn figures(groups: &[Group<'_>], baseline: Option<&str>) -> (String, Vec<Figure>) {
    let examples = examples(groups, baseline);
    let mut routers = busiest_first(&examples);
    let mut text = "Means over seeds, for a few policies and settings.".to_owned();
    if routers.len() > MAX_LINES {
        let count = routers.len();
        text += &format!(" Of {count} routers, the {MAX_LINES} with the most Interests are drawn.");
        routers.truncate(MAX_LINES);
    }
    routers.sort_unstable();
    let figures = QUANTITIES.iter().flat_map(|quantity| plots(&examples, &routers, quantity));
    (text + " router_series.csv has all.", figures.collect())
}

fn busiest_first<'a>(groups: &[&Group<'a>]) -> Vec<&'a str> {
    let mut interests: BTreeMap<&str, f64> = BTreeMap::new();
    let routers = groups.iter().flat_map(|group| &group.trusted).flat_map(|row| &row.routers);
    for router in routers.filter(|router| !router.series.is_empty()) {
        let counts = [router.hits, router.misses, router.aggregated].map(|count| count as f64);
        *interests.entry(&router.name).or_default() += counts.iter().sum::<f64>();
    }
    let mut names: Vec<_> = interests.keys().copied().collect();
    names.sort_by(|a, b| interests[b].total_cmp(&interests[a]));
    names
}

/// None if the quantity is the same everywhere and throughout.
fn plots(groups: &[&Group<'_>], routers: &[&str], &(name, label, of): &Quantity) -> Vec<Figure> {
    let lines = |group: &&Group<'_>| -> Vec<Series> {
        let line = |(index, &router): (usize, &&str)| {
            let runs = group.trusted.iter().map(|row| readings(row, router, of));
            let points = mean_over_runs(runs.collect(), router);
            Series { label: router.to_owned(), style: Style::nth(index), points }
        };
        routers.iter().enumerate().map(line).collect()
    };
    let plots: Vec<_> = groups.iter().map(lines).collect();
    let values: Vec<_> = plots.iter().flatten().flat_map(|it| &it.points).map(|it| it.y).collect();
    if values.iter().all(|value| (value - values[0]).abs() < 1e-6) {
        return Vec::new();
    }
    let y = Axis::linear(label, values.into_iter().chain([0.0]));
    side_by_side(groups, plots, &y, (&format!("router {name}"), &format!("{label} of each router")))
}

fn readings(row: &Row, router: &str, of: fn(&RouterPoint) -> Option<f64>) -> Vec<Reading> {
    let points = row.routers.iter().filter(|it| it.name == router).flat_map(|it| &it.series);
    let mut before = 0.0;
    let reading = |point: &RouterPoint| {
        let weight = point.seconds - std::mem::replace(&mut before, point.seconds);
        Some(Reading { x: point.seconds, y: of(point)?, weight })
    };
    points.filter_map(reading).collect()
}
