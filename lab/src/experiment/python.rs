//! Routers that run from Pitstop's Python package, and so can load plug-ins.

use std::ffi::OsString;
use std::path::PathBuf;

use pitstop_client::Program;

/// Runs the command line. The working folder leaves the path, so that no file there is imported.
pub(super) const BOOT: &str =
    "import sys; sys.path[:] = filter(None, sys.path); from pitstop.__main__ import main; main()";

/// An interpreter that has the package `pitstop`, and the plug-ins that its routers load.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Python {
    pub interpreter: PathBuf,
    pub plugins: Vec<PluginFiles>,
}

/// A file for `--plugin`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PluginFiles {
    pub file: PathBuf,
    /// What it imports from its own folder, relative to that. Other machines get these too.
    pub modules: Vec<PathBuf>,
}

impl PluginFiles {
    /// A file, with the modules beside it that it needs.
    pub fn new(file: PathBuf, modules: Vec<PathBuf>) -> Self {
        Self { file, modules }
    }
}

impl Python {
    /// With no plug-ins.
    pub fn new(interpreter: impl Into<PathBuf>) -> Self {
        Self { interpreter: interpreter.into(), plugins: Vec::new() }
    }

    /// What the interpreter takes before a subcommand of `pitstop`.
    pub fn arguments(&self) -> Vec<OsString> {
        let plugins =
            self.plugins.iter().flat_map(|it| ["--plugin".into(), it.file.clone().into()]);
        ["-c".into(), BOOT.into()].into_iter().chain(plugins).collect()
    }

    pub(super) fn program(&self) -> Program {
        Program { path: self.interpreter.clone(), arguments: self.arguments() }
    }
}
