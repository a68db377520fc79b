//! The flags that name a forwarder.

use std::path::PathBuf;
use std::sync::Arc;

use pitstop_client::{Connection, Target};
use pitstop_fwd::keys::PrivateKey;

/// Without --socket or --via, the forwarder is found as NDN libraries find it.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct TargetArgs {
    /// The forwarder's Unix socket [default: $NDN_CLIENT_TRANSPORT, client.conf, or the usual ones]
    #[arg(long, global = true, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// The forwarder as udp://HOST:PORT, tcp://HOST:PORT or unix://PATH
    #[arg(long, global = true, value_name = "URI", conflicts_with = "socket")]
    via: Option<Target>,
    /// Sign commands with the key of this certificate, for a forwarder that asks for it
    #[arg(long, global = true, env = "PITSTOP_SIGN", value_name = "CERTIFICATE")]
    sign: Option<PathBuf>,
}

impl TargetArgs {
    pub(crate) fn target(&self) -> anyhow::Result<Target> {
        self.via.clone().or(self.socket.clone().map(Target::Unix)).map_or_else(Target::find, Ok)
    }

    pub(crate) fn connect(&self) -> anyhow::Result<Connection> {
        let key = self.sign.as_deref().map(PrivateKey::of_certificate).transpose();
        let key = key.map_err(|cause| anyhow::anyhow!("--sign: {cause}"))?;
        let mut connection = Connection::open(&self.target()?)?;
        connection.key = key.map(Arc::new);
        Ok(connection)
    }
}
