//! How far work has come.

/// What a progress callback is told, often and from any of the working threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Requests done: of a replay's trace, or over all of an experiment's runs.
    pub requests: u64,
    /// An estimate while a trace is being read, and `None` for a pipe.
    pub total_requests: Option<u64>,
    /// Runs that have ended. Those of a replay all end together, and a league counts traces.
    pub runs: usize,
    pub total_runs: usize,
}
