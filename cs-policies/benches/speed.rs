//! What each policy costs in a `KeyCache`: thread CPU time, the longest pause, and memory.
//!
//! `cargo bench -p pitstop-cs --bench speed [-- POLICY...]`

use std::hint::black_box;
use std::io::{self, Write};
use std::process::Command;
use std::time::Duration;

use cpu_time::ThreadTime;
use pitstop_cs::{Capacity, KeyCache, Registry};

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../tests/policies/streams.rs"]
mod streams;

const SMALL: usize = 10_000;
const ROUTER: usize = 65_536;
const LARGE: usize = 1_000_000;
/// Requests that are timed, in rounds of which the fastest counts.
const ROUND: usize = 200_000;
const ROUNDS: usize = 5;
/// Pauses are timed over this many requests, as reading the clock costs more than one.
const BATCH: usize = 16;

/// Zipf 0.9 over ten times as many names as fit, and each request's next use.
struct Trace {
    entries: usize,
    requests: Vec<(u64, Option<u64>)>,
}

impl Trace {
    fn new(entries: usize) -> Self {
        let length = 4 * entries + ROUNDS * ROUND;
        let names = streams::zipf(10 * entries, 0.9, 0.0, 1).take(length);
        let mut requests: Vec<_> = names.map(|name| (name, None)).collect();
        let mut next_use = vec![None; 10 * entries];
        for (at, (name, next)) in requests.iter_mut().enumerate().rev() {
            *next = next_use[*name as usize].replace(at as u64);
        }
        Self { entries, requests }
    }

    /// Nanoseconds a request once the cache is full, and the longest pause until then.
    fn time(&self, policy: &str) -> (f64, Duration) {
        let mut cache = streams::cache(policy, Capacity::Entries(self.entries as u64));
        let (warm_up, timed) = self.requests.split_at(4 * self.entries);
        let pause = warm_up.chunks(BATCH).map(|batch| run(&mut cache, batch.iter().copied())).max();
        let rounds = timed.chunks(ROUND).map(|round| run(&mut cache, round.iter().copied()));
        (per_request(rounds), pause.unwrap_or_default())
    }
}

fn run(cache: &mut KeyCache, requests: impl Iterator<Item = (u64, Option<u64>)>) -> Duration {
    let start = ThreadTime::now();
    for (name, next_use) in requests {
        let mut request = streams::request(name);
        request.next_use = next_use;
        let fetch_time = Duration::from_micros(1000 + name % 977);
        black_box(cache.access(&request, 500 + name % 1009, Some(fetch_time)));
    }
    start.elapsed()
}

fn per_request(rounds: impl Iterator<Item = Duration>) -> f64 {
    rounds.min().unwrap_or_default().as_nanos() as f64 / ROUND as f64
}

fn resident_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// Prints nanoseconds a request where every name is new, and the memory once history is full.
fn print_misses(policy: &str) -> io::Result<()> {
    let mut names = (0..).map(|name| (name, None));
    let before = resident_megabytes();
    let mut cache = streams::cache(policy, Capacity::Entries(ROUTER as u64));
    run(&mut cache, names.by_ref().take(10 * ROUTER));
    let miss = per_request((0..ROUNDS).map(|_| run(&mut cache, names.by_ref().take(ROUND))));
    let megabytes =
        resident_megabytes().zip(before).map_or(f64::NAN, |(after, before)| after - before);
    writeln!(io::stdout(), " {miss:9.0} {megabytes:7.1}")
}

fn main() -> io::Result<()> {
    let mut policies: Vec<_> = std::env::args().skip(1).filter(|a| !a.starts_with('-')).collect();
    if std::env::args().any(|argument| argument == "--misses") {
        return policies.iter().try_for_each(|policy| print_misses(policy));
    }
    if policies.is_empty() {
        policies.extend(Registry::builtin().evictions().map(|about| about.name.to_owned()));
    }
    policies.retain(|policy| policy != "lru");
    policies.insert(0, "lru".to_owned());

    let mut out = io::stdout().lock();
    writeln!(out, "{:16}{:>33}{:>28}", "", "Zipf: ns a request", "65,536 entries, all misses")?;
    writeln!(out, "policy           10,000  1,000,000  growth/lru's  pause ms        ns      MB")?;
    let (small_trace, large_trace) = (Trace::new(SMALL), Trace::new(LARGE));
    let mut lru_growth = None;
    for policy in policies {
        let ((small, _), (large, pause)) = (small_trace.time(&policy), large_trace.time(&policy));
        let growth = large / small / *lru_growth.get_or_insert(large / small);
        let pause = pause.as_secs_f64() * 1e3;
        write!(out, "{policy:15} {small:7.0} {large:10.0} {growth:13.2} {pause:9.1}")?;
        // A process of its own has no freed memory to reuse, so its growth is the cache's size.
        let misses = Command::new(std::env::current_exe()?).args(["--misses", &policy]).output()?;
        out.write_all(&misses.stdout)?;
    }
    Ok(())
}
