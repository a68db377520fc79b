//! A router on free ports.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::{PATIENCE, Process, json_of, pitstop, stderr_of_failure, stdout_of, wait_for};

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
        Self::launch(config, |command| command)
    }

    /// As [`with_config`](Self::with_config), after a shell has run `setup`, such as a `ulimit`.
    pub fn after_shell(setup: &str, config: &str) -> Self {
        Self::launch(config, |router| {
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!(r#"{setup} && exec "$0" "$@""#)]);
            shell.arg(router.get_program()).args(router.get_args());
            shell
        })
    }

    /// As [`with_config`](Self::with_config), with the command that `wrap` makes of the usual one.
    pub fn launch(config: &str, wrap: impl FnOnce(Command) -> Command) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("router.yaml");
        std::fs::write(&file, config).unwrap();
        let mut command = pitstop(["run", "--stop-with-stdin", "-c"]);
        command.arg(file);
        let mut process = Process::start(&mut wrap(command));
        process.wait_for_log("listening on unix://");
        Self { process, folder }
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("sock")
    }

    /// Where it listens for `udp4`, `udp6`, `tcp4`, `tcp6`, `ws` or `http`.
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

    /// Runs such a subcommand, which must succeed, and returns what it printed.
    pub fn run(&self, line: &str) -> String {
        stdout_of(&mut self.command(line))
    }

    /// Runs such a subcommand, which must fail with `cause` in its message.
    #[track_caller]
    pub fn refuses(&self, line: &str, cause: &str) {
        let message = stderr_of_failure(&mut self.command(line));
        assert!(message.contains(cause), "{line}: {message}");
    }

    /// The face that leads to `uri`, which may name an interface, or null.
    pub fn face(&self, uri: &str) -> Value {
        let faces = self.json("ctl face list");
        faces
            .as_array()
            .unwrap()
            .iter()
            .find(|face| face["uri"] == uri || face["key"] == uri)
            .cloned()
            .unwrap_or_default()
    }

    /// Waits until that face is there and up.
    pub fn wait_for_face(&self, uri: &str) {
        wait_for(uri, || (self.face(uri)["up"] == true).then_some(()));
    }

    /// How many packets it has dropped for `reason`.
    pub fn drops(&self, reason: &str) -> u64 {
        self.json("ctl status")["drops"][reason].as_u64().unwrap()
    }

    /// Replaces all of its config but the first line, which has `listen`, and sends SIGHUP.
    /// Returns what it logged until the reload ended.
    pub fn reload(&self, config: &str) -> String {
        let file = self.folder.path().join("router.yaml");
        let (old, logged) = (std::fs::read_to_string(&file).unwrap(), self.process.stderr().len());
        std::fs::write(file, format!("{}\n{config}", old.lines().next().unwrap())).unwrap();
        self.process.signal("HUP");
        wait_for("the reload", || {
            let log = self.process.stderr().split_off(logged);
            let has_ended = log.contains("config reloaded") || log.contains("reload failed");
            (has_ended && log.ends_with('\n')).then_some(log)
        })
    }

    /// Sends a request such as `GET /metrics`, and returns the status code and the body.
    pub fn http(&self, request: &str) -> (u16, String) {
        let (mut stream, mut reply) =
            (TcpStream::connect(self.address("http")).unwrap(), String::new());
        let (line, host) = request.split_once('\n').unwrap_or((request, "Host: localhost"));
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(format!("{line} HTTP/1.1\r\n{host}\r\n\r\n").as_bytes()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        (reply[9..12].parse().unwrap(), reply.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    /// Starts `pitstop produce` with these arguments, and waits until it has registered.
    pub fn produce(&self, arguments: &str) -> Process {
        let mut producer =
            Process::start(&mut self.command(&format!("produce --json {arguments}")));
        producer.wait_for_log("serving");
        producer
    }
}
