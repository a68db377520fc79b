//! The router: the engine on real sockets, with management, config and metrics.
//!
//! Forwarding runs on the calling thread.

mod apply;
mod face;
mod faces;
mod forwarder;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;
mod log_limit;
mod mgmt;
mod router;
mod turn;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use pitstop_cs::Registry;
use pitstop_text::yaml::FileError;
use tokio::signal::unix::{SignalKind, signal};
use tracing::{error, info};

pub use crate::config::Options;

use crate::config::Config;
use crate::observer::Observer;
use crate::transport::Listeners;
use router::Router;
use turn::{Daemon, Handle};

/// Why a router did not start.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self(error.to_string())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self(format!("cannot start the router: {error}"))
    }
}

/// Checks the settings without opening a socket or looking up a host.
pub fn check(options: &Options, registry: &Registry) -> Result<(), Error> {
    let store = Config::load(options, registry, false)?.store;
    let caveats = crate::observer::caveats(&store.policy, store.capacity, &store.shadows);
    caveats.iter().for_each(|caveat| tracing::warn!("{caveat}"));
    Ok(())
}

/// Runs a router until SIGINT or SIGTERM.
pub fn run(options: &Options, registry: &Registry) -> Result<(), Error> {
    let config = Config::load(options, registry, true)?;
    let _ = pitstop_os::raise_file_limit();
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

    let daemon = Daemon::start(config, registry.clone(), options.strategies.clone())?;
    daemon.turn(|router| listen(router, daemon.handle())).map_err(Error)?;
    daemon.turn(|router| apply::apply(router, None));
    tokio::task::spawn_local(reload_on(
        hang_up,
        daemon.handle(),
        options.clone(),
        registry.clone(),
    ));

    tokio::select! {
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
        _ = end_of_stdin(), if options.stop_with_stdin => {}
    }
    info!("stopping");
    let recording_closed =
        daemon.turn(|router| router.forwarder.faces.tap.ask(Observer::stop_recording));
    let _ = recording_closed.await;
    Ok(())
}

fn listen(router: &mut Router, daemon: Handle) -> Result<(), String> {
    let announce = |uri: &String| info!("listening on {uri}");
    let http = router.config.listen.http.map(|address| {
        serve_http(router, address, daemon)
            .map_err(|e| Listeners::failure(format!("http://{address}"), &e))
    });
    let http = http.transpose()?.inspect(announce);
    router.transports.listen(&router.config.listen, |uri| {
        announce(&uri);
        router.listeners.push(uri);
    })?;
    router.listeners.extend(http);
    router.listeners.sort_by_key(|uri| uri.starts_with("unix:"));
    let Listeners { udp, tcp, unix, automatic, .. } = &router.config.listen;
    if udp.iter().chain(tcp).all(|address| address.ip().is_loopback()) {
        info!(
            "other machines cannot reach this router, which listens only on loopback; \
             --udp 0.0.0.0:6363 or `listen.udp` lets them"
        );
    }
    if unix.is_none() && !automatic {
        info!(
            "there is no Unix socket for `pitstop ctl` and applications; --unix or `listen.unix` adds one"
        );
    }
    Ok(())
}

/// Returns its URI.
fn serve_http(router: &mut Router, address: SocketAddr, daemon: Handle) -> io::Result<String> {
    let (ask, mut questions) = tokio::sync::mpsc::channel(1);
    let (limit, directory) =
        (router.config.limits.http_connections, router.forwarder.directory.clone());
    let bound = crate::web::serve(address, limit, ask, directory)?;
    router.forwarder.faces.tap.tell(|observer| observer.count_names());
    tokio::task::spawn_local(async move {
        while let Some(answer) = questions.recv().await
            && let Some(status) = daemon.turn(Router::status)
        {
            let _ = answer.send(status.await);
        }
    });
    Ok(format!("http://{bound}"))
}

async fn reload_on(
    mut hang_up: tokio::signal::unix::Signal,
    daemon: Handle,
    options: Options,
    registry: Registry,
) {
    let source = Arc::new((options, registry));
    while hang_up.recv().await.is_some() {
        let source = Arc::clone(&source);
        match tokio::task::spawn_blocking(move || Config::load(&source.0, &source.1, true)).await {
            Ok(Ok(config)) => _ = daemon.turn(|router| apply::reload(router, config)),
            Ok(Err(cause)) => error!("reload failed, the old config stays: {cause}"),
            Err(cause) => error!("reload failed, the old config stays: {cause}"),
        }
    }
}

async fn end_of_stdin() {
    let _ = tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink())).await;
}
