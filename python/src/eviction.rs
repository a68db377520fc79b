//! A `pitstop.Policy` as an eviction policy.

use pitstop::cs::{Candidate, Errors, Eviction, Outcome, Request, Setup, Slot, Time};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::hooks::{Hook, Hooks, Instance, tell};
use crate::registry::Class;
use crate::views::Entry;

/// The store then takes any entry, and tells the policy of that.
const NO_VICTIM: Slot = Slot(u32::MAX);

struct Own {
    victim: Hook,
    admit: Hook,
    on_refresh: Hook,
}

pub(crate) struct Policy(Instance<Own>);

impl Policy {
    pub(crate) fn new(class: &Class, setup: &Setup<'_>) -> Self {
        Self(Instance::new(class, setup, |hook| Own {
            victim: hook("victim"),
            admit: hook("admit"),
            on_refresh: hook("on_refresh"),
        }))
    }
}

fn slot_of(victim: &Bound<'_, PyAny>, hooks: &Hooks) -> PyResult<Slot> {
    let slot = victim.cast::<Entry>().ok().and_then(|entry| entry.get().slot());
    match slot.filter(|&slot| hooks.entry(slot).is_some_and(|own| own.is(victim))) {
        Some(slot) => Ok(slot),
        None => Err(PyValueError::new_err(format!(
            "victim() returned {}, which is no cached entry; return one that on_insert was given \
             and on_remove was not",
            victim.repr()?
        ))),
    }
}

impl Eviction for Policy {
    fn on_name(&mut self, name: &str) {
        self.0.on_name(name);
    }

    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        self.0.call(|py, hooks, _| hooks.on_request(py, request, outcome));
    }

    fn admit(&mut self, content: &Candidate<'_>) -> bool {
        let ask = |py: Python<'_>, hooks: &mut Hooks, own: &Own| {
            let (entry, Some(admit)) = (hooks.arrive(py, content)?, &own.admit) else {
                return Ok(true);
            };
            hooks.decide(admit.bind(py).call1((entry,)), "admit")
        };
        self.0.call(ask).unwrap_or(true)
    }

    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, needed: u64, now: Time) -> Slot {
        let mut chosen = NO_VICTIM;
        self.0.call(|py, hooks, own| {
            let newcomer = newcomer.map(|content| hooks.newcomer(py, content)).transpose()?;
            hooks.store.get().make_room(newcomer, needed, now);
            let Some(victim) = &own.victim else { return Ok(()) };
            chosen = slot_of(&victim.bind(py).call0()?, hooks)?;
            hooks.remove(py, chosen)
        });
        chosen
    }

    fn on_insert(&mut self, slot: Slot, content: &Candidate<'_>) {
        self.0.call(|py, hooks, _| hooks.insert(py, slot, content));
    }

    fn on_refresh(&mut self, slot: Slot, content: &Candidate<'_>) {
        self.0.call(|py, hooks, own| {
            let Some(entry) = hooks.entry(slot) else { return Ok(()) };
            entry.get().renew(content);
            hooks.store.get().now.set(content.time.0);
            tell(py, &own.on_refresh, entry)
        });
    }

    fn on_erase(&mut self, slot: Slot) {
        self.0.call(|py, hooks, _| hooks.remove(py, slot));
    }

    /// There is no telling whether it reads `distance`, which would else be 1 without a word.
    fn needs_path(&self) -> bool {
        true
    }

    fn errors(&self) -> Errors {
        self.0.errors.clone()
    }
}
