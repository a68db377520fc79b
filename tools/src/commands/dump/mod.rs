//! `pitstop dump`: the packets that pass a router.

mod pcap;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Context;
use pitstop_client::Connection;
use pitstop_fwd::control::{Command, Passage};
use pitstop_wire::lp::Frame;
use pitstop_wire::{Data, Name, Packet};
use serde_json::json;

use crate::flags::TargetArgs;
use crate::interrupt;
use crate::server::note;

/// After Ctrl-C, what is on its way is read for no longer than this.
const LAST_WAIT: Duration = Duration::from_secs(1);

/// Only root and the router's own user may look, over its Unix socket. Times are UTC.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Only the names under this prefix; management shows only under /localhost
    prefix: Option<Name>,
    /// Write a pcap file, which ndndump and `pitstop replay` read, in place of lines; - is a pipe
    #[arg(short, long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long, requires = "write")]
    force: bool,
    /// Stop after this many packets
    #[arg(short, long, value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Print a line of JSON for each packet
    #[arg(long, conflicts_with = "write")]
    json: bool,
    #[command(flatten)]
    forwarder: TargetArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let (mut connection, prefix) = (args.forwarder.connect()?, args.prefix.unwrap_or_default());
    let general = connection.general_status()?;
    connection.needs_pitstop(&general, "dump of packets")?;
    connection.control(&Command::StartDump { prefix: prefix.to_string() })?;
    let Some(path) = &args.write else {
        let mut out = BufWriter::new(io::stdout().lock());
        return follow(&mut connection, &prefix, args.count, |passage| match passage {
            Some(passage) => Ok(writeln!(out, "{}", line(passage, args.json))?),
            None => Ok(out.flush()?),
        });
    };
    let holds_data = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    let file: io::Result<Box<dyn Write>> = match path.to_str() {
        Some("-") => Ok(Box::new(io::stdout().lock())),
        _ if holds_data && !args.force => Err(io::ErrorKind::AlreadyExists.into()),
        _ => File::create(path).map(|file| Box::new(file) as _),
    };
    let hint = |error: &io::Error| {
        if error.kind() == io::ErrorKind::AlreadyExists { "; --force replaces it" } else { "" }
    };
    let failed = |error: io::Error| {
        anyhow::anyhow!("cannot write {}: {error}{}", path.display(), hint(&error))
    };
    let mut out = BufWriter::new(file.map_err(failed)?);
    pcap::write_header(&mut out).map_err(failed)?;
    follow(&mut connection, &prefix, args.count, |passage| {
        let written = match passage {
            // It never reached the link.
            Some(passage) if passage.is_dropped && !passage.is_incoming => Ok(()),
            Some(passage) => pcap::write_packet(&mut out, passage),
            None => out.flush(),
        };
        written.map_err(failed)
    })
}

/// Gives `show` each packet, and `None` whenever no more has come yet.
fn follow(
    connection: &mut Connection,
    prefix: &Name,
    most: Option<u64>,
    mut show: impl FnMut(Option<&Passage<'_>>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    interrupt::catch();
    note(format_args!("dumping {prefix}; Ctrl-C ends it"));
    let (mut stream, mut shown, mut missed, mut stop_at) = (Vec::new(), 0, 0, None);
    let ending = loop {
        let received = connection.wait(interrupt::POLL).and_then(|has_more| {
            connection.receive(|_, _, frame| {
                stream
                    .extend_from_slice(Data::parse(frame.payload).map_or(&[], |data| data.content));
            })?;
            Ok(has_more)
        });
        let mut rest = &stream[..];
        while let Some((passage, after)) = Passage::parse(rest).filter(|_| Some(shown) != most) {
            (rest, missed) = (after, missed + passage.missed);
            if passage.missed > 0 && missed == passage.missed {
                note(format_args!("warning: {missed} packets came faster than they were read"));
            }
            if !passage.frame.is_empty() {
                show(Some(&passage))?;
                shown += 1;
            }
        }
        stream.drain(..stream.len() - rest.len());
        show(None)?;
        let is_over = |has_more: bool, at: Instant| !has_more || at <= Instant::now();
        match received {
            Ok(has_more)
                if Some(shown) != most && !stop_at.is_some_and(|at| is_over(has_more, at)) => {}
            other => break other.map(drop),
        }
        stop_at = stop_at.or(interrupt::requested().then(|| Instant::now() + LAST_WAIT));
    };
    let gaps = if missed > 0 { format!(", and {missed} more are missing") } else { String::new() };
    note(format_args!("{shown} packets{gaps}"));
    ending.context("the dump ended early")
}

fn line(passage: &Passage<'_>, as_json: bool) -> String {
    let frame = Frame::parse(passage.frame).unwrap_or_default();
    let (kind, name) = match (Packet::parse(frame.payload), frame.headers.nack) {
        (Ok(Packet::Interest(interest)), None) => ("Interest", interest.name.to_string()),
        (Ok(Packet::Interest(interest)), Some(_)) => ("Nack", interest.name.to_string()),
        (Ok(Packet::Data(data)), _) => ("Data", data.name.to_string()),
        (Err(_), _) => ("?", "-".to_owned()),
    };
    let Passage { face, outcome, is_dropped, .. } = *passage;
    let (direction, size) = (if passage.is_incoming { "in" } else { "out" }, frame.payload.len());
    let nack = frame.headers.nack.map(|reason| reason.to_string());
    let micros = passage.unix_nanos / 1000;
    if as_json {
        let (outcome, dropped) =
            if is_dropped { ("dropped", Some(outcome)) } else { (outcome, None) };
        let line = json!({
            "unix_seconds": micros as f64 / 1e6, "face": face, "direction": direction, "kind": kind,
            "name": name, "size": size, "nack": nack,
            "outcome": Some(outcome).filter(|it| !it.is_empty()), "drop_reason": dropped,
        });
        return line.to_string();
    }
    let (seconds, micros) = (micros / 1_000_000, micros % 1_000_000);
    let time = format!(
        "{:02}:{:02}:{:02}.{micros:06}",
        seconds / 3600 % 24,
        seconds / 60 % 60,
        seconds % 60
    );
    let outcome = if is_dropped { format!("dropped: {outcome}") } else { outcome.to_owned() };
    let remarks = Vec::from_iter(nack.into_iter().chain([outcome]).filter(|it| !it.is_empty()));
    format!("{time} {direction:3} {face:5}  {kind:8} {size:4} B  {name}  {}", remarks.join(", "))
        .trim_end()
        .to_owned()
}
