//! Replays, experiments and the conformance check, each on a thread that Ctrl-C can leave behind.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use pitstop::cs::{self, Registry};
use pitstop::lab::{self, Cancel, Experiment, Machines, Replay, TraceOptions, Venue};
use pyo3::exceptions::PyAssertionError;
use pyo3::prelude::*;
use serde::Deserialize;

use crate::error;
use crate::registry::{self, Description, Files};
use crate::results::Results;
use crate::session::Session;

const SIGNAL_POLL: Duration = Duration::from_millis(20);
/// How long interrupted work gets to stop its routers. Other machines get as long as they need.
const GRACE: Duration = Duration::from_millis(500);

/// The keywords of `replay` and `compare`. What is left out keeps its default.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    traces: Vec<PathBuf>,
    trace_options: TraceOptions,
    policies: Vec<String>,
    capacities: Vec<String>,
    baseline: Option<String>,
    seeds: Vec<String>,
    warmup: Option<u64>,
    requests: Option<NonZeroU64>,
    size: Option<String>,
    jobs: Option<NonZeroUsize>,
    /// A file or a built-in name, or else what a file would hold.
    experiment: Option<PathBuf>,
    text: String,
    topology: Option<String>,
    largest_piece: bool,
    simulate: Option<bool>,
    inventory: Option<PathBuf>,
    request_log: bool,
    out: Option<PathBuf>,
    force: bool,
}

impl Settings {
    fn seeds(&self) -> PyResult<Vec<u64>> {
        let ranges = self
            .seeds
            .iter()
            .map(|it| lab::parse_seeds(it).map_err(|e| error(format!("seeds: {e}"))));
        Ok(ranges.collect::<PyResult<Vec<_>>>()?.into_iter().flatten().collect())
    }
}

fn registry_with(py: Python<'_>, classes: Vec<Description>) -> PyResult<(Registry, Arc<Session>)> {
    let (mut registry, session) = (Registry::builtin(), Arc::default());
    registry::add(py, &mut registry, classes, &session)?;
    Ok((registry, session))
}

/// Does `work` with the interpreter free. A policy's exception is raised in place of any error.
fn wait_for<T: Send + 'static>(
    py: Python<'_>,
    session: &Session,
    grace: Duration,
    work: impl FnOnce(&Cancel) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, mut receiver), cancel) = (mpsc::channel(), session.cancel.clone());
    std::thread::Builder::new().spawn(move || _ = sender.send(work(&cancel)))?;
    let mut interruption: Option<(PyErr, Instant)> = None;
    loop {
        let outcome;
        (outcome, receiver) = py.detach(move || (receiver.recv_timeout(SIGNAL_POLL), receiver));
        let is_working = matches!(outcome, Err(RecvTimeoutError::Timeout));
        if let Some((cause, _)) = interruption.take_if(|it| !is_working || it.1.elapsed() > grace) {
            return Err(cause);
        }
        match (outcome, session.first_error.get()) {
            (Err(RecvTimeoutError::Timeout), _) => {}
            (_, Some(raised)) => return Err(raised.clone_ref(py)),
            (outcome, None) => return outcome.map_err(|_| error("the work ended in a panic"))?,
        }
        if let Err(cause) = py.check_signals() {
            session.cancel.cancel();
            // A second Ctrl-C does not wait.
            if let Some((first, _)) = interruption.replace((cause, Instant::now())) {
                return Err(first);
            }
        }
    }
}

