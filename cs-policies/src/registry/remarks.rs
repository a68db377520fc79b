//! What must be said beside a policy's results.

use super::{About, PolicySpec, Setup};
use crate::Capacity;

/// Where a policy runs, as far as that decides whether its settings can take effect.
/// A field is `true` where the thing is so, or may be.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Surroundings {
    /// The largest that it is given.
    pub capacity: Capacity,
    /// Whether a path has other routers for a placement to choose among.
    pub has_other_routers: bool,
    pub sizes_differ: bool,
    pub has_fetch_times: bool,
}

impl Surroundings {
    /// A network with traffic that has everything.
    pub fn new(capacity: Capacity) -> Self {
        Self { capacity, has_other_routers: true, sizes_differ: true, has_fetch_times: true }
    }
}

/// Says what cannot take effect, if anything.
pub(crate) type Caveat = fn(&Setup<'_>, &Surroundings) -> Option<String>;

/// A choice that makes a policy more Pitstop's work than its paper's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Departure {
    pub(crate) parameter: &'static str,
    pub(crate) value: &'static str,
    /// Follows the policy's name wherever a figure is shown.
    pub(crate) label: &'static str,
    pub(crate) note: &'static str,
}

impl About {
    pub(crate) fn caveat(mut self, caveat: Caveat) -> Self {
        self.caveats.push(caveat);
        self
    }

    pub(crate) fn departure(self, departure: Departure) -> Self {
        Self { departure: Some(departure), ..self }
    }
}

impl Setup<'_> {
    /// For a [`Caveat`]: those of `names` that were changed from their defaults do nothing.
    pub(crate) fn in_vain(&self, names: &[&str], reason: &str) -> Option<String> {
        let changed: Vec<_> = names.iter().copied().filter(|name| self.is_changed(name)).collect();
        let verb = if changed.len() == 1 { "has" } else { "have" };
        (!changed.is_empty())
            .then(|| format!("{} {verb} no effect {reason}", changed.join(" and ")))
    }
}

impl PolicySpec {
    fn departure(&self) -> Option<Departure> {
        let [(about, setup), _] = self.setups(Capacity::Entries(0));
        about.departure.filter(|departure| setup.choice(departure.parameter) == departure.value)
    }

    /// `name`, marked if readers could take the policy's figures for those of its paper.
    pub fn label(&self, name: &str) -> String {
        self.departure().map_or_else(|| name.to_owned(), |it| format!("{name} ({})", it.label))
    }

    /// What the mark in its [`label`](Self::label) means.
    pub fn note(&self) -> Option<&'static str> {
        self.departure().map(|departure| departure.note)
    }

    /// A sentence for each of its settings that cannot take effect in `surroundings`.
    pub fn caveats(&self, surroundings: &Surroundings) -> Vec<String> {
        let mut found = Vec::new();
        // A placement that comes with the eviction policy is no setting of the user's.
        let chosen = if self.has_own_placement() { 1 } else { 2 };
        for (about, setup) in self.setups(surroundings.capacity).into_iter().take(chosen) {
            let causes = about.caveats.iter().filter_map(|caveat| caveat(&setup, surroundings));
            found.extend(causes.map(|cause| format!("{self}: {cause}.")));
        }
        found
    }
}
