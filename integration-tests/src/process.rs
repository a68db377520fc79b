//! Running the program under test.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use crate::wait_for;

/// `$PITSTOP_BIN`, or the program that Cargo built with these tests.
pub fn program() -> PathBuf {
    std::env::var_os("PITSTOP_BIN").map(PathBuf::from).unwrap_or_else(|| {
        let test = std::env::current_exe().unwrap();
        test.ancestors().nth(2).unwrap().join("pitstop-under-test")
    })
}

/// The program with these arguments.
pub fn pitstop(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(program());
    command.args(arguments).env_remove("NDN_CLIENT_TRANSPORT");
    command
}

/// Runs a command that must succeed.
pub fn stdout_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{command:?} failed:\n{stdout}{stderr}");
    stdout.into_owned()
}

/// Runs a command that must succeed and print JSON.
pub fn json_of(command: &mut Command) -> Value {
    serde_json::from_str(&stdout_of(command)).unwrap()
}

/// Runs a command that must fail, but not by a panic or a signal.
pub fn stderr_of_failure(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        matches!(output.status.code(), Some(1 | 2)),
        "{command:?}: {}\n{stderr}",
        output.status
    );
    stderr
}

/// A process in the background, killed when dropped. Its output goes to files.
pub struct Process {
    child: Child,
    logs: TempDir,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let logs = tempfile::tempdir().unwrap();
        let file = |name| File::create(logs.path().join(name)).unwrap();
        let child =
            command.stdin(Stdio::piped()).stdout(file("stdout")).stderr(file("stderr")).spawn();
        Self { child: child.unwrap_or_else(|error| panic!("{command:?}: {error}")), logs }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn stdout(&self) -> String {
        self.read("stdout")
    }

    pub fn stderr(&self) -> String {
        self.read("stderr")
    }

    fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.logs.path().join(name)).unwrap()).into_owned()
    }

    /// Waits for a line of standard error that contains `text`, and returns what follows it.
    pub fn wait_for_log(&mut self, text: &str) -> String {
        wait_for(&format!("{text:?} in the log"), || {
            let has_ended = !self.is_running();
            let log = self.stderr();
            let rest = log.split_once(text).and_then(|(_, rest)| rest.split_once('\n'));
            assert!(rest.is_some() || !has_ended, "it ended without {text:?}:\n{log}");
            rest.map(|(line, _)| line.to_owned())
        })
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Sends a signal by its name, such as `HUP`.
    pub fn signal(&self, name: &str) {
        stdout_of(Command::new("sh").args([
            "-c",
            r#"kill -s "$0" "$1""#,
            name,
            &self.id().to_string(),
        ]));
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the process to end", || self.child.try_wait().unwrap())
    }

    /// Asks it to stop, which must go well, and returns its standard output.
    pub fn stop(&mut self) -> String {
        self.signal("TERM");
        assert!(self.wait().success(), "{}", self.stderr());
        self.stdout()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- standard error of process {}\n{}", self.id(), self.stderr());
        }
    }
}
