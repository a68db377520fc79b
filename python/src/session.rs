//! What the Python policies of one command or one call of the library have in common.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use pitstop::cs::Errors;
use pitstop::lab::Cancel;
use pyo3::prelude::*;

/// A router logs one traceback in this time.
const LOG_PERIOD: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Session {
    /// Once it is set, no policy is called, so that a slow one cannot put off the end.
    pub(crate) cancel: Cancel,
    /// For the library to raise again.
    pub(crate) first_error: OnceLock<PyErr>,
    calls: AtomicUsize,
    /// When a traceback was last logged, and how many have been left out since.
    logged: Mutex<Option<(Instant, u64)>>,
}

impl Session {
    pub(crate) fn new(cancel: Cancel) -> Self {
        Self { cancel, ..Self::default() }
    }

    /// Does `work` for the policy `name`. `None` if it failed, which `errors` then has, or if the
    /// session has been cancelled.
    #[inline]
    pub(crate) fn call<T>(
        &self,
        name: &str,
        errors: &mut Errors,
        work: impl FnOnce(Python<'_>) -> PyResult<T>,
    ) -> Option<T> {
        if self.cancel.is_cancelled() {
            return None;
        }
        Python::attach(|py| {
            // The interpreter's lock orders these, at less cost than an atomic addition.
            self.calls.store(self.calls.load(Relaxed) + 1, Relaxed);
            let result = work(py).map_err(|error| self.fail(py, name, errors, error));
            self.calls.store(self.calls.load(Relaxed) - 1, Relaxed);
            result.ok()
        })
    }

    pub(crate) fn is_in_a_call(&self) -> bool {
        self.calls.load(Relaxed) > 0
    }

    #[cold]
    fn fail(&self, py: Python<'_>, name: &str, errors: &mut Errors, error: PyErr) {
        let describe = || format!("the policy {name} failed:\n{}", traceback(py, &error));
        errors.add(describe);
        match self.turn_to_log() {
            Some(0) => tracing::error!("{}", describe()),
            Some(left_out) => {
                tracing::error!("after {left_out} more that are not logged, {}", describe())
            }
            None => {}
        }
        let _ = self.first_error.set(error);
    }

    /// If one may be logged now, how many were not since the last.
    fn turn_to_log(&self) -> Option<u64> {
        let mut logged = self.logged.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, left_out)) = logged.as_mut().filter(|it| it.0.elapsed() < LOG_PERIOD) {
            *left_out += 1;
            return None;
        }
        Some(logged.replace((Instant::now(), 0)).map_or(0, |(_, left_out)| left_out))
    }
}

/// As Python prints it, without the package's own frames.
pub(crate) fn traceback(py: Python<'_>, error: &PyErr) -> String {
    let format = || {
        let arguments = (error.value(py), error.traceback(py));
        py.import("pitstop._plugins")?.call_method1("format_error", arguments)?.extract()
    };
    format().unwrap_or_else(|_: PyErr| error.to_string())
}
