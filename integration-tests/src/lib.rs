//! Helpers for tests that start real Pitstop processes.

pub mod browser;
mod experiment;
mod hosts;
mod lan;
mod peer;
mod process;
mod router;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use experiment::{Experiment, figure, mean, rows_of};
pub use hosts::Host;
pub use lan::Lan;
pub use peer::{Peer, Received, interest, name};
pub use process::{Process, json_of, pitstop, program, stderr_of_failure, stdout_of};
pub use router::Router;

/// Long enough for a loaded machine. A passing test never waits this long.
pub const PATIENCE: Duration = Duration::from_secs(180);

/// Polls until `probe` gives a value.
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(Instant::now() < deadline, "timed out waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Polls until `condition` holds.
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// A file of this repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A file of the public data beside the repository. It is an error if that is missing.
pub fn shared_data(path: &str) -> PathBuf {
    let file = repository("../shared/data").join(path);
    assert!(file.exists(), "{} is missing", file.display());
    file
}
