//! The router: the engine on real sockets, with management, config and metrics.
//!
//! Forwarding runs on the calling thread. Its tasks share one [`Router`] without locks, and
//! never hold it across an `await`.

mod apply;
mod directory;
mod faces;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;
mod link;
mod links;
mod log_limit;
mod mgmt;
mod router;
mod stream;
mod udp;
mod unix_socket;
mod writable;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use pitstop_cs::{Capacity, Registry};
use tokio::signal::unix::{SignalKind, signal};
use tracing::{error, info};

pub(crate) use directory::Directory;

use crate::config::{Config, Listeners};
use crate::observer::Observer;
use crate::yaml::FileError;
use router::{Router, Shared};
use unix_socket::SocketFile;

/// Where a router's settings come from. The fields after `config` are flags that win over it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The router.yaml, which is read again on SIGHUP.
    pub config: Option<PathBuf>,
    pub udp: Vec<String>,
    pub tcp: Vec<String>,
    pub unix: Option<PathBuf>,
    pub http: Option<String>,
    pub policy: Option<String>,
    pub capacity: Option<Capacity>,
    pub shadows: Vec<String>,
    /// Each `PREFIX=URI`.
    pub routes: Vec<String>,
    /// Stop when standard input ends, so that the router cannot outlive what started it.
    pub stop_with_stdin: bool,
}

/// Why a router did not start.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self(error.0)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self(format!("cannot start the router: {error}"))
    }
}

impl Error {
    fn listening(on: impl std::fmt::Display, cause: &io::Error) -> Self {
        let in_use = cause.kind() == io::ErrorKind::AddrInUse;
        let hint = if in_use { "; is another forwarder running?" } else { "" };
        Self(format!("cannot listen on {on}: {cause}{hint}"))
    }
}

/// Checks the settings without opening a socket or looking up a host.
pub fn check(options: &Options, registry: &Registry) -> Result<(), Error> {
    Config::load(options, registry, false)?;
    Ok(())
}

/// Runs a router until SIGINT or SIGTERM.
pub fn run(options: &Options, registry: &Registry) -> Result<(), Error> {
    let config = Config::load(options, registry, true)?;
    let _ = crate::sys::raise_file_limit();
    // With a `LocalSet` instead, each wake-up would cost two more system calls.
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_all().build_local(Default::default())?;
    let result = runtime.block_on(serve(config, options, registry));
    // A host lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    result
}

async fn serve(config: Config, options: &Options, registry: &Registry) -> Result<(), Error> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let hang_up = signal(SignalKind::hangup())?;
    // A recording that hits a file size limit ends with an error instead of killing the router.
    let _too_large = signal(SignalKind::from_raw(libc::SIGXFSZ))?;

    let listeners = config.listen.clone();
    let router = Router::start(config, registry.clone())?;
    let _socket_file = listen(&router, &listeners)?;
    router.borrow_mut().apply_config(None);
    tokio::task::spawn_local(reload_on(hang_up, router.clone(), options.clone(), registry.clone()));

    tokio::select! {
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
        _ = end_of_stdin(), if options.stop_with_stdin => {}
    }
    info!("stopping");
    let recording_closed = router.borrow_mut().links.tap.ask(Observer::stop_recording);
    let _ = recording_closed.await;
    Ok(())
}

/// Opens every listener. The Unix socket comes last, so whoever can reach it finds all ready.
fn listen(router: &Shared, listeners: &Listeners) -> Result<Option<SocketFile>, Error> {
    let mut router = router.borrow_mut();
    for (scheme, addresses) in [("udp", &listeners.udp), ("tcp", &listeners.tcp)] {
        for &address in addresses {
            let opened = if scheme == "udp" {
                router.listen_udp(address)
            } else {
                router.listen_tcp(address)
            };
            match opened {
                Err(cause)
                    if listeners.automatic
                        && address.is_ipv6()
                        && cause.kind() != io::ErrorKind::AddrInUse =>
                {
                    info!("no IPv6 for {scheme}: {cause}");
                }
                other => other
                    .map_err(|cause| Error::listening(format!("{scheme}://{address}"), &cause))?,
            }
        }
    }
    if let Some(address) = listeners.http {
        router
            .listen_http(address)
            .map_err(|cause| Error::listening(format!("http://{address}"), &cause))?;
    }
    let bound = match &listeners.unix {
        Some(path) => Some(unix_socket::bind(path, listeners.unix_mode)?),
        None if listeners.automatic => Some(unix_socket::bind_anywhere(listeners.unix_mode)?),
        None => None,
    };
    let Some((listener, file)) = bound else { return Ok(None) };
    router.listen_unix(listener, file.path())?;
    Ok(Some(file))
}

async fn reload_on(
    mut hang_up: tokio::signal::unix::Signal,
    router: Shared,
    options: Options,
    registry: Registry,
) {
    let source = Arc::new((options, registry));
    while hang_up.recv().await.is_some() {
        let source = Arc::clone(&source);
        match tokio::task::spawn_blocking(move || Config::load(&source.0, &source.1, true)).await {
            Ok(Ok(config)) => router.borrow_mut().reload(config),
            Ok(Err(cause)) => error!("reload failed, the old config stays: {cause}"),
            Err(cause) => error!("reload failed, the old config stays: {cause}"),
        }
    }
}

async fn end_of_stdin() {
    let _ = tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink())).await;
}
