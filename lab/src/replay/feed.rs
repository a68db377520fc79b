//! Turns a trace into batches of requests as a cache takes them.

use std::sync::mpsc::SyncSender;
use std::time::Duration;

use anyhow::{bail, ensure};
use foldhash::HashMap;
use pitstop_client::Cancel;
use pitstop_cs::{Capacity, Face, Key, PolicySpec, Request, Time};

use super::plan::Plan;
use crate::trace::{self, Trace};

/// Long enough that bringing each cache back into the processor's own costs little.
const BATCH_REQUESTS: usize = 1 << 17;
/// For a lone cache: short enough that the batch stays there beside it.
const LONE_BATCH_REQUESTS: usize = 1 << 11;
/// A trace that has given no size by then has none.
const SIZELESS_REQUESTS: u64 = BATCH_REQUESTS as u64;
/// For policies that need the future. At 80 bytes each, 4 GB.
const MAX_HELD_REQUESTS: usize = 50_000_000;
/// The gap between requests of a trace with no times.
const DEFAULT_GAP: Duration = Duration::from_millis(1);

pub(super) struct Access {
    pub(super) request: Request,
    /// 0 if unknown.
    pub(super) size: u64,
    pub(super) size_came_late: bool,
    pub(super) answered: bool,
    pub(super) fetch_time: Option<Duration>,
}

#[derive(Default)]
pub(super) struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        self.ends.iter().scan(0, |start, &end| Some(&self.text[std::mem::replace(start, end)..end]))
    }
}

pub(super) struct Batch {
    pub(super) requests: Vec<Access>,
    /// By request, if some policy needs them.
    pub(super) names: Names,
    /// The whole trace's requests, judged by how much of its file has been read.
    pub(super) expected_total: Option<u64>,
}

pub(super) struct Feed<'a> {
    trace: &'a mut Trace,
    plan: &'a Plan,
    cancel: &'a Cancel,
    time: Time,
    /// Of the batch being read, if some policy needs them.
    names: Option<Names>,
}

impl<'a> Feed<'a> {
    pub(super) fn new(trace: &'a mut Trace, plan: &'a Plan, cancel: &'a Cancel) -> Self {
        let names = plan.policies.iter().any(PolicySpec::needs_names).then(Names::default);
        Self { trace, plan, cancel, time: Time(0), names }
    }

    fn take_names(&mut self) -> Names {
        self.names.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Sends the whole trace, unless the receiver goes first.
    pub(super) fn send_all(
        mut self,
        caches: usize,
        batches: &SyncSender<anyhow::Result<Batch>>,
    ) -> anyhow::Result<()> {
        if let Some(policy) = self.plan.policies.iter().find(|policy| policy.needs_future()) {
            let mut requests = self.read(MAX_HELD_REQUESTS + 1)?;
            ensure!(
                requests.len() <= MAX_HELD_REQUESTS,
                "{}: {policy} holds the trace in memory, and at most {MAX_HELD_REQUESTS} requests; \
                 leave it out, or give --requests",
                self.trace.name()
            );
            mark_next_uses(&mut requests);
            let expected_total = Some(requests.len() as u64);
            let _ = batches.send(Ok(Batch { requests, names: self.take_names(), expected_total }));
            return Ok(());
        }
        let length = if caches == 1 { LONE_BATCH_REQUESTS } else { BATCH_REQUESTS };
        loop {
            let requests = self.read(length)?;
            let is_last = requests.len() < length;
            let batch =
                Batch { requests, names: self.take_names(), expected_total: self.expected_total() };
            if batches.send(Ok(batch)).is_err() || is_last {
                return Ok(());
            }
        }
    }

    fn read(&mut self, most: usize) -> anyhow::Result<Vec<Access>> {
        let limit = self.plan.limit.unwrap_or(u64::MAX);
        let left = limit - self.trace.summary().requests;
        let most = most.min(usize::try_from(left).unwrap_or(usize::MAX));
        let mut requests = Vec::with_capacity(most.min(BATCH_REQUESTS));
        while requests.len() < most
            && !self.cancel.is_cancelled()
            && let Some(access) = self.next()?
        {
            requests.push(access);
        }
        if requests.len() < most || self.trace.summary().requests >= SIZELESS_REQUESTS.min(limit) {
            self.check_sizes()?;
        }
        Ok(requests)
    }

    #[inline(always)]
    fn next(&mut self) -> anyhow::Result<Option<Access>> {
        let Some(record) = self.trace.next_record()? else { return Ok(None) };
        self.time = record.time.map_or(self.time + DEFAULT_GAP, |t| self.time.max(Time(0) + t));
        if let Some(names) = &mut self.names {
            names.text += &String::from_utf8_lossy(record.key);
            names.ends.push(names.text.len());
        }
        let face = Face(record.client.map_or(0, trace::hash));
        Ok(Some(Access {
            request: Request::new(Key(record.key_hash), face, self.time),
            size: record.size.or(self.plan.default_size).unwrap_or(0),
            size_came_late: record.size_came_late,
            answered: record.answered,
            fetch_time: record.fetch_time,
        }))
    }

    fn check_sizes(&self) -> anyhow::Result<()> {
        let summary = self.trace.summary();
        let has_sizes = summary.requests_with_size > 0 || summary.unanswered == summary.requests;
        let in_bytes = self.plan.capacities.iter().find(|c| matches!(c, Capacity::Bytes(_)));
        match in_bytes {
            Some(capacity) if !has_sizes && self.plan.default_size.is_none() => bail!(
                "{}: the capacity {capacity} is in bytes, but the trace has no sizes; \
                 give a number of entries, or every object's size with --size",
                self.trace.name()
            ),
            _ => Ok(()),
        }
    }

    fn expected_total(&self) -> Option<u64> {
        self.trace.expected_requests().into_iter().chain(self.plan.limit).min()
    }
}

fn mark_next_uses(requests: &mut [Access]) {
    let mut next_uses = HashMap::default();
    for (position, Access { request, .. }) in requests.iter_mut().enumerate().rev() {
        request.next_use = next_uses.insert(request.key, position as u64);
    }
}
