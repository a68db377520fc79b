//! What is in a trace, from one pass over it.

mod curve;
mod popularity;
mod rate;
mod stack;
mod table;
#[cfg(test)]
mod tests;

use std::num::NonZeroU64;
use std::path::PathBuf;

use anyhow::ensure;
use foldhash::HashMap;
use pitstop_client::Cancel;
use serde::Serialize;
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::trace::{self, MAX_OBJECTS, Record, Trace, TraceFile, TraceOptions};
use curve::Curve;
pub use curve::CurvePoint;
pub use popularity::{RankPoint, SizePoint, ZipfFit};
use rate::Rate;
pub use rate::RatePoint;
use stack::Stack;
pub(crate) use table::time_unit;

/// Raised only when a field changes its meaning or goes.
const FORMAT_VERSION: u32 = 1;
/// How many requests pass between two looks at the progress and the switch.
const STRIDE: u64 = 1 << 14;

/// A trace to analyse.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analyzer {
    /// Its files, or `-` for standard input.
    pub traces: Vec<PathBuf>,
    pub trace_options: TraceOptions,
    /// How many requests to read at most.
    pub requests: Option<NonZeroU64>,
}

/// How a trace was read, and what is in it. The fields are those of analysis.json.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    format_version: u32,
    pub program_version: String,
    pub title: String,
    /// As [`Results::trace`](crate::Results::trace).
    pub trace: Value,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub requests: u64,
    pub objects: u64,
    /// Objects that were asked for only once.
    pub objects_asked_once: u64,
    /// Over the requests whose size is known.
    pub bytes: Option<u64>,
    /// Over the objects whose size is known.
    pub distinct_bytes: Option<u64>,
    pub zipf: Option<ZipfFit>,
    /// At ranks that are evenly spaced on a logarithmic scale.
    pub popularity: Vec<RankPoint>,
    /// At each percentile of the objects whose size is known.
    pub sizes: Vec<SizePoint>,
    /// From the first request to the last.
    pub seconds: Option<f64>,
    pub rate: Vec<RatePoint>,
    /// LRU's, from a cold start, by a capacity in entries.
    pub miss_ratio_curve: Vec<CurvePoint>,
    /// The same by a capacity in bytes, from the first that holds the largest object.
    pub miss_ratio_curve_by_bytes: Vec<CurvePoint>,
}

impl Analyzer {
    /// The whole of `traces`.
    pub fn new(traces: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        let traces = traces.into_iter().map(Into::into).collect();
        Self { traces, trace_options: TraceOptions::default(), requests: None }
    }

    /// Reads the trace once.
    pub fn run(&self, progress: impl Fn(Progress), cancel: &Cancel) -> Result<Analysis> {
        let analysis = self.pass(&progress, cancel);
        if cancel.is_cancelled() { Err(Error::cancelled()) } else { analysis.map_err(Error::new) }
    }

    fn pass(&self, progress: &dyn Fn(Progress), cancel: &Cancel) -> anyhow::Result<Analysis> {
        let mut trace = Trace::of_files(TraceFile::all(&self.traces)?, &self.trace_options)?;
        let (mut census, limit) = (Census::default(), self.requests.map(u64::from));
        for requests in 0..limit.unwrap_or(u64::MAX) {
            if requests % STRIDE == STRIDE - 1 {
                ensure!(!cancel.is_cancelled(), "cancelled");
                let total_requests = trace.expected_requests().into_iter().chain(limit).min();
                progress(Progress { requests, total_requests, runs: 0, total_runs: 1 });
            }
            let Some(record) = trace.next_record()? else { break };
            census.add(&record);
            ensure!(
                census.objects.len() <= MAX_OBJECTS,
                "{}: an analysis holds at most {MAX_OBJECTS} objects; --requests {requests} stays within that",
                trace.name()
            );
        }
        Ok(census.finish(format!("Analysis of {}", trace::title(&self.traces)), &trace))
    }
}

