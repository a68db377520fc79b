//! How a policy says which of its settings cannot take effect.

use super::parameter::Parameter;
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
pub(crate) type Caveat = fn(&Given<'_>, &Surroundings) -> Option<String>;

/// A policy's parameters, each with its value in canonical spelling.
pub(crate) struct Given<'a>(pub(super) Vec<(&'a Parameter, String)>);

impl Given<'_> {
    pub(crate) fn value(&self, name: &str) -> &str {
        self.0.iter().find(|(parameter, _)| parameter.name() == name).map_or("", |(_, value)| value)
    }

    /// Says that those of `names` that were changed from their defaults do nothing.
    pub(crate) fn in_vain(&self, names: &[&str], reason: &str) -> Option<String> {
        let changed = self.0.iter().filter(|(parameter, value)| value != parameter.default_value());
        let changed = changed.map(|(parameter, _)| parameter.name());
        let changed: Vec<_> = changed.filter(|name| names.contains(name)).collect();
        let verb = if changed.len() == 1 { "has" } else { "have" };
        (!changed.is_empty())
            .then(|| format!("{} {verb} no effect {reason}", changed.join(" and ")))
    }
}
