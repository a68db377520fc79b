//! A router on free ports.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::{Process, json_of, pitstop};

pub struct Router {
    pub process: Process,
    pub folder: TempDir,
}

impl Router {
    /// Listens on UDP, TCP and a Unix socket. `config` is the rest of its router.yaml.
    pub fn start(config: &str) -> Self {
        Self::with_config(&format!("listen: {{udp: 0, tcp: 0, unix: sock}}\n{config}"))
    }

    /// `config` is a whole router.yaml whose `listen` has `unix: sock`.
    pub fn with_config(config: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("router.yaml");
        std::fs::write(&file, config).unwrap();
        let mut process = Process::start(pitstop(["run", "--stop-with-stdin", "-c"]).arg(file));
        process.wait_for_log("listening on unix://");
        Self { process, folder }
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("sock")
    }

    /// Where it listens for `udp4`, `udp6`, `tcp4`, `tcp6` or `http`.
    pub fn address(&self, scheme: &str) -> SocketAddr {
        let log = self.process.stderr();
        let (_, rest) =
            log.split_once(&format!("listening on {scheme}://")).expect("it listens there");
        rest.lines().next().unwrap().parse().unwrap()
    }

    /// As [`address`](Self::address), as a URI.
    pub fn uri(&self, scheme: &str) -> String {
        format!("{scheme}://{}", self.address(scheme))
    }

    /// A subcommand that talks to this router over its Unix socket. `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = pitstop(line.split_whitespace());
        command.arg("--socket").arg(self.socket());
        command
    }

    /// Runs such a subcommand with `--json`.
    pub fn json(&self, line: &str) -> Value {
        json_of(self.command(line).arg("--json"))
    }

    /// Starts `pitstop produce` with these arguments, and waits until it has registered.
    pub fn produce(&self, arguments: &str) -> Process {
        let mut producer =
            Process::start(&mut self.command(&format!("produce --json {arguments}")));
        producer.wait_for_log("serving");
        producer
    }
}
