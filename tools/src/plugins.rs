//! `--plugin`, for a command line that runs inside Python.

use std::path::PathBuf;
use std::sync::OnceLock;

use anyhow::{anyhow, bail};
use pitstop_client::{Cancel, Program};
use pitstop_cs::Registry;
use pitstop_lab::Python;

use crate::interrupt;

/// The interpreter that this process is, if it is one.
static INTERPRETER: OnceLock<Python> = OnceLock::new();

/// What Pitstop's Python package gives the command line.
pub trait Interpreter {
    /// Runs `files`, and adds their policies to `registry`. Returns how routers do the same.
    /// Once `cancel` is set, those policies must not hold up the end of the program.
    fn load(
        &self,
        files: &[PathBuf],
        registry: &mut Registry,
        cancel: Cancel,
    ) -> Result<Python, String>;
}

/// `None` outside Python.
pub(crate) fn load(
    interpreter: Option<&dyn Interpreter>,
    files: &[PathBuf],
    registry: &mut Registry,
) -> anyhow::Result<Option<Python>> {
    let Some(interpreter) = interpreter else {
        if files.is_empty() {
            return Ok(None);
        }
        bail!(
            "--plugin needs Python, which this program lacks; `pip install ./python` in Pitstop's \
             source gives a `pitstop` that has it"
        );
    };
    let python = interpreter.load(files, registry, interrupt::switch()).map_err(|e| anyhow!(e))?;
    INTERPRETER.get_or_init(|| Python::new(&python.interpreter));
    Ok(Some(python))
}

/// Starts this command line again, with no plug-ins.
pub(crate) fn this_program() -> Program {
    match INTERPRETER.get() {
        Some(python) => Program { path: python.interpreter.clone(), arguments: python.arguments() },
        // Unlike the program's path, this still works after a rebuild has replaced the file.
        None => Program::binary("/proc/self/exe"),
    }
}
