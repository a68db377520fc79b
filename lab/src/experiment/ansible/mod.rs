//! A run on other machines. Ansible does all the remote work, with the ordinary commands.

mod bundle;
mod inventory;
mod program;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, ensure};
use pitstop_client::conduct::{Record, ScriptReport};
use pitstop_client::{Cancel, scratch_folder};
use pitstop_text::printable;
use serde::Deserialize;
use tempfile::TempDir;

use super::observed::{Observed, Snapshot};
use super::python::Python;
use super::request_log::RequestLog;
use super::run::Run;
use bundle::{Bundle, Purpose};
use inventory::Host;
pub use inventory::Machines;
pub(super) use inventory::Placement;

const PLAYBOOK: &str = include_str!("playbook.yml");

/// What a host sends back.
#[derive(Deserialize)]
struct HostReport {
    /// By node; null where the router did not answer.
    routers: BTreeMap<usize, serde_json::Value>,
    probe: Option<ScriptReport>,
    warmup: Option<ScriptReport>,
    measured: Option<ScriptReport>,
    /// The end of the logs.
    log: String,
}

/// The hosts, which hold nothing of ours once this is dropped.
pub(super) struct Cluster<'a> {
    placement: &'a Placement,
    folder: TempDir,
}

/// Writes the configs of `run`, and a playbook that leaves its network running.
pub(super) fn export(
    placement: &Placement,
    run: &Run<'_>,
    program: &Path,
    python: Option<&Python>,
    folder: &Path,
) -> anyhow::Result<()> {
    let is_empty = fs::read_dir(folder).map_or(true, |mut entries| entries.next().is_none());
    ensure!(is_empty, "{} is not empty; choose another folder for --export", folder.display());
    let bundle = Bundle { run, placement, folder, purpose: Purpose::Export };
    prepare(folder, program, python)
        .and_then(|()| bundle.write())
        .with_context(|| format!("cannot write {}", folder.display()))
}

impl<'a> Cluster<'a> {
    pub(super) fn new(
        placement: &'a Placement,
        program: &Path,
        python: Option<&Python>,
        cancel: &Cancel,
    ) -> anyhow::Result<Self> {
        let folder = scratch_folder()?;
        prepare(folder.path(), program, python).context("cannot prepare the files for Ansible")?;
        let cluster = Self { placement, folder };
        python.map(|_| cluster.check_packages(cancel)).transpose()?;
        Ok(cluster)
    }

    /// Names each host that cannot run Pitstop's Python package. It leaves nothing on any.
    fn check_packages(&self, cancel: &Cancel) -> anyhow::Result<()> {
        let (hosts, path) = (&self.placement.hosts, self.folder.path().join("vars.json"));
        let all = hosts.iter().enumerate().map(|(index, host)| (host.name.clone(), index.into()));
        fs::write(&path, bundle::variables(self.placement, all.collect(), false))?;
        let log = self.play("check", cancel);
        fs::remove_file(path)?;
        let log = log?;
        let failed = hosts.iter().filter(|host| log.contains(&format!("fatal: [{}]", host.name)));
        let failed: Vec<_> =
            failed.map(|it| format!("host {}: {}", it.name, failure_of(&it.name, &log))).collect();
        ensure!(failed.is_empty(), "{}", failed.join("; "));
        Ok(())
    }

    pub(super) fn run(
        &self,
        run: &Run<'_>,
        mut requests: Option<&mut RequestLog>,
        cancel: &Cancel,
    ) -> anyhow::Result<Observed> {
        let (folder, network) = (self.folder.path(), &run.scenario.network);
        let purpose = Purpose::Measure { logs: requests.is_some() };
        let bundle = Bundle { run, placement: self.placement, folder, purpose };
        bundle.write().context("cannot write the files for Ansible")?;
        let log = self.play("start,measure", cancel)?;
        ensure!(!cancel.is_cancelled(), "cancelled");

        let tallies = run.restarted(run.blank_tallies());
        let mut observed = Observed { tallies, ..Observed::default() };
        let (mut snapshots, mut unanswered_probes) = (BTreeMap::new(), 0);
        for (index, host) in self.placement.used_by(network) {
            let text = fs::read(Bundle::report_path(folder, index)).unwrap_or_default();
            let Ok(report) = serde_json::from_slice::<HostReport>(&text) else {
                observed.flags.push(format!(
                    "host {} gave no results: {}",
                    host.name,
                    failure_of(&host.name, &log)
                ));
                continue;
            };
            for (node, snapshot) in
                report.routers.into_iter().filter(|(node, _)| *node < network.routers())
            {
                match serde_json::from_value::<Snapshot>(snapshot) {
                    Ok(snapshot) => _ = snapshots.insert(node, snapshot),
                    Err(_) => observed.flags.push(format!(
                        "router {} on host {} stopped: {}",
                        network.name(node),
                        host.name,
                        printable(&report.log)
                    )),
                }
            }
            let probes = report.probe.iter().flat_map(|probe| &probe.tallies);
            unanswered_probes += probes.map(|it| it.requests() - it.satisfied).sum::<u64>();
            let mut add = |tallies: Vec<_>| {
                observed.tallies.iter_mut().zip(tallies).for_each(|(all, own)| all.merge(own));
            };
            add(run.restarted(report.warmup.map(|warmup| warmup.tallies).unwrap_or_default()));
            let Some(ScriptReport { tallies, record }) = report.measured else {
                let (name, said) = (&host.name, printable(&report.log));
                observed.flags.push(format!("host {name} did not do its part: {said}"));
                continue;
            };
            add(tallies);
            if let Some(cause) = record.out_of_step.as_ref().filter(|_| run.scenario.keeps_time()) {
                observed
                    .flags
                    .push(format!("host {} did not start with the others: {cause}", host.name));
            }
            merge(&mut observed.record, record);
            if let Some(requests) = &mut requests
                && let Err(cause) = copy_log(&Bundle::log_path(folder, index), requests)?
            {
                observed.flags.push(format!("host {} gave no whole log: {cause}", host.name));
            }
        }
        if unanswered_probes > 0 {
            observed.flags.push(format!("{unanswered_probes} paths from a consumer to a producer gave no answer before the run"));
        }
        let addresses = self.placement.addresses(network);
        let stores = run.stores()?;
        for node in 0..network.routers() {
            observed.add_router(network, &addresses, &stores, snapshots.remove(&node))?;
        }
        Ok(observed)
    }

