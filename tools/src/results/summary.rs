//! Runs that differ only in their seed, taken together.

use foldhash::HashMap;
use pitstop_cs::Capacity;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::measure::{self, Measure};
use super::{Estimate, Results, Row, Variant, describe};

/// The runs of one policy at one capacity in one variant.
#[derive(Debug)]
pub(crate) struct Group<'a> {
    pub(crate) policy: &'a str,
    pub(crate) capacity: Capacity,
    pub(crate) variant: &'a Variant,
    /// Whether the policy knows the future, and so competes with no other.
    pub(crate) is_oracle: bool,
    /// The runs with no flag, which alone make the means.
    pub(crate) trusted: Vec<&'a Row>,
    pub(crate) flagged: Vec<&'a Row>,
}

impl Group<'_> {
    pub(crate) fn estimate(&self, measure: &Measure) -> Option<Estimate> {
        Estimate::of(self.trusted.iter().filter_map(|row| measure.of(row)))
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
        map.serialize_entry("capacity", &self.capacity)?;
        map.serialize_entry("variant", self.variant)?;
        map.serialize_entry("runs", &self.trusted.len())?;
        map.serialize_entry("flagged_runs", &self.flagged.len())?;
        for measure in &measure::ALL {
            map.serialize_entry(measure.key, &self.estimate(measure))?;
        }
        map.end()
    }
}

impl Results {
    /// The groups, in the order of their first runs.
    pub(crate) fn summary(&self) -> Vec<Group<'_>> {
        let mut groups = Vec::new();
        let mut places = HashMap::default();
        for row in &self.results {
            let Row { policy, capacity, variant, parameters, .. } = row;
            let place = *places.entry((policy, capacity, describe(variant))).or_insert_with(|| {
                let is_oracle = parameters.split([':', '+']).next() == Some("belady");
                let (trusted, flagged) = (Vec::new(), Vec::new());
                groups.push(Group {
                    policy,
                    capacity: *capacity,
                    variant,
                    is_oracle,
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
