//! A router's flags.

use std::path::{Path, PathBuf};

use pitstop_cs::Capacity;
use pitstop_text::yaml::FileError;

use crate::engine::strategy::Strategies;

/// Where a router's settings come from. The fields after `config` are flags that win over it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The router.yaml or nfd.conf, which is read again on SIGHUP.
    pub config: Option<PathBuf>,
    pub udp: Vec<String>,
    pub tcp: Vec<String>,
    pub unix: Option<PathBuf>,
    pub http: Option<String>,
    /// The interfaces on which it finds its neighbours, where `*` is all of them.
    pub lan: Vec<String>,
    pub policy: Option<String>,
    pub capacity: Option<Capacity>,
    pub shadows: Vec<String>,
    /// Each `PREFIX=URI`.
    pub routes: Vec<String>,
    /// Stop when standard input ends, so that the router cannot outlive what started it.
    pub stop_with_stdin: bool,
    /// The strategies that the config and commands can name.
    pub strategies: Strategies,
}

impl Options {
    /// What the config's paths are relative to.
    pub(super) fn folder(&self) -> &Path {
        self.config.as_deref().and_then(Path::parent).unwrap_or("".as_ref())
    }
}

pub(super) fn flag_error(flag: &str, cause: impl std::fmt::Display) -> FileError {
    FileError::new(format!("--{flag}: {cause}"))
}
