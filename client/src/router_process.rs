//! A router in a process of its own that cannot outlive this one.

use std::fs::{self, File};
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use pitstop_text::printable;
use serde_json::Value;
use tempfile::TempDir;

use crate::{Cancel, Connection, Program, Target};

const START_TIMEOUT: Duration = Duration::from_secs(60);

/// A private folder whose path is short enough for Unix sockets.
pub fn scratch_folder() -> anyhow::Result<TempDir> {
    let parent = Some(std::env::temp_dir())
        .filter(|dir| dir.as_os_str().len() < 60)
        .unwrap_or("/tmp".into());
    let mut builder = tempfile::Builder::new();
    builder.prefix("pitstop-").permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder
        .tempdir_in(&parent)
        .with_context(|| format!("cannot make a folder in {}", parent.display()))
}

/// It is killed when this is dropped.
pub struct RouterProcess {
    name: String,
    folder: PathBuf,
    child: Child,
    control: Option<Connection>,
    cancel: Cancel,
}

impl RouterProcess {
    /// `config` must listen on the Unix socket `socket`, which then lies in `folder`.
    pub fn start(
        program: &Program,
        name: &str,
        folder: &Path,
        config: &Value,
        cancel: &Cancel,
    ) -> anyhow::Result<Self> {
        let spawn = || {
            fs::create_dir_all(folder)?;
            fs::write(folder.join("router.yaml"), config.to_string())?;
            program
                .command()
                .args(["run", "--stop-with-stdin", "--log", "warn", "--config"])
                .arg(folder.join("router.yaml"))
                // The pipe closes however this process ends, and the router then stops.
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(File::create(folder.join("log"))?)
                // Ctrl-C is for this process, which knows what to save.
                .process_group(0)
                .spawn()
        };
        let child = spawn().with_context(|| {
            format!("cannot start router {name} with {}", program.path.display())
        })?;
        Ok(Self {
            name: name.to_owned(),
            folder: folder.to_owned(),
            child,
            control: None,
            cancel: cancel.clone(),
        })
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn socket_path(&self) -> PathBuf {
        self.folder.join("socket")
    }

    pub fn socket(&self) -> Target {
        Target::Unix(self.socket_path())
    }

    /// Talks to it once it is up. An error says what became of it.
    pub fn ask<T>(
        &mut self,
        question: impl FnOnce(&mut Connection) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let mut control = match self.control.take() {
            Some(control) => control,
            None => self.wait_for(|router| Ok(Connection::try_open(&router.socket()).ok()))?,
        };
        let answer = question(&mut control);
        self.control = Some(control);
        answer.map_err(|cause| {
            self.check_alive().err().unwrap_or(cause.context(format!("router {}", self.name)))
        })
    }

    pub fn udp_address(&mut self) -> anyhow::Result<SocketAddr> {
        let listeners = self.ask(Connection::status)?.listeners;
        let address = listeners.iter().find_map(|uri| uri.strip_prefix("udp4://")?.parse().ok());
        address.with_context(|| format!("router {} has no UDP listener", self.name))
    }

    /// Gives it a new config. The change takes a moment.
    pub fn reload(&mut self, config: &Value) -> anyhow::Result<()> {
        // It must be up, or the signal would end it.
        self.ask(|_| Ok(()))?;
        let written = fs::write(self.folder.join("router.yaml"), config.to_string());
        written
            .and_then(|()| pitstop_os::hang_up(&self.child))
            .with_context(|| format!("cannot configure router {}", self.name))
    }

    pub fn wait_for_fib(&mut self, entries: u64) -> anyhow::Result<()> {
        self.wait_for(|router| {
            ensure!(
                !router.log().contains("reload failed"),
                "router {}: {}",
                router.name,
                router.log()
            );
            Ok((router.ask(Connection::status)?.fib_entries >= entries).then_some(()))
        })
    }

    fn wait_for<T>(
        &mut self,
        mut probe: impl FnMut(&mut Self) -> anyhow::Result<Option<T>>,
    ) -> anyhow::Result<T> {
        let deadline = Instant::now() + START_TIMEOUT;
        while Instant::now() < deadline && !self.cancel.is_cancelled() {
            if let Some(value) = probe(self)? {
                return Ok(value);
            }
            self.check_alive()?;
            std::thread::sleep(Duration::from_millis(2));
        }
        bail!("router {} did not become ready", self.name)
    }

    pub fn check_alive(&mut self) -> anyhow::Result<()> {
        match self.child.try_wait() {
            Ok(Some(status)) => {
                Err(anyhow!("router {} stopped ({status}) {}", self.name, self.log()))
            }
            _ => Ok(()),
        }
    }

    /// The last line that it logged.
    fn log(&self) -> String {
        let log = fs::read_to_string(self.folder.join("log")).unwrap_or_default();
        printable(log.lines().next_back().unwrap_or_default()).into_owned()
    }
}

impl Drop for RouterProcess {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
