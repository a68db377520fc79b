//! How finely a run is followed in time.

use std::time::Duration;

use pitstop_client::conduct::Sampler;
use pitstop_client::traffic::Timeline;

use super::traffic::Traffic;
use crate::results::Kind;

const USUAL_POINTS: u64 = 100;
const FEWEST_POINTS: u64 = 10;
const MAX_POINTS: u64 = 10_000;
/// Points over all routers and runs, at about 200 bytes each in results.json: unasked, and asked for.
const USUAL_BUDGET: u64 = 50_000;
const MAX_BUDGET: u64 = 2_000_000;
/// Asking a live router takes some of its time.
const FINEST_LIVE: Duration = Duration::from_millis(50);
const FINEST: Duration = Duration::from_micros(100);

/// An interval that doubles whenever a run would have more than `most` of them.
#[derive(Clone, Copy, Default)]
struct Intervals {
    first: Duration,
    most: u64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sampling {
    routers: Option<Intervals>,
    groups: Option<Intervals>,
}

impl Sampling {
    /// `router_runs` counts each router in each run of the experiment. Also returns a caution.
    pub(super) fn new(
        asked: Option<Duration>,
        traffic: &Traffic,
        router_runs: u64,
        kind: Kind,
    ) -> (Self, Option<String>) {
        let intervals = |most: u64, finest: Duration| {
            let even = traffic.duration().map_or(finest, |whole| round_up(whole / most as u32));
            // A timed run overruns a little, which must not halve its points.
            let spare = if traffic.duration().is_some() { most / 2 } else { 0 };
            Intervals { first: asked.unwrap_or(even.max(finest)), most: most + spare }
        };
        // Fewer requests than these in a point show only noise.
        let usual = (traffic.counted() / 100).clamp(FEWEST_POINTS, USUAL_POINTS);
        let (most, budget) =
            if asked.is_some() { (MAX_POINTS, MAX_BUDGET) } else { (usual, USUAL_BUDGET) };
        let finest = if kind == Kind::Live { FINEST_LIVE } else { FINEST };
        let affordable = Some(most.min(budget / router_runs)).filter(|&most| most >= FEWEST_POINTS);
        let sampling = Self {
            routers: affordable.map(|most| intervals(most, finest)),
            groups: traffic.has_groups().then(|| intervals(most, FINEST)),
        };
        let caution = asked.and_then(|every| match sampling.routers {
            None => Some(
                "`sample_every` gives routers no series: there are too many routers and runs."
                    .to_owned(),
            ),
            Some(Intervals { most, .. }) => {
                (traffic.duration()? > every * most as u32).then(|| {
                    format!("`sample_every` is doubled until a run has at most {most} points.")
                })
            }
        });
        (sampling, caution)
    }

    pub(super) fn sampler(&self) -> Sampler {
        self.routers.map(|it| Sampler::new(it.first, it.most as usize)).unwrap_or_default()
    }

    /// Groups share no order of requests, so their timelines go by time.
    pub(super) fn timeline(&self) -> Timeline {
        self.groups.map(|it| Timeline::new(it.first.as_nanos() as u64, it.most)).unwrap_or_default()
    }
}

/// To 1, 2 or 5 times a power of ten.
fn round_up(span: Duration) -> Duration {
    let nanos = (span.as_nanos() as u64).max(1);
    let steps = [1, 2, 5, 10].map(|step| 10u64.pow(nanos.ilog10()).saturating_mul(step));
    Duration::from_nanos(steps.into_iter().find(|&step| step >= nanos).unwrap_or(nanos))
}
