//! What a Python policy sees. Times are in seconds.
//!
//! The classes are frozen, since PyO3 would else lock the bus for every hash and every hit.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pitstop::cs::{self, Candidate, Capacity, Setup, Slot, Time};
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;
use pyo3::types::{PyString, PyTuple};
use smallvec::SmallVec;

fn seconds(time: Time) -> f64 {
    time.0 as f64 / 1e9
}

/// A number that Pitstop changes while Python can see it.
#[derive(Default)]
pub(crate) struct Number(AtomicU64);

impl Number {
    /// For one that may be absent.
    const NONE: u64 = u64::MAX;

    #[inline]
    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    #[inline]
    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    fn present(&self) -> Option<u64> {
        Some(self.get()).filter(|&value| value != Self::NONE)
    }
}

fn lock<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Content that is cached, or could be. It is one object from its arrival to its removal.
#[pyclass(frozen, dict, module = "pitstop")]
#[repr(C)] // What a hit touches stays together.
pub(crate) struct Entry {
    /// Its hash and its order, which so are the same in every run.
    serial: u64,
    hits: Number,
    next_use: Number,
    /// While it is cached.
    slot: Number,
    #[pyo3(get)]
    pub(crate) key: u64,
    name: SmallVec<[u8; 24]>,
    arrival: Mutex<Arrival>,
}

struct Arrival {
    size: u64,
    time: Time,
    requests: u32,
    distance: u32,
    faces: SmallVec<[u64; 1]>,
    fetch_time: Option<Duration>,
    fresh_for: Option<Duration>,
}

impl Arrival {
    #[inline]
    fn of(content: &Candidate<'_>) -> Self {
        let Candidate { size, time, requests, distance, fetch_time, fresh_for, .. } = *content;
        let faces = content.faces.iter().map(|face| face.0).collect();
        Self { size, time, requests, distance, faces, fetch_time, fresh_for }
    }
}

impl Entry {
    #[inline]
    pub(crate) fn new(serial: u64, content: &Candidate<'_>) -> Self {
        Self {
            serial,
            hits: Number(u64::from(content.earlier_hits).into()),
            next_use: Number(content.next_use.unwrap_or(Number::NONE).into()),
            slot: Number(Number::NONE.into()),
            key: content.key.0,
            name: SmallVec::from_slice(content.name.as_bytes()),
            arrival: Mutex::new(Arrival::of(content)),
        }
    }

    /// Takes what is known of a new arrival of its content.
    #[inline]
    pub(crate) fn renew(&self, content: &Candidate<'_>) {
        self.next_use.set(content.next_use.unwrap_or(Number::NONE));
        *lock(&self.arrival) = Arrival::of(content);
    }

    #[inline]
    pub(crate) fn hit(&self, request: &cs::Request) {
        self.hits.set(self.hits.get() + 1);
        self.next_use.set(request.next_use.unwrap_or(Number::NONE));
    }

    #[inline]
    pub(crate) fn slot(&self) -> Option<Slot> {
        self.slot.present().map(|slot| Slot(slot as u32))
    }

    #[inline]
    pub(crate) fn set_slot(&self, slot: Option<Slot>) {
        self.slot.set(slot.map_or(Number::NONE, |slot| slot.0.into()));
    }
}

#[pymethods]
impl Entry {
    #[getter]
    fn name(&self) -> &str {
        str::from_utf8(&self.name).unwrap_or_default()
    }

    #[getter]
    fn hits(&self) -> u64 {
        self.hits.get()
    }

    #[getter]
    fn next_use(&self) -> Option<u64> {
        self.next_use.present()
    }

    #[getter]
    fn size(&self) -> u64 {
        lock(&self.arrival).size
    }

    #[getter]
    fn time(&self) -> f64 {
        seconds(lock(&self.arrival).time)
    }

    #[getter]
    fn requests(&self) -> u32 {
        lock(&self.arrival).requests
    }

