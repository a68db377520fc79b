//! A store's eviction policy with its placement.

use crate::{Candidate, Capacity, Errors, Eviction, Outcome, Placement, PolicySpec, Request, Slot};

pub(crate) struct Policies {
    pub(crate) eviction: Box<dyn Eviction>,
    /// `None` where the eviction policy is its own placement.
    pub(crate) placement: Option<Box<dyn Placement>>,
    pub(crate) needs_path: bool,
    pub(crate) needs_names: bool,
}

impl Policies {
    pub(crate) fn new(spec: &PolicySpec, capacity: Capacity, seed: u64) -> Self {
        let mut eviction = spec.build_eviction(capacity, seed);
        let shared = spec.has_own_placement() && eviction.as_placement().is_some();
        let placement = (!shared).then(|| spec.build_placement(capacity, seed));
        let (needs_path, needs_names) = (eviction.needs_path(), spec.needs_names());
        let mut policies = Self { eviction, placement, needs_path, needs_names };
        policies.needs_path |= policies.placement().is_some_and(|p| p.needs_path());
        policies
    }

    #[inline]
    pub(crate) fn placement(&mut self) -> Option<&mut dyn Placement> {
        match &mut self.placement {
            Some(placement) => Some(placement.as_mut()),
            None => self.eviction.as_placement(),
        }
    }

    #[inline]
    pub(crate) fn on_name(&mut self, name: &str) {
        if !self.needs_names {
            return;
        }
        self.eviction.on_name(name);
        if let Some(placement) = &mut self.placement {
            placement.on_name(name);
        }
    }

    #[inline]
    pub(crate) fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.eviction.on_request(request, outcome);
        if let Some(placement) = self.placement() {
            placement.on_request(request, outcome);
        }
    }

    #[inline]
    pub(crate) fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.eviction.on_insert(slot, candidate);
        if let Some(placement) = self.placement() {
            placement.on_insert(slot, candidate);
        }
    }

    pub(crate) fn errors(&self) -> Errors {
        self.eviction
            .errors()
            .and(self.placement.as_ref().map(|it| it.errors()).unwrap_or_default())
    }
}
