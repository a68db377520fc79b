//! How another process of Pitstop's command line is started.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

#[derive(Clone, Debug)]
pub struct Program {
    pub path: PathBuf,
    /// What comes before the subcommand, where `path` is an interpreter.
    pub arguments: Vec<OsString>,
}

impl Program {
    /// Pitstop's own binary, under whatever path.
    pub fn binary(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), arguments: Vec::new() }
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        // An interpreter finds its packages by its own name.
        if self.arguments.is_empty() {
            command.arg0("pitstop");
        }
        command.args(&self.arguments);
        command
    }
}