    #[getter]
    fn distance(&self) -> u32 {
        lock(&self.arrival).distance
    }

    #[getter]
    fn faces<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let faces = lock(&self.arrival).faces.clone();
        PyTuple::new(py, faces)
    }

    #[getter]
    fn fetch_time(&self) -> Option<f64> {
        lock(&self.arrival).fetch_time.as_ref().map(Duration::as_secs_f64)
    }

    #[getter]
    fn fresh_for(&self) -> Option<f64> {
        lock(&self.arrival).fresh_for.as_ref().map(Duration::as_secs_f64)
    }

    fn __hash__(&self) -> u64 {
        self.serial
    }

    /// An entry equals only itself, and is less than those that came later.
    fn __richcmp__(&self, other: &Self, test: CompareOp) -> bool {
        test.matches((self.serial, &raw const *self).cmp(&(other.serial, &raw const *other)))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("Entry({}, size={})", PyString::new(py, self.name()).repr()?, self.size()))
    }
}

/// A request that the store could not answer.
#[pyclass(frozen, get_all, module = "pitstop")]
pub(crate) struct Request {
    name: Py<PyString>,
    key: u64,
    face: u64,
    time: f64,
    next_use: Option<u64>,
    aggregated: bool,
}

impl Request {
    pub(crate) fn new(py: Python<'_>, name: &str, asked: &cs::Request, aggregated: bool) -> Self {
        Self {
            name: PyString::new(py, name).unbind(),
            key: asked.key.0,
            face: asked.face.0,
            time: seconds(asked.time),
            next_use: asked.next_use,
            aggregated,
        }
    }
}

#[pymethods]
impl Request {
    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(format!("Request({})", self.name.bind(py).repr()?))
    }
}

/// Where this router lies on the way back of some content.
#[pyclass(frozen, get_all, module = "pitstop")]
pub(crate) struct Path {
    pub(crate) from_source: u32,
    pub(crate) to_consumer: u32,
    pub(crate) won_bid: bool,
    pub(crate) has_room: bool,
}

/// The store that a policy serves, as it is at the time of a call.
#[pyclass(frozen, module = "pitstop")]
#[derive(Default)]
pub(crate) struct Store {
    #[pyo3(get)]
    capacity: u64,
    #[pyo3(get)]
    in_bytes: bool,
    #[pyo3(get)]
    seed: u64,
    /// In nanoseconds.
    pub(crate) now: Number,
    pub(crate) face: Number,
    needed: Number,
    newcomer: Mutex<Option<Py<Entry>>>,
}

impl Store {
    pub(crate) fn new(setup: &Setup<'_>) -> Self {
        let in_bytes = matches!(setup.capacity, Capacity::Bytes(_));
        Self { capacity: setup.capacity.limit(), in_bytes, seed: setup.seed, ..Self::default() }
    }

    #[inline]
    pub(crate) fn make_room(&self, newcomer: Option<Py<Entry>>, needed: u64, now: Time) {
        self.needed.set(needed);
        self.now.set(now.0);
        // Dropping it can run Python code, so that waits until the lock is free.
        let _earlier = std::mem::replace(&mut *lock(&self.newcomer), newcomer);
    }
}

#[pymethods]
impl Store {
    /// For a policy that is made outside Pitstop, as in a test of its own.
    #[new]
    fn empty() -> Self {
        Self::default()
    }

    #[getter]
    fn now(&self) -> f64 {
        seconds(Time(self.now.get()))
    }

    #[getter]
    fn face(&self) -> u64 {
        self.face.get()
    }

    #[getter]
    fn needed(&self) -> u64 {
        self.needed.get()
    }

    #[getter]
    fn newcomer(&self, py: Python<'_>) -> Option<Py<Entry>> {
        lock(&self.newcomer).as_ref().map(|entry| entry.clone_ref(py))
    }
}
