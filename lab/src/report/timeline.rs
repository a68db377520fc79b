//! The windowed hit ratio through a run.

use super::axis::Axis;
use super::figure::Figure;
use super::lines::{LinePlot, Sample, Series};
use super::settings::{Setting, best_first, setting_of};
use super::style::Style;
use crate::results::Group;

/// These lines cross all the time, so more cannot be followed by eye.
const MAX_LINES: usize = 8;
const MAX_POINTS: usize = 400;

pub(super) fn figure(
    setting: &Setting<'_>,
    shifts: &[u64],
    style_of: impl Fn(&str) -> Style,
) -> Option<Figure> {
    let line = |(group, _): (&Group<'_>, _)| {
        let (label, style) = (group.label.to_owned(), style_of(group.policy));
        Some(Series { label, style, points: mean_over_seeds(group) }).filter(|s| s.points.len() > 1)
    };
    let mut series: Vec<_> = best_first(setting).into_iter().filter_map(line).collect();
    series.first()?;
    let name = setting_of(setting[0]);
    let mut caption = format!("Windowed hit ratio at {name}");
    if series.len() > MAX_LINES {
        caption += &format!(", for the best {MAX_LINES} of {} policies", series.len());
        series.truncate(MAX_LINES);
    }
    let samples = || series.iter().flat_map(|series| &series.points);
    let end = samples().map(|sample| sample.x).fold(0.0, f64::max);
    let shifts = shifts.iter().map(|&at| at as f64).filter(|&at| at <= end);
    let plot = LinePlot {
        x: Axis::linear("Requests", [0.0, end]),
        y: Axis::linear("Hit ratio in the window (%)", samples().map(|sample| sample.y)),
        shifts: shifts.take(MAX_POINTS).collect(),
        series,
        width: 760.0,
    };
    let figure =
        Figure::new(&format!("timeline at {name}"), caption + ".", |title| plot.draw(title));
    Some(Figure { is_wide: true, ..figure })
}

fn mean_over_seeds(group: &Group<'_>) -> Vec<Sample> {
    let timelines = || group.trusted.iter().map(|row| &row.timeline);
    let len = timelines().map(Vec::len).max().unwrap_or(0);
    let stride = len.div_ceil(MAX_POINTS).max(1);
    let sample = |start: usize| {
        let windows = timelines().flat_map(|timeline| timeline.iter().skip(start).take(stride));
        let (count, x, sum) = windows.fold((0.0, 0.0, 0.0), |(count, x, sum), window| {
            (count + 1.0, f64::max(x, window.requests as f64), sum + window.hit_ratio)
        });
        Sample { x, y: sum / count * 100.0, error: 0.0, hint: group.label.to_owned() }
    };
    (0..len).step_by(stride).map(sample).collect()
}
