//! `pitstop run`: the router.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use pitstop_cs::{Capacity, Registry};
use pitstop_fwd::daemon::{self, Options};
use pitstop_fwd::engine::strategy::Strategies;

use crate::flags::Plugins;

/// With no config and no listener flag, it listens on loopback port 6363 (UDP and TCP) and on a
/// Unix socket. Flags win over the config. SIGHUP reads the config again.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The router.yaml to use
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Check the config and the flags, then exit
    #[arg(long)]
    check: bool,
    /// Listen for UDP here; a port alone means loopback
    #[arg(long, value_name = "ADDRESS")]
    udp: Vec<String>,
    /// Listen for TCP here
    #[arg(long, value_name = "ADDRESS")]
    tcp: Vec<String>,
    /// Listen on this Unix socket
    #[arg(long, visible_alias = "socket", value_name = "PATH")]
    unix: Option<PathBuf>,
    /// Serve the dashboard and /metrics here
    #[arg(long, value_name = "ADDRESS")]
    http: Option<String>,
    /// The cache policy; `pitstop policies` lists them [default: lru]
    #[arg(long)]
    policy: Option<String>,
    #[command(flatten)]
    pub(crate) plugins: Plugins,
    /// Entries, or a size such as 64MiB [default: 65536]
    #[arg(long)]
    capacity: Option<Capacity>,
    /// Policies to run as shadows, each POLICY or POLICY@CAPACITY
    #[arg(
        long = "shadow",
        visible_alias = "shadows",
        value_name = "POLICY",
        value_delimiter = ','
    )]
    shadows: Vec<String>,
    /// Add a route, as in /video=udp://127.0.0.1:7000
    #[arg(long = "route", value_name = "PREFIX=URI")]
    routes: Vec<String>,
    /// error, warn, info or debug
    #[arg(long, env = "PITSTOP_LOG", default_value = "info", value_name = "LEVEL")]
    log: tracing::level_filters::LevelFilter,
    /// Stop when standard input ends
    #[arg(long, hide = true)]
    stop_with_stdin: bool,
}

pub(crate) fn run(args: Args, registry: &Registry, strategies: Strategies) -> anyhow::Result<()> {
    let mut options = Options::default();
    (options.config, options.udp, options.tcp) = (args.config, args.udp, args.tcp);
    (options.unix, options.http) = (args.unix, args.http);
    (options.policy, options.capacity) = (args.policy, args.capacity);
    (options.shadows, options.routes) = (args.shadows, args.routes);
    (options.stop_with_stdin, options.strategies) = (args.stop_with_stdin, strategies);
    // A crate that embeds the command line may have its own subscriber.
    let _ = tracing_subscriber::fmt()
        .with_max_level(args.log)
        .with_target(false)
        .with_ansi(io::stderr().is_terminal())
        .with_writer(io::stderr)
        .log_internal_errors(false)
        .try_init();
    if args.check {
        daemon::check(&options, registry)?;
        return Ok(writeln!(io::stdout(), "the configuration is valid")?);
    }
    Ok(daemon::run(&options, registry)?)
}
