//! A process's CPU time and memory, from `/proc`.

use std::fs;
use std::time::Duration;

use anyhow::Context;

fn status_field(process: &str, key: &str) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.lines().find_map(|line| line.strip_prefix(key))?.trim().to_owned())
}

pub(super) fn first_and_last_cpu() -> Option<(usize, usize)> {
    let list = status_field("self", "Cpus_allowed_list:")?;
    let cpus: Vec<usize> = list.split([',', '-']).filter_map(|cpu| cpu.parse().ok()).collect();
    cpus.first().copied().zip(cpus.last().copied())
}

/// The time on a CPU, in user and kernel mode, of all threads or of the main one.
pub(super) fn cpu_time(pid: u32, main_thread_only: bool) -> anyhow::Result<Duration> {
    let threads = fs::read_dir(format!("/proc/{pid}/task"))
        .with_context(|| format!("process {pid} is not running"))?;
    let mut nanos = 0;
    for thread in threads
        .flatten()
        .filter(|thread| !main_thread_only || thread.file_name() == *pid.to_string())
    {
        let counts = fs::read_to_string(thread.path().join("schedstat")).unwrap_or_default();
        nanos += counts.split(' ').next().and_then(|first| first.parse::<u64>().ok()).unwrap_or(0);
    }
    anyhow::ensure!(nanos > 0, "this kernel gives no CPU time in /proc/{pid}/schedstat");
    Ok(Duration::from_nanos(nanos))
}

/// The resident memory in MB: `VmRSS:` for now, `VmHWM:` for the peak.
pub(super) fn megabytes(pid: u32, key: &str) -> f64 {
    let kibibytes = status_field(&pid.to_string(), key)
        .and_then(|text| text.trim_end_matches(" kB").parse::<f64>().ok());
    kibibytes.map_or(f64::NAN, |kibibytes| kibibytes * 1024.0 / 1e6)
}
