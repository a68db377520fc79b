//! What `compare` and `replay` measured: the stored form, its summary and the answer.

mod answer;
mod choice;
mod consumers;
mod fit;
pub(crate) mod measure;
pub(crate) mod merge;
mod noise;
pub(crate) mod quantity;
mod row;
pub(crate) mod sheets;
mod statistics;
mod stored;
mod summary;
mod table;
#[cfg(test)]
pub(crate) mod tests;
mod warnings;
mod windows;

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::fmt;

use foldhash::HashMap;
use pitstop_cs::{Capacity, PolicySpec, Registry};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use choice::Choice;
pub(crate) use consumers::Consumers;
pub(crate) use fit::Fit;
pub use row::{EventRow, GroupRow, LinkRow, RouterPoint, RouterRow, Row, TimelinePoint, Variant};
pub(crate) use sheets::inert;
pub use statistics::Estimate;
pub use summary::Group;

/// Raised only when a field changes its meaning or goes. New fields leave it alone.
const FORMAT_VERSION: u32 = 1;

/// An experiment or a replay, and its runs. The fields are those of results.json.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Results {
    pub(crate) format_version: u32,
    pub program_version: String,
    pub kind: Kind,
    pub title: String,
    pub description: String,
    /// Every parameter. Runs resume and merge only where this is equal, so it names no shard.
    /// Its list `policies`, if it has one, gives the order of policies in tables and plots.
    pub experiment: Value,
    /// How many runs the whole experiment has, over all shards.
    pub planned_runs: Option<u64>,
    /// The policy, as typed, that [`Row::improvement`] is measured against.
    pub baseline: Option<String>,
    /// Whether a row's capacity is that of the whole network.
    pub capacities_are_totals: bool,
    /// How the inputs were read.
    pub notes: Vec<String>,
    /// The warnings that were known before any run: inputs and settings that take no effect.
    pub(crate) cautions: Vec<String>,
    /// What was read from the trace.
    pub trace: Option<Value>,
    pub(crate) topology: Option<Drawing>,
    /// After how many requests popularity shifted.
    pub shifts: Vec<u64>,
    pub(crate) published: Vec<Published>,
    /// A row for each policy, capacity, seed and variant.
    pub results: Vec<Row>,
    #[serde(skip)]
    pub(crate) choice: Choice,
    /// Whether the rows hold the figures of one group of consumers.
    #[serde(skip)]
    pub(crate) is_of_one_group: bool,
}

impl Default for Results {
    fn default() -> Self {
        Self {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            kind: Kind::default(),
            title: String::new(),
            description: String::new(),
            experiment: Value::Null,
            planned_runs: None,
            baseline: None,
            capacities_are_totals: false,
            notes: Vec::new(),
            cautions: Vec::new(),
            trace: None,
            topology: None,
            shifts: Vec::new(),
            published: Vec::new(),
            results: Vec::new(),
            choice: Choice::default(),
            is_of_one_group: false,
        }
    }
}

/// How the runs were made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    Replay,
    #[default]
    Live,
    Simulated,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Replay => "replay",
            Self::Live => "live",
            Self::Simulated => "simulated",
        })
    }
}

/// As much of a topology as it takes to draw it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Drawing {
    pub(crate) nodes: Vec<DrawnNode>,
    /// Positions in `nodes`.
    pub(crate) links: Vec<(usize, usize)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct DrawnNode {
    pub(crate) name: String,
    pub(crate) x: Option<f64>,
    /// Grows upwards, as latitude does.
    pub(crate) y: Option<f64>,
    pub(crate) consumer: bool,
    pub(crate) producer: bool,
}

/// A figure from a paper.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Published {
    /// Such as `Table 8, LRU`. Figures with one label form one line in a plot.
    pub(crate) label: String,
    /// Our policy, as typed, that it stands beside.
    #[serde(default)]
    pub(crate) policy: Option<String>,
    pub(crate) capacity: Capacity,
    #[serde(default)]
    pub(crate) variant: Variant,
    /// The name of a field of [`Row`].
    pub(crate) metric: String,
    /// In that field's unit, so a ratio is from 0 to 1.
    pub(crate) value: f64,
}

impl Published {
    /// Whether it was measured in this setting. A swept setting that it leaves out can be anything.
    pub(crate) fn fits(&self, variant: &Variant) -> bool {
        let is_same = |(name, value)| variant.get(name).is_some_and(|v| compare(v, value).is_eq());
        self.variant.iter().all(is_same)
    }

    pub(crate) fn describes(&self, group: &Group<'_>) -> bool {
        self.policy.as_deref() == Some(group.policy)
            && self.capacity == group.capacity
            && self.fits(group.variant)
    }
}

