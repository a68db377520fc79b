//! The `pitstop` command, inside Python.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pitstop::cs::Registry;
use pitstop::lab::{self, Cancel};
use pyo3::prelude::*;

use crate::registry::{self, Description, Files};
use crate::session::{Session, traceback};

/// How long after Ctrl-C a call of a policy may still take.
const GRACE: Duration = Duration::from_millis(200);
/// The status of a program that SIGINT ended.
const INTERRUPTED: i32 = 130;

struct ThisInterpreter;

impl pitstop::Interpreter for ThisInterpreter {
    fn load(
        &self,
        files: &[PathBuf],
        registry: &mut Registry,
        cancel: Cancel,
    ) -> Result<lab::Python, String> {
        let session = Arc::new(Session::new(cancel));
        Python::attach(|py| {
            let mut load = || {
                if files.is_empty() {
                    return registry::for_routers(py, Vec::new());
                }
                let loaded = py.import("pitstop._plugins")?.call_method1("load_files", (files,))?;
                let (classes, files): (Vec<Description>, Vec<Files>) = loaded.extract()?;
                registry::add(py, registry, classes, &session)?;
                let session = session.clone();
                std::thread::Builder::new().spawn(move || end_if_stuck(&session))?;
                registry::for_routers(py, files)
            };
            load().map_err(|error| match error.is_instance_of::<crate::Error>(py) {
                true => error.value(py).to_string(),
                false => format!("a plug-in failed:\n{}", traceback(py, &error)),
            })
        })
    }
}

/// No new call starts once the session is cancelled, but nothing can end one that is under way.
fn end_if_stuck(session: &Session) {
    while !session.cancel.is_cancelled() {
        std::thread::sleep(GRACE / 4);
    }
    std::thread::sleep(GRACE);
    if session.is_in_a_call() {
        eprintln!("error: interrupted inside a plug-in; any runs that had ended are saved");
        signal_hook::low_level::exit(INTERRUPTED);
    }
}

/// Returns the exit status. A router forwards on this thread, for which Python is ready at once.
#[pyfunction]
pub(crate) fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| pitstop::main_in(&ThisInterpreter, arguments))
}
