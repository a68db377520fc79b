//! The command line of a program that was started under the name `nfd`.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Parser;

/// Where NFD is installed from source, and from packages.
const USUAL_CONFIGS: [&str; 2] = ["/usr/local/etc/ndn/nfd.conf", "/etc/ndn/nfd.conf"];

/// Pitstop in the place of NFD. It is `pitstop run --config`.
#[derive(Debug, Parser)]
#[command(name = "nfd", version = concat!("(pitstop) ", env!("CARGO_PKG_VERSION")))]
struct Args {
    /// An nfd.conf or a router.yaml [default: nfd.conf in /usr/local/etc/ndn or /etc/ndn]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// List the logging modules
    #[arg(short, long)]
    modules: bool,
}

/// Pitstop's own arguments for these, or `None` if all is done.
pub(crate) fn translate(arguments: Vec<OsString>) -> anyhow::Result<Option<Vec<OsString>>> {
    if arguments.first().and_then(|program| Path::new(program).file_name()) != Some("nfd".as_ref())
    {
        return Ok(Some(arguments));
    }
    let args = Args::parse_from(arguments);
    if args.modules {
        writeln!(io::stdout(), "pitstop")?;
        return Ok(None);
    }
    let usual = || USUAL_CONFIGS.iter().map(PathBuf::from).find(|file| file.exists());
    let config = args.config.or_else(usual).with_context(|| {
        format!("there is no {}; give --config FILE", USUAL_CONFIGS.join(" or "))
    })?;
    Ok(Some(vec!["pitstop".into(), "run".into(), "--config".into(), config.into()]))
}
