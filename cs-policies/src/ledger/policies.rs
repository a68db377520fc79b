//! A store's eviction policy with its placement.

use crate::{Candidate, Capacity, Errors, Eviction, Placement, PolicySpec, Slot};

pub(super) struct Policies {
    pub(super) eviction: Box<dyn Eviction>,
    /// `None` where the eviction policy is its own placement.
    pub(super) placement: Option<Box<dyn Placement>>,
    pub(super) needs_path: bool,
    pub(super) needs_names: bool,
}

impl Policies {
    pub(super) fn new(spec: &PolicySpec, capacity: Capacity, seed: u64) -> Self {
        let mut eviction = spec.build_eviction(capacity, seed);
        let shared = spec.has_own_placement() && eviction.as_placement().is_some();
        let placement = (!shared).then(|| spec.build_placement(capacity, seed));
        let (needs_path, needs_names) = (eviction.needs_path(), spec.needs_names());
        let mut policies = Self { eviction, placement, needs_path, needs_names };
        policies.needs_path |= policies.placement().is_some_and(|p| p.needs_path());
        policies
    }

    #[inline]
    pub(super) fn placement(&mut self) -> Option<&mut dyn Placement> {
        match &mut self.placement {
            Some(placement) => Some(placement.as_mut()),
            None => self.eviction.as_placement(),
        }
    }

    #[inline]
    pub(super) fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.eviction.on_insert(slot, candidate);
        if let Some(placement) = self.placement() {
            placement.on_insert(slot, candidate);
        }
    }

    pub(super) fn errors(&self) -> Errors {
        self.eviction
            .errors()
            .and(self.placement.as_ref().map(|it| it.errors()).unwrap_or_default())
    }
}
