//! `pitstop bench`: what forwarding costs, as ratios to a relay with no tables.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::ensure;
use pitstop_text::units::parse_duration;

use crate::bench::{self, Bench, Offload, Other, Suite};

/// The load runs on the first CPU and the forwarder on the last, over loopback or veth. Use a
/// release build on an otherwise idle machine.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// What to measure [default: all but veth and soak]
    #[arg(value_delimiter = ',')]
    suites: Vec<Suite>,
    /// How long each measurement lasts
    #[arg(long, default_value = "1s", value_parser = parse_duration)]
    time: Duration,
    /// Measurements of each figure, of which the median is shown
    #[arg(long, default_value = "5", value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// How long the soak lasts
    #[arg(long, default_value = "10min", value_parser = parse_duration)]
    soak_time: Duration,
    /// Which offload the load's own sockets use
    #[arg(long, default_value = "send")]
    load_offload: Offload,
    /// Also measure the forwarder with this loopback UDP address; it needs a route from /bench to
    /// the producer's port, which for veth is on 198.18.0.2
    #[arg(long, value_name = "IP:PORT", requires = "pid")]
    address: Option<SocketAddr>,
    /// That forwarder's process id
    #[arg(long, requires = "address")]
    pid: Option<u32>,
    /// What to call it
    #[arg(long, default_value = "other")]
    name: String,
    /// The UDP port of the load's producer for that forwarder
    #[arg(long, default_value = "7000", value_name = "PORT")]
    producer_port: u16,
    /// Be the relay
    #[arg(long, hide = true, num_args = 3, value_names = ["PRODUCER", "DATA_SIZE", "OFFLOAD"])]
    relay: Vec<String>,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    if let [producer, answer_size, offload] = &args.relay[..] {
        return bench::relay(producer.parse()?, answer_size.parse()?, offload.parse()?);
    }
    let is_local = args.address.is_none_or(|address| address.ip().is_loopback());
    ensure!(
        is_local,
        "--address must be on loopback, since the CPU time is read from this machine"
    );
    if cfg!(debug_assertions) {
        let _ = writeln!(io::stderr(), "warning: this is a debug build, so the figures say little");
    }
    let Args { name, producer_port, .. } = args;
    let other = args.address.zip(args.pid).map(|(address, pid)| Other {
        name,
        address,
        pid,
        producer_port,
    });
    let bench = Bench::new(args.time, args.rounds, args.load_offload, other)?;
    let suites = if args.suites.is_empty() { &Suite::USUAL[..] } else { &args.suites };
    suites.iter().try_for_each(|&suite| bench.run(suite, args.soak_time, &mut io::stdout().lock()))
}
