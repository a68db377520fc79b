//! The flags that name a forwarder.

use std::path::PathBuf;

use pitstop_client::{Connection, Target};

/// Without either flag, the forwarder is found as NDN libraries find it.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct TargetArgs {
    /// The forwarder's Unix socket [default: $NDN_CLIENT_TRANSPORT, client.conf, or the usual ones]
    #[arg(long, global = true, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// The forwarder as udp://HOST:PORT, tcp://HOST:PORT or unix://PATH
    #[arg(long, global = true, value_name = "URI", conflicts_with = "socket")]
    via: Option<Target>,
}

impl TargetArgs {
    pub(crate) fn target(&self) -> anyhow::Result<Target> {
        self.via.clone().or(self.socket.clone().map(Target::Unix)).map_or_else(Target::find, Ok)
    }

    pub(crate) fn connect(&self) -> anyhow::Result<Connection> {
        Connection::open(&self.target()?)
    }
}
