//! `pitstop run`: the router.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use pitstop_cs::{Capacity, Registry};
use pitstop_fwd::daemon::{self, NfdConfig, Options};
use pitstop_fwd::engine::strategy::Strategies;
use tracing::level_filters::LevelFilter;

use crate::flags::Plugins;
use crate::server::note;

/// With no config and no listener flag, it listens on loopback port 6363 (UDP and TCP) and on a
/// Unix socket. Flags win over the config. SIGHUP reads the config again.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The router.yaml or nfd.conf to use
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Check the config and the flags, then exit
    #[arg(long)]
    check: bool,
    /// Print what an nfd.conf says as a router.yaml, then exit
    #[arg(long, requires = "config")]
    print_yaml: bool,
    /// Find the other routers on the LAN and learn routes from them, on these interfaces or on all
    #[arg(long, value_name = "INTERFACE", num_args = 0..=1, value_delimiter = ',', default_missing_value = "*")]
    lan: Vec<String>,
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
    /// error, warn, info or debug [default: an nfd.conf's level, or info]
    #[arg(long, env = "PITSTOP_LOG", value_name = "LEVEL")]
    log: Option<LevelFilter>,
    /// Stop when standard input ends
    #[arg(long, hide = true)]
    stop_with_stdin: bool,
}

pub(crate) fn run(args: Args, registry: &Registry, strategies: Strategies) -> anyhow::Result<()> {
    let mut options = Options::default();
    (options.config, options.udp, options.tcp) = (args.config, args.udp, args.tcp);
    (options.unix, options.http, options.lan) = (args.unix, args.http, args.lan);
    (options.policy, options.capacity) = (args.policy, args.capacity);
    (options.shadows, options.routes) = (args.shadows, args.routes);
    (options.stop_with_stdin, options.strategies) = (args.stop_with_stdin, strategies);
    // A pipe can be read only once, which is left to the router.
    let file = options.config.as_deref().filter(|path| path.is_file() || args.print_yaml);
    let nfd = file.map(NfdConfig::read).transpose()?.flatten();
    let level =
        args.log.or(nfd.as_ref().and_then(|nfd| nfd.log_level)).unwrap_or(LevelFilter::INFO);
    if level < LevelFilter::WARN {
        nfd.iter().flat_map(|nfd| &nfd.warnings).for_each(|it| note(format_args!("warning: {it}")));
    }
    // A crate that embeds the command line may have its own subscriber.
    let _ = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_ansi(io::stderr().is_terminal())
        .with_writer(io::stderr)
        .log_internal_errors(false)
        .try_init();
    if args.print_yaml {
        let nfd = nfd.context("--print-yaml is for an nfd.conf, and this file is not one")?;
        if options.config.as_deref().is_some_and(Path::is_file) {
            daemon::check(&options, registry)?;
        }
        let level = nfd.log_level.filter(|level| *level != LevelFilter::INFO);
        let remark =
            level.map(|level| format!("# Run it with --log {level}.\n")).unwrap_or_default();
        return Ok(write!(io::stdout(), "{remark}{}", nfd.yaml)?);
    }
    if args.check {
        daemon::check(&options, registry)?;
        return Ok(writeln!(io::stdout(), "the configuration is valid")?);
    }
    Ok(daemon::run(&options, registry)?)
}
