//! A run on other machines. Ansible does all the remote work, with the ordinary commands.

mod bundle;
mod inventory;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, ensure};
use pitstop_fwd::text::printable;
use serde::Deserialize;
use tempfile::TempDir;

use super::measures::{Observed, Snapshot};
use super::{Plan, Run};
use crate::interrupt;
use crate::router_process::scratch_folder;
use crate::traffic::Tally;
use bundle::{Bundle, Purpose};
use inventory::Placement;

const PLAYBOOK: &str = include_str!("playbook.yml");

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Across machines")]
pub(crate) struct ClusterOptions {
    /// Run on the hosts of this Ansible inventory
    #[arg(short, long, value_name = "FILE", conflicts_with = "simulate")]
    pub(crate) inventory: Option<PathBuf>,
    /// A YAML map from nodes to hosts [default: the experiment's `hosts`, else each host in turn]
    #[arg(long, value_name = "FILE", requires = "inventory")]
    hosts: Option<PathBuf>,
    /// The first UDP port; each node takes two
    #[arg(long, value_name = "PORT", default_value = "26363", value_parser = clap::value_parser!(u16).range(1024..))]
    base_port: u16,
    /// Write the configs and a playbook that leaves the network running, and run nothing
    #[arg(long, value_name = "DIR", requires = "inventory")]
    pub(crate) export: Option<PathBuf>,
}

/// What a host sends back.
#[derive(Deserialize)]
struct HostReport {
    /// By node; null where the router did not answer.
    routers: BTreeMap<usize, serde_json::Value>,
    probe: Option<Tally>,
    warmup: Option<Tally>,
    measured: Option<Tally>,
    /// The end of the logs.
    log: String,
}

/// The hosts, which hold nothing of ours once this is dropped.
pub(crate) struct Cluster {
    inventory: PathBuf,
    placement: Placement,
    folder: TempDir,
}

impl Cluster {
    pub(crate) fn export(
        options: &ClusterOptions,
        inventory: &Path,
        plan: &Plan,
        folder: &Path,
    ) -> anyhow::Result<()> {
        let placement = Placement::new(inventory, options, plan)?;
        let is_empty = fs::read_dir(folder).map_or(true, |mut entries| entries.next().is_none());
        ensure!(is_empty, "{} is not empty; choose another folder for --export", folder.display());
        let run = plan.runs().into_iter().next().context("the experiment has no run")?;
        let bundle = Bundle { run: &run, placement: &placement, folder, purpose: Purpose::Export };
        prepare(folder)
            .and_then(|()| bundle.write())
            .with_context(|| format!("cannot write {}", folder.display()))
    }

    pub(crate) fn new(
        options: &ClusterOptions,
        inventory: &Path,
        plan: &Plan,
    ) -> anyhow::Result<Self> {
        let (placement, folder) = (Placement::new(inventory, options, plan)?, scratch_folder()?);
        prepare(folder.path()).context("cannot prepare the files for Ansible")?;
        Ok(Self { inventory: inventory.to_owned(), placement, folder })
    }

    pub(super) fn run(&self, run: &Run<'_>) -> anyhow::Result<Observed> {
        let (folder, network) = (self.folder.path(), &run.scenario.network);
        let bundle = Bundle { run, placement: &self.placement, folder, purpose: Purpose::Measure };
        bundle.write().context("cannot write the files for Ansible")?;
        let log = self.play("start,measure", true)?;
        ensure!(!interrupt::requested(), "interrupted");

        let mut observed = Observed {
            tally: Tally::with_timeline(run.scenario.timeline_window),
            ..Observed::default()
        };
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
            unanswered_probes += report.probe.map_or(0, |probe| probe.requests() - probe.satisfied);
            report.warmup.into_iter().for_each(|warmup| observed.tally.merge(warmup.restarted()));
            report.measured.into_iter().for_each(|measured| observed.tally.merge(measured));
        }
        if unanswered_probes > 0 {
            observed.flags.push(format!("{unanswered_probes} paths from a consumer to a producer gave no answer before the run"));
        }
        let addresses = self.placement.addresses(network);
        (0..network.routers())
            .for_each(|node| observed.add_router(network, &addresses, snapshots.remove(&node)));
        Ok(observed)
    }

    /// Runs the tasks with these tags, and returns Ansible's output. Hosts that fail show by
    /// their missing reports.
    fn play(&self, tags: &str, heeds_interrupt: bool) -> anyhow::Result<String> {
        let (folder, log_path) = (self.folder.path(), self.folder.path().join("ansible.log"));
        let log = File::create(&log_path).context("cannot write Ansible's log")?;
        let mut command = Command::new("ansible-playbook");
        command.arg("--inventory").arg(&self.inventory).arg(folder.join("playbook.yml"));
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
            if heeds_interrupt && interrupt::requested() {
                let _ = pitstop_fwd::sys::terminate_group(&child);
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Ok(fs::read_to_string(log_path).unwrap_or_default())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if !self.folder.path().join("vars.json").exists() {
            return;
        }
        let log = self.play("stop", false).unwrap_or_default();
        for host in self
            .placement
            .hosts
            .iter()
            .filter(|host| log.contains(&format!("fatal: [{}]", host.name)))
        {
            use std::io::Write;
            let (name, folder) = (&host.name, &self.placement.remote_folder);
            let _ = writeln!(
                std::io::stderr(),
                "warning: could not clean up host {name}; if it has a folder ~/{folder}-N, run `sh run/host.sh stop` there and remove it"
            );
        }
    }
}

fn prepare(folder: &Path) -> anyhow::Result<()> {
    fs::create_dir_all(folder)?;
    fs::write(folder.join("playbook.yml"), PLAYBOOK)?;
    fs::copy("/proc/self/exe", folder.join("pitstop"))?;
    Ok(())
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