    /// Runs the tasks with these tags, and returns Ansible's output. Hosts that fail show by
    /// their missing reports.
    fn play(&self, tags: &str, cancel: &Cancel) -> anyhow::Result<String> {
        let (folder, log_path) = (self.folder.path(), self.folder.path().join("ansible.log"));
        let log = File::create(&log_path).context("cannot write Ansible's log")?;
        let mut command = Command::new("ansible-playbook");
        command.arg("--inventory").arg(&self.placement.inventory).arg(folder.join("playbook.yml"));
        command.args(["--tags", tags, "--forks", &self.placement.hosts.len().to_string()]);
        // Without keepalives, a host that dies in a long task would hold the run for hours.
        let keepalive = "-o ServerAliveInterval=5 -o ServerAliveCountMax=3";
        for (name, value) in [("ANSIBLE_PIPELINING", "true"), ("ANSIBLE_SSH_EXTRA_ARGS", keepalive)]
        {
            command.envs(std::env::var_os(name).is_none().then_some((name, value)));
        }
        command.envs([("ANSIBLE_NOCOLOR", "1"), ("ANSIBLE_STDOUT_CALLBACK", "default")]);
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).process_group(0);
        let mut child = command.spawn().context(inventory::NEEDS_ANSIBLE)?;
        while child.try_wait()?.is_none() {
            if cancel.is_cancelled() {
                let _ = pitstop_os::terminate_group(&child);
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(fs::read_to_string(log_path).unwrap_or_default())
    }

    /// Ends and removes all that is ours, and says where that failed.
    pub(super) fn clean_up(&self) -> Vec<String> {
        let variables = self.folder.path().join("vars.json");
        if !variables.exists() {
            return Vec::new();
        }
        let log = self.play("stop", &Cancel::default()).unwrap_or_default();
        let _ = fs::remove_file(variables);
        let Placement { hosts, remote_folder, .. } = self.placement;
        let failed = hosts.iter().filter(|host| log.contains(&format!("fatal: [{}]", host.name)));
        let warning = |host: &Host| {
            format!(
                "could not clean up host {}; if it has a folder ~/{remote_folder}-N, \
                 run `sh run/host.sh stop` there and remove it",
                host.name
            )
        };
        failed.map(warning).collect()
    }
}

impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        self.clean_up();
    }
}

/// Hosts act on an event within moments of each other, and the earliest counts.
fn merge(all: &mut Record, own: Record) {
    all.happened.resize(own.happened.len(), None);
    for (earliest, when) in all.happened.iter_mut().zip(own.happened) {
        *earliest = earliest.take().into_iter().chain(when).min();
    }
    all.series.extend(own.series);
    all.failures.extend(own.failures);
}

/// The inner error is the host's, and the outer one that of this machine's disk.
fn copy_log(from: &Path, to: &mut RequestLog) -> anyhow::Result<std::io::Result<()>> {
    let lines = match File::open(from) {
        Ok(file) => BufReader::new(file).lines(),
        Err(cause) => return Ok(Err(cause)),
    };
    for line in lines {
        match line.and_then(|line| Ok(serde_json::from_str(&line)?)) {
            Ok(ended) => to.add(&ended)?,
            Err(cause) => return Ok(Err(cause)),
        }
    }
    Ok(Ok(()))
}

fn prepare(folder: &Path, binary: &Path, python: Option<&Python>) -> anyhow::Result<()> {
    fs::create_dir_all(folder)?;
    fs::write(folder.join("playbook.yml"), PLAYBOOK)?;
    program::write(folder, binary, python)
}

/// What Ansible said when `host` failed, or else how its output ends.
fn failure_of(host: &str, log: &str) -> String {
    let marker = format!("fatal: [{host}]: ");
    let own = log.lines().find_map(|line| line.strip_prefix(&marker));
    let line = own
        .or(log.lines().rfind(|line| !line.trim().is_empty()))
        .unwrap_or("Ansible printed nothing");
    let details = line
        .split_once(" => ")
        .and_then(|(_, json)| serde_json::from_str::<serde_json::Value>(json).ok());
    let said = details.as_ref().and_then(|details| {
        ["stderr", "msg"]
            .into_iter()
            .find_map(|key| details[key].as_str().filter(|text| !text.is_empty()))
    });
    let unreachable = if line.starts_with("UNREACHABLE") { "unreachable: " } else { "" };
    format!(
        "{unreachable}{}",
        printable(&said.unwrap_or(line).trim().chars().take(300).collect::<String>())
    )
}
