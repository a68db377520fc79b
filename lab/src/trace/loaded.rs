//! A whole trace in memory, for experiments that run it many times.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use foldhash::HashMap;

use super::{Summary, Trace, TraceFile, TraceOptions, hash};

/// At 32 bytes each, 640 MB.
const MAX_REQUESTS: usize = 20_000_000;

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
    pub(crate) summary: Summary,
    /// Each client's number, by the hash of its name.
    clients: HashMap<u64, u32>,
}

impl LoadedTrace {
    /// Reads all of `paths`, or their first `limit` requests.
    pub(crate) fn load(
        paths: &[PathBuf],
        options: &TraceOptions,
        limit: Option<u64>,
    ) -> anyhow::Result<Self> {
        Self::read(Trace::of_files(TraceFile::all(paths)?, options)?, limit)
    }

    pub(super) fn read(mut trace: Trace, limit: Option<u64>) -> anyhow::Result<Self> {
        let name = trace.name().to_owned();
        let (mut requests, mut sizes) = (Vec::new(), Vec::new());
        let (mut objects, mut clients) = (HashMap::default(), HashMap::default());
        while limit.is_none_or(|limit| (requests.len() as u64) < limit)
            && let Some(record) = trace.next_record()?
        {
            let object = number(&mut objects, record.key_hash);
            if object as usize == sizes.len() {
                sizes.push(None);
            }
            ensure!(
                requests.len() < MAX_REQUESTS,
                "{name}: an experiment holds at most {MAX_REQUESTS} requests; \
                 use a part of the trace, or `pitstop replay`, which streams it"
            );
            sizes[object as usize] = sizes[object as usize].or(record.size);
            requests.push(LoadedRequest {
                object,
                client: record.client.map(|client| number(&mut clients, hash(client))),
                fetch_time: record.fetch_time,
            });
        }
        Ok(Self { requests, sizes, summary: trace.report(), clients })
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
