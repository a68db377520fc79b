//! `pitstop put`: serves a file as versioned segments, named as ndn-tools names them.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context, ensure};
use bytes::Bytes;
use pitstop_client::traffic::parse_payload;
use pitstop_text::units::parse_duration;
use pitstop_wire::{Component, DataBuilder, Interest, MAX_PACKET_SIZE, Name};

use crate::flags::TargetArgs;
use crate::server::serve;

/// Short, so that a cache hides a newer version only for a moment.
const METADATA_FRESHNESS: Duration = Duration::from_millis(10);

/// It serves NAME/v=VERSION/seg=N until Ctrl-C. `pitstop get` and ndnget fetch it.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The name, with or without a version [default version: the time in milliseconds]
    name: Name,
    /// The file [default: standard input]
    file: Option<PathBuf>,
    #[command(flatten)]
    forwarder: TargetArgs,
    /// Bytes of content in each segment
    #[arg(long, default_value = "8000", value_parser = parse_payload)]
    size: usize,
    /// How long segments stay fresh
    #[arg(long, default_value = "10s", value_parser = parse_duration)]
    freshness: Duration,
}

/// The name under which the latest version of `name` is asked for.
pub(super) fn metadata_name(name: &Name) -> Name {
    name.with(Component::KEYWORD, b"metadata")
}

pub(super) fn has_version(name: &Name) -> bool {
    name.view().last().is_some_and(|last| last.number(Component::VERSION).is_some())
}

fn with_version_of_now(name: &Name) -> Name {
    let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64);
    name.with_number(Component::VERSION, now)
}

/// Segments are read when asked for, so a pipe is first copied to a file.
fn open(path: Option<&Path>) -> io::Result<File> {
    let mut source: Box<dyn io::Read> = match path.map(File::open).transpose()? {
        // Files under /proc have content but no length.
        Some(file) if file.metadata().is_ok_and(|m| m.is_file() && m.len() > 0) => return Ok(file),
        Some(other) => Box::new(other),
        None => Box::new(io::stdin()),
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut source, &mut copy)?;
    Ok(copy)
}

fn length_and_age(file: &File) -> io::Result<(u64, SystemTime)> {
    file.metadata().and_then(|metadata| Ok((metadata.len(), metadata.modified()?)))
}

struct Object {
    file: File,
    as_opened: (u64, SystemTime),
    versioned: Name,
    metadata: Name,
    size: u64,
    freshness: Duration,
}

impl Object {
    fn last_segment(&self) -> u64 {
        self.as_opened.0.saturating_sub(1) / self.size
    }

    fn packet(&self, segment: u64, content: &[u8]) -> Bytes {
        let name = self.versioned.with_number(Component::SEGMENT, segment);
        let data = DataBuilder::new(name.view()).freshness(self.freshness).content(content);
        data.final_segment(self.last_segment()).build()
    }

    fn segment(&self, segment: u64) -> anyhow::Result<Bytes> {
        let start = segment * self.size;
        let mut content = vec![0; self.size.min(self.as_opened.0 - start) as usize];
        let read = self.file.read_exact_at(&mut content, start);
        // Caches may hold segments of this version, and must not get a mix of two contents.
        ensure!(length_and_age(&self.file)? == self.as_opened, "it changed while being served");
        read?;
        Ok(self.packet(segment, &content))
    }

    fn answer(&self, interest: &Interest<'_>) -> anyhow::Result<Option<Bytes>> {
        if interest.name == self.metadata.view() && interest.can_be_prefix {
            let name = with_version_of_now(&self.metadata).with_number(Component::SEGMENT, 0);
            let mut content = Vec::new();
            self.versioned.view().encode(&mut content);
            let data = DataBuilder::new(name.view()).freshness(METADATA_FRESHNESS);
            return Ok(Some(data.content(&content).build()));
        }
        let name = interest.implicit_digest().map_or(interest.name, |(name, _)| name);
        let segment = match name.strip_prefix(self.versioned.view()) {
            _ if interest.can_be_prefix && self.versioned.view().starts_with(name) => Some(0),
            Some(rest) if rest.len() == 1 => rest.get(0).and_then(|c| c.number(Component::SEGMENT)),
            _ => None,
        };
        segment.filter(|&n| n <= self.last_segment()).map(|n| self.segment(n)).transpose()
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    ensure!(args.size > 0, "--size must be at least 1");
    let (prefix, versioned) = match has_version(&args.name) {
        true => (args.name.view().prefix(args.name.view().len() - 1).to_name(), args.name),
        false => (args.name.clone(), with_version_of_now(&args.name)),
    };
    let path = args.file.as_deref().filter(|path| *path != Path::new("-"));
    let source = path.map_or("standard input".into(), |path| path.display().to_string());
    let opened = open(path).and_then(|file| Ok((length_and_age(&file)?, file)));
    let (as_opened, file) = opened.with_context(|| format!("cannot read {source}"))?;
    let (metadata, size, freshness) = (metadata_name(&prefix), args.size as u64, args.freshness);
    let object = Object { file, as_opened, versioned, metadata, size, freshness };

    let last = object.last_segment();
    let largest = object.packet(last, &vec![0; size.min(as_opened.0) as usize]).len();
    ensure!(
        largest <= MAX_PACKET_SIZE,
        "with this name a segment takes {largest} bytes, and a packet has {MAX_PACKET_SIZE}; lower --size"
    );
    let serving = format!("{} ({} bytes in {} segments)", object.versioned, as_opened.0, last + 1);
    serve(&args.forwarder, &prefix, &serving, |interest| {
        object.answer(interest).with_context(|| format!("cannot read {source}"))
    })
}