#[derive(Clone, Copy, Default)]
struct Object {
    requests: u64,
    /// The first that the trace gave; 0 while unknown.
    size: u64,
}

#[derive(Default)]
struct Census {
    numbers: HashMap<u64, u32>,
    objects: Vec<Object>,
    stack: Stack,
    /// By entries, and by bytes.
    curves: [Curve; 2],
    rate: Rate,
    /// Requests with another size than their object's first.
    resized: u64,
    /// Requests that got no Data for an object that had had some.
    unanswered_again: u64,
}

impl Census {
    fn add(&mut self, record: &Record<'_>) {
        let number = *self.numbers.entry(record.key_hash).or_insert(self.objects.len() as u32);
        self.objects.resize(self.objects.len().max(number as usize + 1), Object::default());
        let object = &mut self.objects[number as usize];
        object.requests += 1;
        let size = record.size.unwrap_or(0);
        object.size = if object.size == 0 { size } else { object.size };
        self.resized += u64::from(size > 0 && size != object.size);

        let is_stored = record.answered || self.stack.holds(number);
        self.unanswered_again += u64::from(is_stored && !record.answered);
        let depth = is_stored.then(|| self.stack.touch(number, object.size.max(1))).flatten();
        self.curves[0].add(depth.map(|depth| depth.entries), size);
        // As in a replay, a copy with a made-up size does not stand for the real object.
        self.curves[1].add(depth.filter(|_| !record.size_came_late).map(|it| it.bytes), size);
        record.time.into_iter().for_each(|time| self.rate.add(time));
    }

    fn finish(self, title: String, trace: &Trace) -> Analysis {
        let mut summary = trace.report();
        summary.set_distinct_keys(self.objects.len() as u64, 1);
        let mut counts: Vec<_> = self.objects.iter().map(|object| object.requests).collect();
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let sized = self.objects.iter().filter(|object| object.size > 0);
        let sizes = popularity::sizes(sized.map(|it| (it.size, it.requests)).collect());
        let sum =
            |least| self.objects.iter().map(|it| it.size.max(least)).try_fold(0, u64::checked_add);
        let [by_entries, by_bytes] = &self.curves;
        let largest = sizes.last().map(|point| point.bytes);
        let by_bytes = largest.zip(sum(1)).map(|(largest, all)| by_bytes.points(largest, all));

        let (mut notes, mut warnings) = (summary.notes(), summary.warnings());
        if self.resized > 0 {
            notes.push(format!(
                "Each object has its first size here, though {} requests give another.",
                self.resized
            ));
        }
        if self.unanswered_again > 0 {
            warnings.push(format!(
                "The curves take {} requests with no Data to renew their object, so they can \
                 differ from a replay's.",
                self.unanswered_again
            ));
        }
        let (seconds, rate) = (self.rate.seconds(), self.rate.points());
        let step_back = summary.longest_step_back.as_secs_f64();
        if rate.get(1).is_some_and(|second| step_back > second.seconds) {
            warnings.push(format!(
                "Times step back by up to {step_back} s and then count as the latest so far, so \
                 the rate has false peaks."
            ));
        }
        Analysis {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            title,
            trace: json!(summary),
            notes,
            warnings,
            requests: summary.requests,
            objects: counts.len() as u64,
            objects_asked_once: counts.iter().rev().take_while(|&&count| count == 1).count() as u64,
            bytes: by_entries.bytes().filter(|&bytes| bytes > 0),
            distinct_bytes: sum(0).filter(|&bytes| bytes > 0),
            zipf: ZipfFit::of(&counts),
            popularity: popularity::by_rank(&counts),
            sizes,
            seconds,
            rate,
            miss_ratio_curve: by_entries.points(1, counts.len() as u64),
            miss_ratio_curve_by_bytes: by_bytes.unwrap_or_default(),
        }
    }
}
