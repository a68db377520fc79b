//! A `pitstop.Placement` as a placement.

use pitstop::cs::{self, Candidate, Errors, Face, Key, Outcome, Setup, Slot, Time};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::hooks::{Hook, Hooks, Instance};
use crate::registry::Class;
use crate::views::{Path, Request};

struct Own {
    keep: Hook,
    bid: Hook,
}

pub(crate) struct Placement {
    instance: Instance<Own>,
    /// The latest, which a bid is for.
    request: (cs::Request, bool),
}

impl Placement {
    pub(crate) fn new(class: &Class, setup: &Setup<'_>) -> Self {
        Self {
            instance: Instance::new(class, setup, |hook| Own {
                keep: hook("keep"),
                bid: hook("bid"),
            }),
            request: (cs::Request::new(Key(0), Face(0), Time(0)), false),
        }
    }
}

impl cs::Placement for Placement {
    fn on_name(&mut self, name: &str) {
        self.instance.on_name(name);
    }

    fn on_request(&mut self, request: &cs::Request, outcome: Outcome) {
        self.request = (*request, outcome == Outcome::Aggregated);
        self.instance.call(|py, hooks, _| hooks.on_request(py, request, outcome));
    }

    fn bid(&mut self, key: Key, distance: u32) -> Option<f64> {
        self.instance.own()?.bid.as_ref()?;
        let (mut asked, aggregated) = self.request;
        // A shadow bids only when the content comes.
        asked.key = key;
        self.instance.call(|py, hooks, own| {
            let Some(bid) = &own.bid else { return Ok(None) };
            let request = Request::new(py, &hooks.name, &asked, aggregated);
            match bid.bind(py).call1((request, distance))?.extract::<Option<f64>>()? {
                Some(score) if !score.is_finite() => Err(PyValueError::new_err(format!(
                    "bid() returned {score}, which is not finite"
                ))),
                score => Ok(score),
            }
        })?
    }

    fn keep(&mut self, content: &Candidate<'_>, path: &cs::Path, has_room: bool) -> bool {
        let cs::Path { from_source, to_consumer, won_bid, .. } = *path;
        let ask = |py: Python<'_>, hooks: &mut Hooks, own: &Own| {
            let (entry, Some(keep)) = (hooks.arrive(py, content)?, &own.keep) else {
                return Ok(true);
            };
            let path = Path { from_source, to_consumer, won_bid, has_room };
            hooks.decide(keep.bind(py).call1((entry, path)), "keep")
        };
        self.instance.call(ask).unwrap_or(true)
    }

    fn on_insert(&mut self, slot: Slot, content: &Candidate<'_>) {
        self.instance.call(|py, hooks, _| hooks.insert(py, slot, content));
    }

    fn on_remove(&mut self, slot: Slot) {
        self.instance.call(|py, hooks, _| hooks.remove(py, slot));
    }

    fn errors(&self) -> Errors {
        self.instance.errors.clone()
    }
}
