//! `pitstop produce`: serves made-up content under a prefix.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::time::Duration;

use pitstop_client::traffic::{Producer, ProducerSettings, parse_payload};
use pitstop_client::{Connection, exchange};
use pitstop_cs::Time;
use pitstop_fwd::uri::{DEFAULT_PORT, listen_address};
use pitstop_os::Clock;
use pitstop_text::units::parse_duration;
use pitstop_wire::Name;

use crate::flags::TargetArgs;
use crate::interrupt;
use crate::server::{note, stay_attached};

/// It attaches to a forwarder and registers the prefix, or with --listen waits for a router that
/// has a route to it. It runs until Ctrl-C, then prints what it served.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    prefix: Name,
    #[command(flatten)]
    forwarder: TargetArgs,
    /// Serve UDP on this address instead of attaching; a port alone means loopback
    #[arg(long, value_name = "ADDRESS", conflicts_with_all = ["socket", "via"])]
    #[arg(value_parser = |text: &str| listen_address(text.trim_start_matches("udp://"), DEFAULT_PORT))]
    listen: Option<SocketAddr>,
    /// Bytes of content in each Data, unless its name states a size
    #[arg(long, visible_alias = "payload", default_value = "1024", value_parser = parse_payload)]
    size: usize,
    /// How long Data stays fresh
    #[arg(long, default_value = "1h", value_parser = parse_duration)]
    freshness: Duration,
    /// How long each answer takes
    #[arg(long, default_value = "0", value_parser = parse_duration)]
    delay: Duration,
    /// Let an Interest of `compare` say how long its answer takes
    #[arg(long, hide = true)]
    heed_fetch_times: bool,
    /// Stop after this long
    #[arg(long, value_parser = parse_duration)]
    duration: Option<Duration>,
    /// Print the counts as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let Args { prefix, size: payload, freshness, delay, .. } = args;
    let mut producer = Producer::new(ProducerSettings {
        prefix: prefix.clone(),
        payload,
        freshness,
        delay,
        heeds_fetch_times: args.heed_fetch_times,
        signs: true,
    });
    let clock = Clock::start();
    let goes_on = || args.duration.is_none_or(|most| clock.now() < Time(0) + most);
    let mut step =
        |connection: &mut Connection| exchange::produce(clock, &mut producer, connection);
    if let Some(address) = args.listen {
        let (mut connection, _) = Connection::listen(address)?;
        interrupt::catch();
        note(format_args!("serving {prefix} on {}", connection.name));
        while !interrupt::requested() && goes_on() {
            step(&mut connection)?;
        }
    } else {
        let serving = format!("{prefix} on {}", args.forwarder.target()?);
        stay_attached(&args.forwarder, &prefix, &serving, goes_on, step)?;
    }

    let (served, mut out) = (producer.served, io::stdout().lock());
    if args.json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&served)?)?);
    }
    let dropped =
        if served.dropped > 0 { format!(", {} dropped", served.dropped) } else { String::new() };
    Ok(writeln!(
        out,
        "{} Interests: {} Data ({} bytes of content), {} Nacks{dropped}",
        served.interests, served.data, served.bytes, served.nacks
    )?)
}
