//! A router's flags.

use std::path::PathBuf;

use pitstop_cs::Capacity;

use crate::engine::strategy::Strategies;

/// Where a router's settings come from. The fields after `config` are flags that win over it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The router.yaml, which is read again on SIGHUP.
    pub config: Option<PathBuf>,
    pub udp: Vec<String>,
    pub tcp: Vec<String>,
    pub unix: Option<PathBuf>,
    pub http: Option<String>,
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