#[pyfunction]
pub(crate) fn replay(
    py: Python<'_>,
    settings: &str,
    classes: Vec<Description>,
) -> PyResult<Results> {
    let settings: Settings = serde_json::from_str(settings).map_err(bad_keyword)?;
    let (seeds, (registry, session)) = (settings.seeds()?, registry_with(py, classes)?);
    let mut traces = settings.traces.into_iter();
    let mut replay = Replay::new(traces.next().unwrap_or_default(), []);
    replay.typed_capacities = settings.capacities;
    (replay.more_traces, replay.trace_options) = (traces.collect(), settings.trace_options);
    (replay.policies, replay.baseline) = (settings.policies, settings.baseline);
    (replay.seeds, replay.registry, replay.jobs) = (seeds, registry, settings.jobs);
    (replay.warmup, replay.requests) = (settings.warmup.unwrap_or(0), settings.requests);
    replay.size = settings.size.as_deref().map(cs::parse_bytes).transpose().map_err(error)?;
    wait_for(py, &session, GRACE, move |cancel| {
        replay.run(|_| {}, cancel).map(Results).map_err(error)
    })
}

/// `for_routers` gives the plug-ins' files, and is called only if there are to be live routers.
#[pyfunction]
pub(crate) fn compare(
    py: Python<'_>,
    settings: &str,
    classes: Vec<Description>,
    for_routers: Py<PyAny>,
) -> PyResult<Results> {
    let settings: Settings = serde_json::from_str(settings).map_err(bad_keyword)?;
    let (seeds, (registry, session)) = (settings.seeds()?, registry_with(py, classes)?);
    let mut experiment = match &settings.experiment {
        Some(path) => Experiment::open(path),
        None => Experiment::from_yaml("The experiment", &settings.text),
    }
    .map_err(error)?;
    let grace = if settings.inventory.is_some() { Duration::MAX } else { GRACE };
    experiment.venue = match (settings.inventory, settings.simulate) {
        (Some(_), Some(true)) => {
            return Err(error("an inventory is for live runs, not simulated ones"));
        }
        (Some(inventory), _) => Some(Venue::Machines(Machines::new(inventory))),
        (None, simulate) => simulate.map(|it| if it { Venue::Simulator } else { Venue::Loopback }),
    };
    if !experiment.is_simulated() {
        let files: Vec<Files> = for_routers.bind(py).call0()?.extract()?;
        experiment.python = Some(registry::for_routers(py, files)?);
    }
    (experiment.registry, experiment.jobs) = (registry, settings.jobs);
    let (own, mut traces) = (&mut experiment.overrides, settings.traces.into_iter());
    (own.trace, own.more_traces, own.trace_options) =
        (traces.next(), traces.collect(), settings.trace_options);
    (own.policies, own.baseline, own.seeds) = (settings.policies, settings.baseline, seeds);
    (own.typed_capacities, own.request_log) = (settings.capacities, settings.request_log);
    (own.topology, own.largest_piece) = (settings.topology, settings.largest_piece);
    (own.requests, own.warmup) = (settings.requests, settings.warmup);
    let run = move |cancel: &Cancel| {
        let plan = experiment.plan()?;
        let Some(out) = settings.out else { return plan.run(|_| {}, cancel) };
        plan.run_in(plan.open_folder(&out, settings.force)?, |_| {}, cancel)?;
        // So that its runs know where their logs are.
        lab::Results::load(&out)
    };
    wait_for(py, &session, grace, move |cancel| run(cancel).map(Results).map_err(error))
}

#[pyfunction]
pub(crate) fn check_policy(
    py: Python<'_>,
    policy: &str,
    seeds: Vec<u64>,
    classes: Vec<Description>,
) -> PyResult<()> {
    let (registry, session) = registry_with(py, classes)?;
    let policy = registry.parse(policy).map_err(error)?;
    wait_for(py, &session, GRACE, move |_| {
        let check = |seed| policy.in_scope(|| cs::try_policy(&policy, seed));
        seeds.into_iter().try_for_each(check).map_err(PyAssertionError::new_err)
    })
}

/// The place is one in JSON that the user never saw.
fn bad_keyword(cause: serde_json::Error) -> PyErr {
    let cause = cause.to_string();
    error(cause.rsplit_once(" at line ").map_or(&cause[..], |(what, _)| what))
}
