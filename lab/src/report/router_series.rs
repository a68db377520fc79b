//! What the busiest routers held and did through a run.

use std::collections::BTreeMap;

use super::figure::Figure;
use super::lines::Series;
use super::resample::{Reading, mean_over_runs};
use super::settings::{examples, setting_of};
use super::style::Style;
use super::timeline::{Clock, Timeline};
use crate::results::{Group, RouterPoint, Row};

const MAX_ROUTERS: usize = 6;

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
    if routers.len() > MAX_ROUTERS {
        let count = routers.len();
        text +=
            &format!(" Of {count} routers, the {MAX_ROUTERS} with the most Interests are drawn.");
        routers.truncate(MAX_ROUTERS);
    }
    routers.sort_unstable();
    let figures = QUANTITIES
        .iter()
        .flat_map(|quantity| examples.iter().filter_map(|group| figure(group, &routers, quantity)));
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

/// `None` if the quantity is 0 throughout.
fn figure(group: &Group<'_>, routers: &[&str], &(name, y_label, of): &Quantity) -> Option<Figure> {
    let line = |(index, &router): (usize, &&str)| {
        let readings = |row: &&Row| {
            let points =
                row.routers.iter().filter(|it| it.name == router).flat_map(|it| &it.series);
            points
                .filter_map(|it| Some(Reading { x: it.seconds, y: of(it)?, weight: 1.0 }))
                .collect()
        };
        let points = mean_over_runs(group.trusted.iter().map(readings).collect(), router);
        Series { label: router.to_owned(), style: Style::nth(index), points }
    };
    let series: Vec<_> = routers.iter().enumerate().map(line).collect();
    series.iter().flat_map(|series| &series.points).find(|sample| sample.y > 0.0)?;
    let setting = setting_of(group);
    let timeline =
        Timeline { clock: Clock::Seconds, y_label, series, groups: &[group], shifts: &[] };
    let caption = format!("{y_label} of each router, with {} at {setting}.", group.label);
    timeline.figure(&format!("router {name} {} at {setting}", group.policy), caption)
}
