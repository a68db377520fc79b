//! Where a forwarder is.

use std::fmt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, anyhow};
use pitstop_fwd::uri::{FaceUri, NFD_SOCKET, user_socket};
use pitstop_text::{printable, read_text};

/// A forwarder's socket or address.
#[derive(Clone, Debug)]
pub enum Target {
    Unix(PathBuf),
    /// The URI, and how it was typed.
    Network(FaceUri, String),
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.strip_prefix("unix://") {
            Some(path) => Ok(Self::Unix(path.into())),
            None if text.starts_with(['/', '.']) => Ok(Self::Unix(text.into())),
            None => Ok(Self::Network(text.parse()?, text.to_owned())),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unix(path) => write!(f, "unix://{}", printable(&path.to_string_lossy())),
            Self::Network(_, typed) => f.write_str(typed),
        }
    }
}

impl Target {
    /// The forwarder that NDN libraries would use.
    pub fn find() -> anyhow::Result<Self> {
        if let Some((source, uri)) = configured_transport() {
            return uri.parse().map_err(|cause| anyhow!("{cause}")).context(source);
        }
        // A router has the user's socket only where another daemon has NFD's, or may.
        let own = user_socket();
        Ok(Self::Unix(if UnixStream::connect(&own).is_ok() { own } else { NFD_SOCKET.into() }))
    }
}

/// Where it was set, and to what.
fn configured_transport() -> Option<(String, String)> {
    const VARIABLE: &str = "NDN_CLIENT_TRANSPORT";
    if let Some(uri) = std::env::var(VARIABLE).ok().filter(|uri| !uri.is_empty()) {
        return Some((VARIABLE.to_owned(), uri));
    }
    let own = std::env::var_os("HOME").map(|home| Path::new(&home).join(".ndn"));
    let folders = own.into_iter().chain(["/usr/local/etc/ndn".into(), "/etc/ndn".into()]);
    let file = folders.map(|folder| folder.join("client.conf")).find(|file| file.exists())?;
    let text = read_text(&file, 1 << 20).ok()?;
    let mut settings = text.lines().filter_map(|line| line.split_once('='));
    let (_, uri) = settings.find(|(key, _)| key.trim() == "transport")?;
    Some((file.display().to_string(), uri.trim().to_owned()))
}
