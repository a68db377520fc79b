//! When a group's requests are due.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use pitstop_client::traffic::arrivals::{self, Arrivals, seconds};
use pitstop_client::traffic::{MAX_WINDOW, Pace};
use serde_json::Value;

use super::Given;
use crate::experiment::source::Source;
use crate::trace::LoadedTrace;

enum Rhythm {
    Window(u64),
    Periodic {
        rate: f64,
    },
    /// With `stop`, it must end on time.
    Poisson {
        rate: f64,
        ends_on_time: bool,
    },
    Trace {
        trace: Arc<LoadedTrace>,
        speed: f64,
    },
}

/// Rates are those of the whole group.
pub(in crate::experiment) struct Timing {
    rhythm: Rhythm,
    /// From the start of counting.
    pub(super) start: Duration,
}

impl Timing {
    pub(super) fn new(
        given: &Given<'_>,
        consumers: usize,
        source: &Source,
    ) -> anyhow::Result<Self> {
        let (spec, fail) = (given.spec, |key, cause: &str| given.error(source, key, cause));
        let rate = spec.rate.as_ref().map(|rate| rate.0 * consumers as f64);
        let window = spec.window.as_ref().map(|window| window.0);
        let arrivals = spec.arrivals.as_ref().map(|arrivals| arrivals.0);
        ensure!(
            spec.speed.is_none() || arrivals == Some(Arrivals::Trace),
            fail("speed", "it needs `arrivals: trace`")
        );
        let rhythm = match (arrivals, rate, window) {
            (_, Some(_), Some(_)) => {
                return Err(fail("", "it has both `window` and `rate`; keep one"));
            }
            (Some(Arrivals::Trace), None, None) => {
                let trace = given.trace.clone().filter(|trace| !trace.times.is_empty());
                let trace = trace.ok_or_else(|| fail("arrivals", "it needs a trace with times"))?;
                Rhythm::Trace { trace, speed: spec.speed.as_ref().map_or(1.0, |speed| speed.0) }
            }
            (Some(Arrivals::Trace), ..) => {
                let cause = "the trace's times take the place of `rate` and `window`; `speed` \
                             makes them faster";
                return Err(fail("arrivals", cause));
            }
            (Some(Arrivals::Poisson), Some(rate), _) => {
                Rhythm::Poisson { rate, ends_on_time: spec.stop.is_some() }
            }
            (_, Some(rate), _) => Rhythm::Periodic { rate },
            (Some(Arrivals::Poisson), None, _) => return Err(fail("arrivals", "it needs `rate`")),
            (_, None, Some(window)) if window > MAX_WINDOW => {
                return Err(fail("window", &format!("it must be from 1 to {MAX_WINDOW}")));
            }
            (_, None, window) => Rhythm::Window(window.unwrap_or(1)),
        };
        let start = spec.start.as_ref().map(|start| start.0).unwrap_or_default();
        if let Some(stop) = &spec.stop {
            ensure!(stop.0 > start, fail("stop", "it must come after `start`"));
            let cause = "it needs `rate` or `arrivals: trace`: by a window, each policy would get \
                         other requests";
            ensure!(!matches!(rhythm, Rhythm::Window(_)), fail("stop", cause));
        }
        Ok(Self { rhythm, start })
    }

    pub(in crate::experiment) fn pace(&self) -> Pace {
        if let Rhythm::Window(window) = self.rhythm { Pace::Window(window) } else { Pace::Timed }
    }

    /// Whether each moment of it is like any other.
    pub(in crate::experiment) fn is_regular(&self) -> bool {
        matches!(self.rhythm, Rhythm::Window(_) | Rhythm::Periodic { .. })
    }

    pub(in crate::experiment) fn follows_trace(&self) -> bool {
        matches!(self.rhythm, Rhythm::Trace { .. })
    }

    /// A rate of 0 leaves a group out, which a sweep can use.
    pub(in crate::experiment) fn is_silent(&self) -> bool {
        matches!(self.rhythm, Rhythm::Periodic { rate: 0.0 } | Rhythm::Poisson { rate: 0.0, .. })
    }

    /// How many requests after the warm-up are due before `stop`.
    pub(super) fn count_until(&self, stop: Duration, warmup: u64) -> u64 {
        let span = (stop - self.start).as_secs_f64();
        match &self.rhythm {
            Rhythm::Window(_) => u64::MAX,
            Rhythm::Periodic { rate } | Rhythm::Poisson { rate, .. } => {
                (rate * span).round() as u64
            }
            Rhythm::Trace { trace, speed } => {
                let times = trace.times.get(warmup as usize..).unwrap_or_default();
                times.partition_point(|time| ((time - times[0]) as f64) < span * speed * 1e9) as u64
            }
        }
    }

    /// How long the requests at `positions` are expected to take, unless answers set their pace.
    pub(super) fn span(&self, positions: Range<u64>) -> Option<Duration> {
        match &self.rhythm {
            _ if positions.is_empty() => Some(Duration::ZERO),
            Rhythm::Window(_) => None,
            Rhythm::Periodic { rate } | Rhythm::Poisson { rate, .. } => {
                Some(seconds((positions.end - positions.start) as f64 / rate))
            }
            Rhythm::Trace { trace, speed } => {
                Some(traced(trace, *speed, &positions, positions.end - 1))
            }
        }
    }

    /// When each of `positions` is due, from the first moment at which any can be.
    pub(super) fn times(
        &self,
        seed: u64,
        positions: Range<u64>,
    ) -> Box<dyn Iterator<Item = Duration> + '_> {
        let (seed, count) =
            (seed ^ positions.start.rotate_left(32), positions.end - positions.start);
        match &self.rhythm {
            Rhythm::Window(_) => Box::new(std::iter::repeat(Duration::ZERO)),
            &Rhythm::Periodic { rate } => Box::new(arrivals::periodic(rate)),
            &Rhythm::Poisson { rate, ends_on_time: false } => {
                Box::new(arrivals::poisson(rate, seed))
            }
            &Rhythm::Poisson { rate, .. } => {
                Box::new(arrivals::poisson_of_count(rate, count, seed))
            }
            Rhythm::Trace { trace, speed } => {
                Box::new(positions.clone().map(move |at| traced(trace, *speed, &positions, at)))
            }
        }
    }

    /// Leaves out what is as in the first release, whose unfinished runs must still be recognised.
    pub(super) fn describe(&self, described: &mut Value) {
        match self.rhythm {
            Rhythm::Window(window) => described["window"] = window.into(),
            Rhythm::Periodic { .. } => {}
            Rhythm::Poisson { ends_on_time, .. } => {
                (described["arrivals"], described["ends_on_time"]) =
                    ("poisson".into(), ends_on_time.into());
            }
            Rhythm::Trace { speed, .. } => {
                (described["arrivals"], described["speed"]) = ("trace".into(), speed.into());
            }
        }
        if !self.start.is_zero() {
            described["start_seconds"] = self.start.as_secs_f64().into();
        }
    }
}

fn traced(trace: &LoadedTrace, speed: f64, positions: &Range<u64>, at: u64) -> Duration {
    let nanos = trace.times[at as usize] - trace.times[positions.start as usize];
    seconds(nanos as f64 / 1e9 / speed)
}
