//! The forwarding benchmark. docs/performance.md has the method.

mod cases;
mod cost;
mod flood;
mod load;
mod meter;
mod relay;
mod site;
mod soak;
mod subject;
mod switch;
mod tools;

use std::io::Write;
use std::time::Duration;

use anyhow::Context;
use pitstop_os::pin_to_cpu;

pub(crate) use relay::relay;
pub(crate) use subject::Other;

use crate::interrupt;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Suite {
    /// Hits and misses with lru
    Core,
    /// Misses with each paper's policy, and with auto
    Policies,
    /// The round trip with one Interest in flight, and CPU time while idle
    Latency,
    /// A million entries, 100,000 routes, 1,000 faces
    Scale,
    /// The longest pause while a million entries go over to another policy
    Switch,
    /// Where offload helps less: mixed sizes, many consumers, 8 KB Data, Unix faces
    Shapes,
    /// Hits and misses across a veth link of MTU 1,500, over UDP and Ethernet; needs root or `unshare -rn`
    Veth,
    /// What four shadows cost the forwarding thread
    Shadows,
    /// What consume and produce cost beside the router
    Tools,
    /// Memory under a million unanswered Interests, on each kind of face
    Flood,
    /// Memory and counters at full rate, while faces and routes come and go
    Soak,
}

impl Suite {
    pub(crate) const USUAL: [Self; 9] = [
        Self::Core,
        Self::Policies,
        Self::Latency,
        Self::Scale,
        Self::Switch,
        Self::Shapes,
        Self::Shadows,
        Self::Tools,
        Self::Flood,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Offload {
    /// Both ways, as another Pitstop does
    Both,
    /// For sending, so that the load keeps up, but the forwarder pays for every datagram it sends
    Send,
    /// As NFD; the load is then slower than the forwarder
    None,
}

pub(crate) struct Bench {
    time: Duration,
    rounds: u32,
    offload: Offload,
    other: Option<Other>,
    forwarder_cpu: usize,
}

impl Bench {
    pub(crate) fn new(
        time: Duration,
        rounds: u32,
        offload: Offload,
        other: Option<Other>,
    ) -> anyhow::Result<Self> {
        let (load_cpu, forwarder_cpu) =
            meter::first_and_last_cpu().context("cannot read this process's CPUs")?;
        pin_to_cpu(0, load_cpu).context("cannot keep the load on one CPU")?;
        let _ = pitstop_os::raise_file_limit();
        interrupt::catch();
        Ok(Self { time, rounds, offload, other, forwarder_cpu })
    }

    pub(crate) fn run(
        &self,
        suite: Suite,
        soak_time: Duration,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        match suite {
            Suite::Core => self.costs(&cases::core(), out),
            Suite::Policies => self.costs(&cases::policies(), out),
            Suite::Scale => self.costs(&cases::scale(), out),
            Suite::Shapes => self.costs(&cases::shapes(), out),
            Suite::Veth => self.costs(&cases::veth(), out),
            Suite::Shadows => self.costs(&cases::shadows(), out),
            Suite::Switch => self.switch(out),
            Suite::Latency => self.latency(out),
            Suite::Tools => self.tools(out),
            Suite::Flood => self.flood(out),
            Suite::Soak => self.soak(soak_time, out),
        }?;
        Ok(writeln!(out)?)
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
