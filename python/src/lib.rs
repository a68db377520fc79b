//! `pitstop._native`: policies that call Python, the laboratory, and the command line.
//!
//! The package's Python files are its interface, and `_native.pyi` declares what is here.

#![cfg(feature = "extension")]

mod command_line;
mod eviction;
mod hooks;
mod laboratory;
mod placement;
mod registry;
mod results;
mod session;
mod views;

pyo3::create_exception!(
    pitstop,
    Error,
    pyo3::exceptions::PyException,
    "Bad input, or a run that failed. The message names the file, line and cause."
);

#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::Error;
    #[pymodule_export]
    use super::command_line::main;
    #[pymodule_export]
    use super::laboratory::{check_policy, compare, replay};
    #[pymodule_export]
    use super::results::{Results, load};
    #[pymodule_export]
    use super::views::{Entry, Path, Request, Store};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

fn error(cause: impl std::fmt::Display) -> pyo3::PyErr {
    Error::new_err(cause.to_string())
}
