//! What varies along a plot's x axis.

use pitstop_cs::Capacity;

use super::settings::{capacity_of, joined, split_by};
use crate::results::quantity::{Unit, magnitude};
use crate::results::{Group, Results, brief, describe, plain};

const MAX_SWEPT_AXES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sweep<'a> {
    Capacity,
    Setting(&'a str),
}

impl<'a> Sweep<'a> {
    /// Those that have several numeric values while all else is fixed.
    pub(super) fn all(results: &'a Results, groups: &[Group<'_>]) -> Vec<Self> {
        let has_one_unit = |name: &&str| {
            Unit::shared_by(groups.iter().filter_map(|group| group.variant.get(*name))).is_some()
        };
        let settings = results.swept().into_iter().filter(has_one_unit).take(MAX_SWEPT_AXES);
        let varies = |sweep: &Self| {
            groups.iter().all(|group| sweep.tick(group).is_some())
                && sweep.panels(groups).iter().any(|panel| sweep.ticks(panel).len() > 1)
        };
        [Self::Capacity].into_iter().chain(settings.map(Self::Setting)).filter(varies).collect()
    }

    pub(super) fn tick(self, group: &Group<'_>) -> Option<(f64, String)> {
        let Self::Setting(name) = self else {
            let label = group.show_capacity("");
            let size = group.capacity.to_string();
            let label = label.replacen(&size, &short_size(group.capacity), 1);
            return Some((group.capacity.limit() as f64, label));
        };
        group.variant.get(name).and_then(|value| Some((magnitude(value)?, plain(value))))
    }

    /// Rising, and each once.
    pub(super) fn ticks(self, panel: &[&Group<'_>]) -> Vec<(f64, String)> {
        let mut ticks: Vec<_> = panel.iter().filter_map(|group| self.tick(group)).collect();
        ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
        ticks.dedup_by_key(|tick| tick.0);
        ticks
    }

    /// The groups of each plot. Entries and bytes never share an axis.
    pub(super) fn panels<'g>(self, groups: &'g [Group<'g>]) -> Vec<Vec<&'g Group<'g>>> {
        split_by(groups, |group| format!("{} {}", self.names(group).0, self.fixed(group)))
    }

    /// What is the same all through a plot.
    pub(super) fn fixed(self, group: &Group<'_>) -> String {
        let Self::Setting(name) = self else { return describe(group.variant) };
        let others = group.variant.clone().into_iter().filter(|(other, _)| other != name);
        // What a share comes to may change along the axis.
        let total = if group.is_total { " in all" } else { "" };
        let share = group.share().map(|share| format!("{share} of the catalogue{total}"));
        joined(&share.unwrap_or_else(|| capacity_of(group)), &describe(&others.collect()))
    }

    /// As a caption has it, and as the axis has it.
    pub(super) fn names(self, group: &Group<'_>) -> (&'a str, String) {
        let (name, unit) = match (self, group.capacity) {
            (Self::Setting(name), _) => return (name, name.to_owned()),
            (_, Capacity::Bytes(_)) => ("capacity in bytes", "bytes"),
            (_, Capacity::Entries(_)) => ("capacity", "entries"),
        };
        let what = if group.is_total { "Capacity of the whole network" } else { "Capacity" };
        (name, format!("{what} ({unit})"))
    }
}

/// A share of a catalogue's bytes is seldom a round number, and its digits would crowd the axis.
fn short_size(capacity: Capacity) -> String {
    let (exact, bytes) = (capacity.to_string(), capacity.limit() as f64);
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    match (capacity, units.into_iter().find(|unit| bytes >= unit.0)) {
        (Capacity::Bytes(_), Some((scale, unit)))
            if exact.matches(char::is_numeric).count() > 4 =>
        {
            format!("{}{unit}", brief(bytes / scale))
        }
        _ => exact,
    }
}
