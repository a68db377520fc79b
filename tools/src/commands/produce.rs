//! `pitstop produce`: serves made-up content under a prefix.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use pitstop_fwd::sys::Clock;
use pitstop_fwd::units::parse_duration;
use pitstop_fwd::uri::{DEFAULT_PORT, listen_address};
use pitstop_wire::Name;

use crate::client::{Connection, Target, TargetArgs};
use crate::traffic::{Producer, ProducerSettings, parse_payload};
use crate::{exchange, interrupt};

/// A UDP face that hears nothing is closed, and a restarted router has forgotten the route.
const UDP_RENEWAL: Duration = Duration::from_secs(30);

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
        signs: true,
    });
    let (mut connection, target) = match args.listen {
        Some(address) => (Connection::listen(address)?.0, None),
        None => {
            let target = args.forwarder.target()?;
            (attach(&target, &prefix)?, Some(target))
        }
    };
    interrupt::catch();
    say(format_args!("serving {prefix} on {}", connection.name));

    let (clock, started) = (Clock::start(), Instant::now());
    let goes_on =
        || !interrupt::requested() && args.duration.is_none_or(|most| started.elapsed() < most);
    let mut registered = started;
    while goes_on() {
        let mut outcome = exchange::produce(clock, &mut producer, &mut connection);
        let Some(target) = &target else {
            outcome?;
            continue;
        };
        if connection.is_udp() && registered.elapsed() > UDP_RENEWAL {
            (outcome, registered) = (connection.register(&prefix), Instant::now());
        }
        let Err(cause) = outcome else { continue };
        say(format_args!("{cause:#}; waiting for it to return"));
        while goes_on() {
            std::thread::sleep(interrupt::POLL);
            if let Ok(again) = attach(target, &prefix) {
                connection = again;
                say(format_args!("serving {prefix} again"));
                break;
            }
        }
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

fn attach(target: &Target, prefix: &Name) -> anyhow::Result<Connection> {
    let mut connection = Connection::open(target)?;
    connection.register(prefix)?;
    Ok(connection)
}

fn say(line: std::fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}
