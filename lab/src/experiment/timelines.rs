//! A run along its requests and along its time.

use std::time::Duration;

use pitstop_client::conduct::Reading;
use pitstop_client::traffic::{Tally, Window};

use crate::results::measure::ratio;
use crate::results::{RouterPoint, TimelinePoint};

/// A hit ratio has recovered once a window reaches this share of what it was before the shift.
const RECOVERED: f64 = 0.95;

fn point(requests: u64, end: Option<Duration>, window: Window, may_lose: bool) -> TimelinePoint {
    TimelinePoint {
        requests,
        hit_ratio: window.hits as f64 / window.requests as f64,
        seconds: end.map(|end| end.as_secs_f64()),
        loss_ratio: ratio(window.lost, window.requests).filter(|_| may_lose),
    }
}

pub(super) fn by_position(tally: &Tally, may_lose: bool) -> Vec<TimelinePoint> {
    let windows = tally.by_position.windows();
    windows.map(|(start, it)| point(start + it.requests, it.last_start, it, may_lose)).collect()
}

/// Its counts of requests go on from those of the `warmup`.
pub(super) fn by_time(tally: &Tally, warmup: u64, may_lose: bool) -> Vec<TimelinePoint> {
    let mut requests = warmup;
    let points = tally.by_time.windows().map(|(start, window)| {
        requests += window.requests;
        let end = Duration::from_nanos(start.saturating_add(tally.by_time.width()));
        point(requests, Some(end), window, may_lose)
    });
    points.collect()
}

pub(super) fn of_router(readings: &[Reading]) -> Vec<RouterPoint> {
    let steps = readings.windows(2).filter(|pair| pair[0].time < pair[1].time);
    let points = steps.map(|pair| {
        let growth = |count: fn(&Reading) -> u64| count(&pair[1]).saturating_sub(count(&pair[0]));
        let (hits, span) = (growth(|it| it.hits), (pair[1].time - pair[0].time).as_secs_f64());
        RouterPoint {
            seconds: pair[1].time.as_secs_f64(),
            hit_ratio: ratio(hits, hits + growth(|it| it.misses)),
            entries: pair[1].entries,
            pit_entries: pair[1].pit_entries,
            link_bits_per_second: (growth(|it| it.link_bytes) as f64 * 8.0 / span).round(),
        }
    });
    points.collect()
}

/// The mean number of requests from a shift to recovery; `None` if there was a shift with none.
pub(super) fn recovery(timeline: &[TimelinePoint], shifts: &[u64]) -> Option<f64> {
    let window = timeline.first()?.requests;
    // Only windows that lie wholly between the two positions.
    let within = |start: u64, end: u64| {
        timeline.iter().filter(move |p| (start + window..=end).contains(&p.requests))
    };
    let mut total = 0;
    for (index, &shift) in shifts.iter().enumerate() {
        let previous = index.checked_sub(1).map_or(0, |before| shifts[before]);
        let settled: Vec<f64> =
            within(previous.midpoint(shift), shift).map(|point| point.hit_ratio).collect();
        let level = settled.iter().sum::<f64>() / settled.len() as f64;
        let next = shifts.get(index + 1).copied().unwrap_or(u64::MAX);
        total += within(shift, next).find(|point| point.hit_ratio >= RECOVERED * level)?.requests
            - shift;
    }
    ratio(total, shifts.len() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timeline(ratios: &[f64]) -> Vec<TimelinePoint> {
        ratios
            .iter()
            .zip(1..)
            .map(|(&hit_ratio, n)| TimelinePoint {
                requests: n * 100,
                hit_ratio,
                ..TimelinePoint::default()
            })
            .collect()
    }

    #[test]
    fn recovery_ends_with_the_first_window_near_the_settled_level() {
        let recovers = timeline(&[0.1, 0.3, 0.5, 0.5, 0.1, 0.4, 0.48, 0.5]);
        assert_eq!(recovery(&recovers, &[400]), Some(300.0));
        assert_eq!(recovery(&recovers, &[]), None);
        assert_eq!(recovery(&timeline(&[0.1, 0.3, 0.5, 0.5, 0.1, 0.2, 0.2, 0.2]), &[400]), None);
    }
}
