//! Headless Chromium, found on `PATH` or named by `$CHROMIUM`.

use std::env;
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use crate::Process;

/// A host name that leads to loopback, for a page that is not this machine's own.
pub const ELSEWHERE: &str = "elsewhere.test";

/// A page after it has loaded.
#[derive(Debug)]
pub struct Page {
    /// The document as HTML, with whatever its scripts did to it.
    pub dom: String,
    /// Console messages, among them script errors and loads that the page's policy blocked.
    pub console: Vec<String>,
}

/// With its profile.
fn chromium() -> (Command, TempDir) {
    let profile = tempfile::tempdir().unwrap();
    let program = env::var_os("CHROMIUM").unwrap_or_else(|| OsString::from("chromium"));
    let mut command = Command::new(program);
    command.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--no-first-run",
        "--no-proxy-server",
        "--host-resolver-rules=MAP elsewhere.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
        "--enable-logging=stderr",
    ]);
    // Chromium's sandbox refuses to start as root.
    if profile.path().metadata().unwrap().uid() == 0 {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", profile.path().display()));
    (command, profile)
}

/// Keeps `url` open, in real time, until what it returns is dropped.
pub fn start(url: &str) -> (Process, TempDir) {
    let (mut command, profile) = chromium();
    (Process::start(command.arg(url)), profile)
}

/// Loads `url` and lets its timers run for `virtual_time`, which passes as fast as it can.
///
/// No host but loopback resolves.
///
/// # Panics
/// If Chromium is missing or fails.
pub fn open(url: &str, virtual_time: Duration) -> Page {
    let (mut command, _profile) = chromium();
    command.args(["--timeout=60000", "--dump-dom"]);
    if !virtual_time.is_zero() {
        command.arg(format!("--virtual-time-budget={}", virtual_time.as_millis()));
    }
    let output = command.arg(url).output().unwrap_or_else(|e| panic!("cannot run Chromium: {e}"));
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !output.stdout.is_empty(), "Chromium failed:\n{log}");
    let console = log.lines().filter(|line| line.contains(":CONSOLE")).map(str::to_owned);
    Page { dom: String::from_utf8_lossy(&output.stdout).into_owned(), console: console.collect() }
}
