//! An application that answers Interests until it is told to stop.

use std::cell::OnceCell;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use bytes::Bytes;
use pitstop_client::Connection;
use pitstop_wire::lp::{Headers, NackReason};
use pitstop_wire::{Interest, Name};

use crate::flags::TargetArgs;
use crate::interrupt;

/// A UDP face that hears nothing is closed, and a restarted router has forgotten the route.
const UDP_RENEWAL: Duration = Duration::from_secs(30);

/// A line for the person at the terminal.
pub(crate) fn note(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn attach(mut connection: Connection, prefix: &Name) -> anyhow::Result<(Connection, Instant)> {
    connection.register(prefix)?;
    Ok((connection, Instant::now()))
}

/// Registers `prefix`, says that it is `serving` what, and repeats `step` until Ctrl-C or until
/// it no longer `goes_on`. A step fails when the forwarder has gone, which is then waited for.
pub(crate) fn stay_attached(
    forwarder: &TargetArgs,
    prefix: &Name,
    serving: &str,
    goes_on: impl Fn() -> bool,
    mut step: impl FnMut(&mut Connection) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (target, first) = (forwarder.target()?, forwarder.connect()?);
    let key = first.key.clone();
    let mut attached = Some(attach(first, prefix)?);
    interrupt::catch();
    note(format_args!("serving {serving}"));
    while !interrupt::requested() && goes_on() {
        let Some((connection, registered)) = &mut attached else {
            std::thread::sleep(interrupt::POLL);
            let mut connection = Connection::try_open(&target).ok();
            connection.iter_mut().for_each(|connection| connection.key.clone_from(&key));
            attached = connection
                .and_then(|it| attach(it, prefix).inspect(|_| note("serving again")).ok());
            continue;
        };
        let mut outcome = step(connection);
        if connection.is_udp() && registered.elapsed() > UDP_RENEWAL {
            (outcome, *registered) = (connection.register(prefix), Instant::now());
        }
        if let Err(cause) = outcome {
            note(format_args!("{cause:#}; waiting for it to return"));
            attached = None;
        }
    }
    Ok(())
}

/// Stays attached and answers each Interest. One with no answer gets a Nack.
pub(crate) fn serve(
    forwarder: &TargetArgs,
    prefix: &Name,
    serving: &str,
    mut answer: impl FnMut(&Interest<'_>) -> anyhow::Result<Option<Bytes>>,
) -> anyhow::Result<()> {
    let own_failure = OnceCell::new();
    let step = |connection: &mut Connection| {
        connection.wait(interrupt::POLL)?;
        connection.receive(|sender, _, frame| {
            let (Ok(interest), None) = (Interest::parse(frame.payload), frame.headers.nack) else {
                return;
            };
            let headers = Headers::default().with_token(frame.headers.pit_token);
            match answer(&interest) {
                Ok(Some(data)) => sender.send(&headers, &data),
                Ok(None) => sender.send(&headers.with_nack(NackReason::Unspecified), interest.wire),
                Err(failure) => _ = own_failure.set(failure),
            }
        })
    };
    stay_attached(forwarder, prefix, serving, || own_failure.get().is_none(), step)?;
    own_failure.into_inner().map_or(Ok(()), Err)
}
