//! A whole trace in memory, for experiments that run it many times.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use foldhash::HashMap;

use super::{Summary, Trace, TraceFile, TraceOptions, hash};

/// At 40 bytes each, 800 MB.
const MAX_REQUESTS: usize = 20_000_000;
const MAX_KEY_BYTES: usize = 256 << 20;

/// What traces that are read together know of their objects, by number.
#[derive(Default)]
struct Objects {
    /// By the hash of the key.
    numbers: HashMap<u64, u32>,
    sizes: Vec<Option<u64>>,
    /// If they are wanted, with their bytes in all.
    keys: Option<(Vec<Box<str>>, usize)>,
}

/// Traces that number their objects alike, and agree on their sizes.
pub(crate) struct LoadedTogether {
    pub(crate) traces: Vec<LoadedTrace>,
    /// By object, if they were asked for.
    pub(crate) keys: Option<Vec<Box<str>>>,
}

/// Who asked for what. Both are numbered in order of first appearance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LoadedRequest {
    pub(crate) object: u32,
    pub(crate) client: Option<u32>,
    pub(crate) fetch_time: Option<Duration>,
}

#[derive(Debug)]
pub(crate) struct LoadedTrace {
    pub(crate) requests: Vec<LoadedRequest>,
    /// By object: the first size that the trace gives for it, however late.
    pub(crate) sizes: Vec<Option<u64>>,
    /// By request, in nanoseconds; empty if the trace has none. One with no time has the one before.
    pub(crate) times: Vec<u64>,
    pub(crate) summary: Summary,
    /// Each client's number, by the hash of its name.
    clients: HashMap<u64, u32>,
}

impl LoadedTrace {
    /// Reads all of each trace's files, or their first so many requests. An error comes with its
    /// trace's place.
    pub(crate) fn load_together(
        traces: &[(Vec<PathBuf>, &TraceOptions, Option<u64>)],
        with_keys: bool,
    ) -> Result<LoadedTogether, (usize, anyhow::Error)> {
        let mut objects = Objects { keys: with_keys.then(Default::default), ..Objects::default() };
        let mut all = Vec::new();
        for (index, (paths, options, limit)) in traces.iter().enumerate() {
            let trace = TraceFile::all(paths).and_then(|files| Trace::of_files(files, options));
            let loaded = trace.and_then(|it| Self::read(it, *limit, &mut objects));
            all.push(loaded.map_err(|cause| (index, cause))?);
        }
        all.iter_mut().for_each(|trace| trace.sizes.clone_from(&objects.sizes));
        Ok(LoadedTogether { traces: all, keys: objects.keys.map(|(keys, _)| keys) })
    }

    fn read(mut trace: Trace, limit: Option<u64>, objects: &mut Objects) -> anyhow::Result<Self> {
        let Objects { numbers, sizes, keys } = objects;
        let name = trace.name().to_owned();
        let (mut requests, mut times, mut clients) = (Vec::new(), Vec::new(), HashMap::default());
        while limit.is_none_or(|limit| (requests.len() as u64) < limit)
            && let Some(record) = trace.next_record()?
        {
            let object = number(numbers, record.key_hash);
            if object as usize == sizes.len() {
                sizes.push(None);
                if let Some((keys, bytes)) = keys {
                    keys.push(String::from_utf8_lossy(record.key).into());
                    *bytes += record.key.len();
                    ensure!(
                        *bytes <= MAX_KEY_BYTES,
                        "{name}: for a policy that reads names, an experiment holds at most 256 MiB \
                         of distinct keys; use a part of the trace, or `pitstop replay`"
                    );
                }
            }
            ensure!(
                requests.len() < MAX_REQUESTS && sizes.len() <= MAX_REQUESTS,
                "{name}: an experiment holds at most {MAX_REQUESTS} requests; \
                 use a part of the trace, or `pitstop replay`, which streams it"
            );
            sizes[object as usize] = sizes[object as usize].or(record.size);
            let time = record.time.map(|time| u64::try_from(time.as_nanos()).unwrap_or(u64::MAX));
            if let Some(time) = time.or(times.last().copied()) {
                times.resize(requests.len() + 1, time);
            }
            requests.push(LoadedRequest {
                object,
                client: record.client.map(|client| number(&mut clients, hash(client))),
                fetch_time: record.fetch_time,
            });
        }
        Ok(Self { requests, sizes: Vec::new(), times, summary: trace.report(), clients })
    }

    #[cfg(test)]
    pub(super) fn of(trace: Trace) -> anyhow::Result<Self> {
        let mut objects = Objects::default();
        let loaded = Self::read(trace, None, &mut objects)?;
        Ok(Self { sizes: objects.sizes, ..loaded })
    }

    pub(crate) fn client_named(&self, name: &str) -> Option<u32> {
        self.clients.get(&hash(name.as_bytes())).copied()
    }

    pub(crate) fn clients(&self) -> usize {
        self.clients.len()
    }
}

fn number(numbers: &mut HashMap<u64, u32>, hash: u64) -> u32 {
    let next = numbers.len() as u32;
    *numbers.entry(hash).or_insert(next)
}
