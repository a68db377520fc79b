//! `auto` in a large store: the shadows see a sample of the names, in as small a share of the
//! capacity, and the leader alone runs the store. A new leader is handed the entries as a new
//! policy is.
//!
//! Waldspurger et al., "Cache Modeling and Optimization using Miniature Simulations".

use super::Settings;
use super::panel::Panel;
use crate::eviction::NO_VICTIM;
use crate::ledger::{Policies, Roster};
use crate::{Candidate, Errors, Eviction, Key, Outcome, Request, Slot, Time};

pub(super) struct Sampled {
    pub(super) panel: Panel,
    settings: Settings,
    /// Keys that mix to less are in the sample.
    bar: u64,
    roster: Roster,
    ruler: usize,
}

impl Sampled {
    pub(super) fn new(settings: &Settings, share: f64, leader: usize) -> Self {
        let Settings { candidates, capacity, seed, .. } = settings;
        let ruler = Policies::new(&candidates[leader], *capacity, *seed);
        Self {
            panel: settings.panel(share, leader),
            settings: settings.clone(),
            bar: (share * u64::MAX as f64) as u64,
            roster: Roster::new(ruler, candidates.iter().any(|spec| spec.needs_names())),
            ruler: leader,
        }
    }

    pub(super) fn inherit_errors(&mut self, errors: Errors) {
        self.roster.earlier_errors = errors;
    }

    #[inline]
    fn is_in_sample(&self, key: Key) -> bool {
        let mixed = (key.0 ^ self.settings.seed).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9) <= self.bar
    }

    /// A shadow that missed what the store had gets the content at once.
    fn hold_contest(&mut self, request: &Request, outcome: Outcome) {
        let roster = &self.roster;
        self.panel.contest(|_, shadow, name| match outcome {
            Outcome::Hit(_) if shadow.request(request) => true,
            Outcome::Hit(slot) => {
                let cached = roster.entries[slot.index()].as_candidate(request.time);
                let faces = &[request.face];
                shadow.fill(&Candidate { name, faces, requests: 1, earlier_hits: 0, ..cached });
                false
            }
            Outcome::Miss => shadow.request(request),
            Outcome::Aggregated => shadow.aggregated(request),
        });
    }

    #[inline]
    fn offer_to_shadows(&mut self, candidate: &Candidate<'_>) {
        if self.is_in_sample(candidate.key) {
            self.panel.shadows.iter_mut().for_each(|shadow| shadow.fill(candidate));
        }
    }
}

impl Eviction for Sampled {
    fn on_name(&mut self, name: &str) {
        name.clone_into(&mut self.panel.name);
        self.roster.policies.on_name(name);
    }

    #[inline]
    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.roster.request(request, outcome);
        if self.is_in_sample(request.key) {
            self.hold_contest(request, outcome);
        }
        if self.roster.waiting() > 0 {
            self.roster.hand_over_some(request.time, &mut |_| String::new());
        } else if self.ruler != self.panel.leader() {
            self.ruler = self.panel.leader();
            let Settings { candidates, capacity, seed, .. } = &self.settings;
            let ruler = Policies::new(&candidates[self.ruler], *capacity, *seed);
            drop(self.roster.replace_policies(ruler));
        }
    }

    #[inline]
    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        self.roster.prepare_to_evict(candidate.time);
        let is_admitted = self.roster.policies.eviction.admit(candidate);
        if !is_admitted {
            self.offer_to_shadows(candidate);
        }
        is_admitted
    }

    /// If the leader names no cached entry, the store counts the fault and chooses.
    #[inline]
    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, needed: u64, now: Time) -> Slot {
        self.roster.evict(newcomer, needed, now).unwrap_or(NO_VICTIM)
    }

    #[inline]
    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.offer_to_shadows(candidate);
        self.roster.insert(slot, candidate, 0);
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.offer_to_shadows(candidate);
        self.roster.refresh(slot, candidate);
    }

    fn on_erase(&mut self, slot: Slot) {
        let key = self.roster.entries[slot.index()].key;
        self.roster.erase(slot);
        self.panel.shadows.iter_mut().for_each(|shadow| shadow.erase(key));
    }

    fn likely_victim(&self) -> Option<Slot> {
        self.roster.policies.eviction.likely_victim()
    }

    fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        self.roster.foresee(key, slot);
        if self.is_in_sample(key) {
            self.panel.foresee(key);
        }
    }

    fn errors(&self) -> Errors {
        self.roster.errors().and(self.panel.errors())
    }
}
