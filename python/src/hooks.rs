//! What an eviction policy and a placement in Python share: the object's methods, and its entries.

use std::sync::Arc;

use pitstop::cs::{self, Candidate, Errors, Outcome, Setup, Slot, Time};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::registry::Class;
use crate::session::Session;
use crate::views::{Entry, Request, Store};

/// A method that the class has. Those that it lacks cost nothing.
pub(crate) type Hook = Option<Py<PyAny>>;

/// An instance of a Python class, whose exceptions are counted.
pub(crate) struct Instance<Own> {
    name: &'static str,
    session: Arc<Session>,
    pub(crate) errors: Errors,
    /// `None` if its constructor failed.
    state: Option<(Hooks, Own)>,
}

impl<Own> Instance<Own> {
    /// `own` picks the methods that only its kind has.
    pub(crate) fn new(
        class: &Class,
        setup: &Setup<'_>,
        own: impl FnOnce(&dyn Fn(&str) -> Hook) -> Own,
    ) -> Self {
        let (session, mut errors) = (class.session.clone(), Errors::default());
        let state = session.call(class.name, &mut errors, |py| {
            let store = Py::new(py, Store::new(setup))?;
            let methods = class.build(py, setup, &store)?.cast_into::<PyDict>()?;
            let hook = |name: &str| methods.get_item(name).ok().flatten().map(Bound::unbind);
            Ok((Hooks::new(store, &hook), own(&hook)))
        });
        Self { name: class.name, session, errors, state }
    }

    #[inline]
    pub(crate) fn call<T>(
        &mut self,
        work: impl FnOnce(Python<'_>, &mut Hooks, &Own) -> PyResult<T>,
    ) -> Option<T> {
        let (hooks, own) = self.state.as_mut()?;
        self.session.call(self.name, &mut self.errors, |py| work(py, hooks, own))
    }

    pub(crate) fn own(&self) -> Option<&Own> {
        self.state.as_ref().map(|(_, own)| own)
    }

    #[inline]
    pub(crate) fn on_name(&mut self, name: &str) {
        if let Some((hooks, _)) = &mut self.state {
            name.clone_into(&mut hooks.name);
        }
    }
}

pub(crate) struct Hooks {
    pub(crate) store: Py<Store>,
    on_hit: Hook,
    on_miss: Hook,
    on_insert: Hook,
    on_remove: Hook,
    /// By slot.
    entries: Vec<Option<Py<Entry>>>,
    /// What was last offered, and when, unless it has been cached or refused.
    newcomer: Option<(Py<Entry>, Time)>,
    serial: u64,
    /// Of the latest request.
    pub(crate) name: String,
}

#[inline]
pub(crate) fn tell(py: Python<'_>, hook: &Hook, entry: &Py<Entry>) -> PyResult<()> {
    hook.as_ref().map_or(Ok(()), |hook| hook.call1(py, (entry,)).map(drop))
}

impl Hooks {
    fn new(store: Py<Store>, hook: &dyn Fn(&str) -> Hook) -> Self {
        Self {
            store,
            on_hit: hook("on_hit"),
            on_miss: hook("on_miss"),
            on_insert: hook("on_insert"),
            on_remove: hook("on_remove"),
            entries: Vec::new(),
            newcomer: None,
            serial: 0,
            name: String::new(),
        }
    }

    #[inline]
    pub(crate) fn entry(&self, slot: Slot) -> Option<&Py<Entry>> {
        self.entries.get(slot.index())?.as_ref()
    }

    #[inline]
    pub(crate) fn on_request(
        &self,
        py: Python<'_>,
        asked: &cs::Request,
        outcome: Outcome,
    ) -> PyResult<()> {
        self.store.get().now.set(asked.time.0);
        self.store.get().face.set(asked.face.0);
        match (outcome, &self.on_miss) {
            (Outcome::Hit(slot), _) => self.entry(slot).map_or(Ok(()), |entry| {
                entry.get().hit(asked);
                tell(py, &self.on_hit, entry)
            }),
            (_, Some(on_miss)) => {
                let request = Request::new(py, &self.name, asked, outcome == Outcome::Aggregated);
                on_miss.call1(py, (request,)).map(drop)
            }
            (_, None) => Ok(()),
        }
    }

    /// The entry for content that has just arrived.
    #[inline]
    pub(crate) fn arrive(
        &mut self,
        py: Python<'_>,
        content: &Candidate<'_>,
    ) -> PyResult<Py<Entry>> {
        self.store.get().now.set(content.time.0);
        self.serial += 1;
        let entry = Py::new(py, Entry::new(self.serial, content))?;
        self.newcomer = Some((entry.clone_ref(py), content.time));
        Ok(entry)
    }

    /// The entry that [`arrive`](Self::arrive) made for `content`, or else a new one.
    #[inline]
    pub(crate) fn newcomer(
        &mut self,
        py: Python<'_>,
        content: &Candidate<'_>,
    ) -> PyResult<Py<Entry>> {
        // It may be left from an earlier offer, which another policy refused.
        match &self.newcomer {
            Some((entry, time)) if (entry.get().key, *time) == (content.key.0, content.time) => {
                Ok(entry.clone_ref(py))
            }
            _ => self.arrive(py, content),
        }
    }

    /// Reads what `method` said of the newcomer, and forgets that if it is refused.
    #[inline]
    pub(crate) fn decide(
        &mut self,
        answer: PyResult<Bound<'_, PyAny>>,
        method: &str,
    ) -> PyResult<bool> {
        let takes = answer.and_then(|answer| {
            if answer.is_none() {
                let cause = format!("{method}() returned None, not True or False");
                return Err(pyo3::exceptions::PyTypeError::new_err(cause));
            }
            answer.is_truthy()
        });
        if let Ok(false) = takes {
            self.newcomer = None;
        }
        takes
    }

    #[inline]
    pub(crate) fn insert(
        &mut self,
        py: Python<'_>,
        slot: Slot,
        content: &Candidate<'_>,
    ) -> PyResult<()> {
        let entry = self.newcomer(py, content)?;
        entry.get().set_slot(Some(slot));
        self.newcomer = None;
        self.entries.resize_with(self.entries.len().max(slot.index() + 1), || None);
        tell(py, &self.on_insert, self.entries[slot.index()].insert(entry))
    }

    #[inline]
    pub(crate) fn remove(&mut self, py: Python<'_>, slot: Slot) -> PyResult<()> {
        let Some(entry) = self.entries.get_mut(slot.index()).and_then(Option::take) else {
            return Ok(());
        };
        entry.get().set_slot(None);
        tell(py, &self.on_remove, &entry)
    }
}
