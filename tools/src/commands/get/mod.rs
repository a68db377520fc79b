//! `pitstop get`: fetches a segmented object, named as ndn-tools names it.

mod fetch;
mod window;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use pitstop_client::Connection;
use pitstop_client::traffic::parse_timeout;
use pitstop_wire::lp::{Headers, NackReason};
use pitstop_wire::{InterestBuilder, Name, NameRef, Packet, tlv};

use super::put::{has_version, metadata_name};
use crate::flags::TargetArgs;
use crate::interrupt;
use crate::progress::progress_bar;
use crate::server::note;
use fetch::{Fetch, Patience, check};

/// It fetches what `pitstop put` or ndnserve serves. Digests are checked; signatures that need
/// a key are not.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The name; without a version, the latest is asked for
    name: Name,
    /// Write here, once all has come [default: standard output]
    #[arg(short, long = "out", visible_alias = "output", value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    forwarder: TargetArgs,
    /// The Interests' lifetime, and the longest wait before one is sent again
    #[arg(long, visible_alias = "lifetime", default_value = "2s", value_parser = parse_timeout)]
    timeout: Duration,
    /// How often an Interest is sent again
    #[arg(long, default_value = "15")]
    retries: u32,
    /// Print no progress and no summary
    #[arg(short, long)]
    quiet: bool,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let connection = &mut args.forwarder.connect()?;
    interrupt::catch();
    let Some(path) = args.output.as_deref().filter(|path| *path != Path::new("-")) else {
        let mut out = io::stdout().lock();
        download(&args, connection, |content| Ok(out.write_all(content)?))?;
        return Ok(out.flush()?);
    };
    let context = || format!("cannot write {}", path.display());
    let mut output = Output::create(path).with_context(context)?;
    download(&args, connection, |content| output.file.write_all(content).with_context(context))?;
    output.finish().with_context(context)
}

/// A file that takes its name only when it is whole.
struct Output {
    file: BufWriter<File>,
    /// `None` for a device or a pipe, which is written in place.
    rename: Option<(tempfile::TempPath, PathBuf)>,
}

impl Output {
    fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Self { file: BufWriter::new(File::create(path)?), rename: None });
        }
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let mode = existing.map_or(0o666, |existing| existing.permissions().mode() & 0o777);
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".pitstop-")
            .permissions(fs::Permissions::from_mode(mode))
            .tempfile_in(path.parent().unwrap_or(&path))?
            .into_parts();
        Ok(Self { file: BufWriter::with_capacity(1 << 18, file), rename: Some((temporary, path)) })
    }

    fn finish(mut self) -> io::Result<()> {
        self.file.flush()?;
        let Some((temporary, path)) = self.rename else { return Ok(()) };
        self.file.get_ref().sync_all()?;
        Ok(temporary.persist(path)?)
    }
}

fn download(
    args: &Args,
    connection: &mut Connection,
    mut write: impl FnMut(&[u8]) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (patience, started) =
        (Patience { timeout: args.timeout, retries: args.retries }, Instant::now());
    let name = match has_version(&args.name) {
        true => args.name.clone(),
        false => discover(connection, &args.name, patience)
            .with_context(|| format!("cannot find the latest version of {}", args.name))?,
    };
    let (mut fetch, mut bytes, mut bar) = (Fetch::new(name.clone(), patience), 0, None);
    while !fetch.is_done() {
        ensure!(!interrupt::requested(), "interrupted");
        let pause = fetch.send_due(Instant::now(), |interest| {
            connection.sender.send(&Headers::default(), interest)
        });
        connection.wait(pause.min(interrupt::POLL))?;
        connection.receive(|_, _, frame| fetch.receive(Instant::now(), frame))?;
        while let Some(content) = fetch.take_next()? {
            write(&content)?;
            bytes += content.len();
        }
        if !args.quiet && fetch.taken() > 0 {
            let bar = bar.get_or_insert_with(|| progress_bar(fetch.segments(), "segments"));
            bar.set_position(fetch.taken());
        }
    }
    drop(bar);
    if !args.quiet {
        let rate = bytes as f64 * 8.0 / started.elapsed().as_secs_f64() / 1e6;
        let (segments, resent) = (fetch.taken(), fetch.retransmissions);
        note(format_args!(
            "{name}: {bytes} bytes in {segments} segments, {rate:.1} Mbit/s, {resent} Interests sent again"
        ));
        if fetch.saw_keyed_signature {
            note("note: it is signed with a key, and that signature was not checked");
        }
    }
    Ok(())
}

/// ndnd writes more elements after it.
fn leading_name(content: &[u8]) -> Option<Name> {
    let first = content.get(..tlv::element_size(content)?.try_into().ok()?)?;
    NameRef::parse_element(first).ok().map(NameRef::to_name)
}

/// Asks for the metadata, whose content starts with the name of the latest version.
fn discover(connection: &mut Connection, name: &Name, patience: Patience) -> anyhow::Result<Name> {
    let asked = metadata_name(name);
    let interest = InterestBuilder::new(asked.view()).can_be_prefix(true).must_be_fresh(true);
    let (mut tries, mut due, mut found) = (0, Instant::now(), None);
    loop {
        ensure!(!interrupt::requested(), "interrupted");
        if Instant::now() >= due {
            if tries > patience.retries {
                bail!("no answer came; if its producer serves no metadata, give the version");
            }
            let interest = interest.nonce(rand::random()).lifetime(patience.timeout).build();
            connection.sender.send(&Headers::default(), &interest);
            let wait = window::LEAST_TIMEOUT.saturating_mul(1 << tries.min(20));
            (tries, due) = (tries + 1, Instant::now() + patience.wait(wait, tries));
        }
        connection.wait(due.saturating_duration_since(Instant::now()).min(interrupt::POLL))?;
        connection.receive(|_, _, frame| {
            match (Packet::parse(frame.payload), frame.headers.nack) {
                (Ok(Packet::Data(data)), _) if data.name.starts_with(asked.view()) => {
                    found = Some(check(&data).map_err(|cause| anyhow!(cause)).and_then(|()| {
                        leading_name(data.content).context("the metadata holds no name")
                    }));
                }
                (_, None | Some(NackReason::Congestion | NackReason::Duplicate)) => {}
                (_, Some(reason)) => found = Some(Err(anyhow!(fetch::refusal(reason)))),
            }
        })?;
        if let Some(found) = found.take() {
            return found;
        }
    }
}
