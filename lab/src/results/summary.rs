//! Runs that differ only in their seed, taken together.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use pitstop_cs::Capacity;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::measure::{self, Measure, RECOVERY};
use super::{Estimate, Results, Row, Variant, brief, describe};

/// The runs of one policy at one capacity in one variant.
#[derive(Debug)]
#[non_exhaustive]
pub struct Group<'a> {
    pub policy: &'a str,
    /// The policy as it is shown.
    pub label: &'a str,
    pub capacity: Capacity,
    /// The share of the catalogue, if the capacity was given as one.
    pub capacity_share: Option<f64>,
    pub(crate) is_total: bool,
    pub variant: &'a Variant,
    /// Whether the policy knows the future, and so competes with no other.
    pub(crate) is_oracle: bool,
    is_of_trace: bool,
    has_shifts: bool,
    /// The runs with no flag, which alone make the means.
    pub trusted: Vec<&'a Row>,
    pub flagged: Vec<&'a Row>,
}

impl Group<'_> {
    /// The mean of the field of [`Row`] that has this name, if every trusted run has it.
    pub fn mean(&self, measure: &str) -> Option<Estimate> {
        self.estimate(measure::named(measure)?)
    }

    /// The mean over all trusted runs. Where some lack the figure, as one that never recovered
    /// does, the mean of the rest would flatter the policy, so there is none.
    pub(crate) fn estimate(&self, measure: &Measure) -> Option<Estimate> {
        let values: Option<Vec<_>> = self.trusted.iter().map(|row| measure.of(row)).collect();
        let estimate = Estimate::of(values?)?;
        // Seeds that repeat one run say nothing of its certainty.
        let ci95 = estimate.ci95.filter(|&half| half > 0.0 || !self.is_of_trace);
        Some(Estimate { ci95, ..estimate })
    }

    /// How many trusted runs lack a figure that they should have.
    pub(super) fn lacking(&self, measure: &Measure) -> usize {
        let lacking = self.trusted.iter().filter(|row| measure.of(row).is_none()).count();
        let is_expected = self.has_shifts && measure.key == RECOVERY.key;
        if is_expected || lacking < self.trusted.len() { lacking } else { 0 }
    }

    /// The mean as a table's cell, or why there is none.
    pub(crate) fn show(&self, measure: &Measure, with_interval: bool) -> String {
        let word = if measure.key == RECOVERY.key { "never" } else { "none" };
        match (self.estimate(measure), self.lacking(measure)) {
            (Some(estimate), _) if with_interval => measure.show_estimate(estimate),
            (Some(estimate), _) => measure.show_mean(estimate),
            (None, 0) => String::new(),
            (None, lacking) => format!("{word} in {lacking} of {}", self.trusted.len()),
        }
    }

    /// Such as `2%`.
    pub(crate) fn share(&self) -> Option<String> {
        self.capacity_share.map(|share| format!("{}%", brief(share * 100.0)))
    }

    /// Such as `200` or `200 (2%)`, with `unit` after the number.
    pub(crate) fn show_capacity(&self, unit: &str) -> String {
        let share = self.share().map(|share| format!(" ({share})"));
        format!("{}{unit}{}", self.capacity, share.unwrap_or_default())
    }

    /// Adds the estimate of each of `measures`, and `runs_without`.
    pub(super) fn serialize_means<M: SerializeMap>(
        &self,
        measures: impl Iterator<Item = &'static Measure>,
        map: &mut M,
    ) -> Result<(), M::Error> {
        let mut lacking = BTreeMap::new();
        for measure in measures {
            map.serialize_entry(measure.key, &self.estimate(measure))?;
            lacking.insert(measure.key, self.lacking(measure));
        }
        lacking.retain(|_, runs| *runs > 0);
        map.serialize_entry("runs_without", &lacking)
    }

    /// Such as `capacity 10, zipf.s=0.65`.
    pub(super) fn setting(&self) -> String {
        self.trusted.iter().chain(&self.flagged).next().map(|row| row.setting()).unwrap_or_default()
    }

    /// The policies that `auto` ended on.
    pub(crate) fn following(&self) -> String {
        let mut leaders: Vec<_> =
            self.trusted.iter().filter_map(|row| row.following.as_deref()).collect();
        leaders.sort_unstable();
        leaders.dedup();
        leaders.join(", ")
    }
}

impl Serialize for Group<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("policy", self.policy)?;
        map.serialize_entry("label", self.label)?;
        map.serialize_entry("capacity", &self.capacity)?;
        map.serialize_entry("capacity_share", &self.capacity_share)?;
        map.serialize_entry("variant", self.variant)?;
        map.serialize_entry("runs", &self.trusted.len())?;
        map.serialize_entry("flagged_runs", &self.flagged.len())?;
        self.serialize_means(measure::ALL.iter(), &mut map)?;
        map.end()
    }
}

impl Results {
    /// The groups, in the order of their first runs.
    pub fn summary(&self) -> Vec<Group<'_>> {
        let mut groups = Vec::new();
        let mut places = HashMap::default();
        // The shifts of a group of consumers show only in that some run recovered from one.
        let recovered = self.results.iter().filter(|r| RECOVERY.of(r).is_some());
        let shifted: BTreeSet<_> = recovered.map(|row| describe(&row.variant)).collect();
        for row in self.chosen_runs() {
            let Row { policy, capacity, variant, parameters, .. } = row;
            let place = *places.entry((policy, capacity, describe(variant))).or_insert_with(|| {
                let is_oracle =
                    matches!(parameters.split([':', '+']).next(), Some("belady" | "belady-size"));
                let (trusted, flagged) = (Vec::new(), Vec::new());
                groups.push(Group {
                    policy,
                    label: row.shown_as(),
                    capacity: *capacity,
                    capacity_share: row.capacity_share,
                    is_total: self.capacities_are_totals,
                    variant,
                    is_oracle,
                    is_of_trace: self.is_of_trace(),
                    has_shifts: !self.shifts.is_empty() || shifted.contains(&describe(variant)),
                    trusted,
                    flagged,
                });
                groups.len() - 1
            });
            let Group { trusted, flagged, .. } = &mut groups[place];
            if row.flags.is_empty() { trusted } else { flagged }.push(row);
        }
        groups
    }

    /// The names of the swept settings.
    pub(crate) fn swept(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for name in self.results.iter().flat_map(|row| row.variant.keys()) {
            if !names.contains(&name.as_str()) {
                names.push(name.as_str());
            }
        }
        names
    }
}