impl Results {
    /// Sorts and labels the runs and works out their improvement over the baseline, whatever order they
    /// ended in.
    pub(crate) fn tidy(&mut self) {
        let order: HashMap<String, usize> =
            self.policies().into_iter().map(str::to_owned).zip(0..).collect();
        self.results.sort_by(|a, b| {
            let rest = |row: &Row| (row.capacity, order[&row.policy], row.seed);
            compare_variants(&a.variant, &b.variant).then_with(|| rest(a).cmp(&rest(b)))
        });
        self.label_policies();
        self.compare_with_baseline();
    }

    fn compare_with_baseline(&mut self) {
        let Some(baseline) = &self.baseline else { return };
        let setting = |row: &Row| (row.capacity, row.seed, describe(&row.variant));
        let trusted = self.results.iter().filter(|r| r.policy == *baseline && r.flags.is_empty());
        let ratios: HashMap<_, _> = trusted.map(|row| (setting(row), row.hit_ratio)).collect();
        for row in &mut self.results {
            let base = ratios.get(&setting(row)).filter(|&&base| base > 0.0);
            row.improvement = base.map(|base| (row.hit_ratio - base) / base);
        }
    }

    /// Goes by the stored parameters, so that results of an older release get their labels too.
    fn label_policies(&mut self) {
        let (registry, mut specs) = (Registry::builtin(), HashMap::default());
        for Row { policy, parameters, label, .. } in &mut self.results {
            let spec = specs.entry(&*parameters).or_insert_with(|| registry.parse(parameters).ok());
            *label = spec.as_ref().map_or_else(|| policy.clone(), |spec| spec.label(policy));
            add_once(&mut self.notes, spec.as_ref().and_then(PolicySpec::note).map(str::to_owned));
        }
    }

    /// Whether every seed had the same requests.
    fn is_of_trace(&self) -> bool {
        self.kind == Kind::Replay || self.trace.is_some()
    }

    /// Whether bytes say more than hits do.
    pub(crate) fn sizes_differ(&self) -> bool {
        let differs =
            |row: &Row| row.byte_hit_ratio.is_some_and(|b| (b - row.hit_ratio).abs() > 1e-4);
        self.chosen_runs().any(differs)
    }

    /// The policies that have runs, in the experiment's order.
    pub(crate) fn policies(&self) -> Vec<&str> {
        let listed = self.experiment["policies"].as_array().map_or(&[][..], Vec::as_slice);
        let mut policies: Vec<_> = self.results.iter().map(|row| row.policy.as_str()).collect();
        policies.sort_unstable();
        policies.dedup();
        policies.sort_by_cached_key(|&policy| {
            let place = listed.iter().position(|name| name == policy).unwrap_or(usize::MAX);
            (place, self.results.iter().position(|row| row.policy == policy))
        });
        policies
    }
}

/// Adds those of `more` that `lines` lacks.
pub(crate) fn add_once(lines: &mut Vec<String>, more: impl IntoIterator<Item = String>) {
    for line in more {
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
}

/// Those of `items` that are not among `known`, each once and in their order.
pub(crate) fn besides<T: Ord + Clone>(
    known: impl IntoIterator<Item = T>,
    items: impl Iterator<Item = T>,
) -> Vec<T> {
    let mut seen = BTreeSet::from_iter(known);
    items.filter(|item| seen.insert(item.clone())).collect()
}

/// Such as `a, b and c`. Past `most` items, it says how many more there are.
pub(crate) fn listed(items: impl IntoIterator<Item = impl ToString>, most: usize) -> String {
    let mut items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > most + 1 {
        let more = items.drain(most..).count();
        items.push(format!("{more} more"));
    }
    match items.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// Such as `1 request` and `2 requests`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// To so many significant digits.
pub(crate) fn rounded(number: u64, digits: u32) -> u64 {
    let step = 10u64.pow(number.max(1).ilog10().saturating_sub(digits - 1));
    number.saturating_add(step / 2) / step * step
}

/// To three significant digits, with no zeros at the end of its decimals.
pub(crate) fn brief(number: f64) -> String {
    format!("{number:.2e}").parse().unwrap_or(number).to_string()
}

/// Such as `zipf.s=0.65, window=4`.
pub(crate) fn describe(variant: &Variant) -> String {
    let settings = variant.iter().map(|(name, value)| format!("{name}={}", plain(value)));
    settings.collect::<Vec<_>>().join(", ")
}

/// A value with no quotes around a string.
pub(crate) fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Numbers and quantities by size, then everything else as text.
fn compare(a: &Value, b: &Value) -> Ordering {
    match (quantity::magnitude(a), quantity::magnitude(b)) {
        (Some(a), Some(b)) => a.total_cmp(&b),
        (None, None) => plain(a).cmp(&plain(b)),
        (a, b) => b.is_some().cmp(&a.is_some()),
    }
}

fn compare_variants(a: &Variant, b: &Variant) -> Ordering {
    let mut pairs = a.iter().zip(b).map(|(a, b)| a.0.cmp(b.0).then_with(|| compare(a.1, b.1)));
    pairs.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}
