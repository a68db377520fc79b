//! The router: the engine on real sockets, with management, config and metrics.
//!
//! Forwarding runs on the calling thread.

mod apply;
mod dumps;
mod face;
mod faces;
mod forwarder;
#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;
mod learning;
mod lessons;
mod listen;
mod log_limit;
mod mgmt;
mod router;
mod turn;

use std::io;
use std::os::unix::net::UnixDatagram;
use std::sync::Arc;

use pitstop_cs::Registry;
use tokio::signal::unix::{SignalKind, signal};
use tracing::{error, info, warn};

pub use crate::config::{Error, NfdConfig, Options};

use crate::config::Config;
use crate::observer::Observer;
use turn::{Daemon, Handle};

/// Checks the settings without opening a socket or looking up a host.
pub fn check(options: &Options, registry: &Registry) -> Result<(), Error> {
    let Config { store, warnings, .. } = Config::load(options, registry, false)?;
    let caveats = crate::observer::caveats(&store.policy, store.capacity, &store.shadows);
    warnings.iter().chain(&caveats).for_each(|warning| warn!("{warning}"));
    Ok(())
}

/// Runs a router until SIGINT or SIGTERM.
pub fn run(options: &Options, registry: &Registry) -> Result<(), Error> {
    let config = Config::load(options, registry, true)?;
    config.warnings.iter().for_each(|warning| warn!("{warning}"));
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
    daemon.turn(|router| listen::listen(router, daemon.handle())).map_err(Error)?;
    daemon.turn(|router| apply::apply(router, None));
    tell_systemd();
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

/// NFD's systemd unit waits for this word.
fn tell_systemd() -> Option<()> {
    let socket = std::env::var_os("NOTIFY_SOCKET")?;
    UnixDatagram::unbound().and_then(|own| own.send_to(b"READY=1", socket)).ok().map(drop)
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
