//! The mean of several runs' curves, which need not have their points in the same places.

use std::collections::BTreeMap;

use super::lines::Sample;

const MAX_POINTS: f64 = 400.0;

/// The value of a window that ends at `x`.
pub(super) struct Reading {
    pub(super) x: f64,
    pub(super) y: f64,
    /// Its share in the mean, where several windows of a run become one.
    pub(super) weight: f64,
}

/// Sorts the readings into stretches of x as wide as the widest run's usual window. A stretch has
/// the mean of the runs that have a reading in it.
pub(super) fn mean_over_runs(mut runs: Vec<Vec<Reading>>, hint: &str) -> Vec<Sample> {
    for run in &mut runs {
        run.retain(|it| it.x.is_finite() && it.y.is_finite() && it.weight > 0.0);
    }
    let Some(window) = runs.iter().filter_map(|run| usual_window(run)).reduce(f64::max) else {
        return Vec::new();
    };
    let finest = runs.iter().filter_map(|run| usual_window(run)).fold(window, f64::min);
    let ends = || runs.iter().flatten().map(|reading| reading.x);
    let span = ends().fold(f64::MIN, f64::max) - ends().fold(f64::MAX, f64::min);
    let width = window * ((span + window) / window / MAX_POINTS - 1e-9).ceil().max(1.0);
    // By a window's middle, since a live run's ends are a little early or late.
    let stretch = |reading: &Reading| ((reading.x - finest / 2.0) / width).floor() as i64;

    let mut stretches: BTreeMap<i64, Vec<(f64, f64)>> = BTreeMap::new();
    for part in runs.iter().flat_map(|run| run.chunk_by(|a, b| stretch(a) == stretch(b))) {
        let weight: f64 = part.iter().map(|it| it.weight).sum();
        let y = part.iter().map(|it| it.y * it.weight / weight).sum();
        stretches.entry(stretch(&part[0])).or_default().push((part[part.len() - 1].x, y));
    }
    let mut previous = None;
    let sample = |(at, points): (i64, Vec<(f64, f64)>)| {
        let count = points.len() as f64;
        let (x, y) = points.iter().fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
        // Windows of uneven width leave single stretches empty.
        let follows_gap = previous.replace(at).is_some_and(|it| at.saturating_sub(it) > 2);
        Sample { x: x / count, y: y / count, error: 0.0, hint: hint.to_owned(), follows_gap }
    };
    stretches.into_iter().map(sample).collect()
}

/// The median distance from one reading to the next.
fn usual_window(run: &[Reading]) -> Option<f64> {
    let mut gaps: Vec<_> = run.windows(2).map(|two| two[1].x - two[0].x).collect();
    gaps.retain(|gap| gap.is_normal() && *gap > 0.0);
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len().saturating_sub(1) / 2).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(points: impl IntoIterator<Item = (u32, f64)>) -> Vec<Reading> {
        points.into_iter().map(|(x, y)| Reading { x: x.into(), y, weight: 1.0 }).collect()
    }

    fn mean(runs: Vec<Vec<Reading>>) -> Vec<(f64, f64)> {
        mean_over_runs(runs, "").iter().map(|sample| (sample.x, sample.y)).collect()
    }

    #[test]
    fn runs_meet_by_place_and_not_by_index() {
        let late = run([(3, 50.0), (4, 60.0)]);
        let early = run([(1, 10.0), (2, 20.0), (3, 30.0)]);
        assert_eq!(mean(vec![late, early]), [(1.0, 10.0), (2.0, 20.0), (3.0, 40.0), (4.0, 60.0)]);
    }

    #[test]
    fn a_run_with_finer_windows_counts_once_and_its_windows_by_their_weight() {
        let mut fine = run([(10, 0.0), (20, 40.0), (30, 0.0), (40, 0.0)]);
        fine[1].weight = 3.0;
        let coarse = run([(20, 10.0), (40, 10.0)]);
        assert_eq!(mean(vec![fine, coarse]), [(20.0, 20.0), (40.0, 5.0)]);
    }

    #[test]
    fn a_silence_breaks_the_line_and_a_long_run_is_thinned() {
        let samples = mean_over_runs(vec![run([1, 2, 3, 9, 10].map(|x| (x, 1.0)))], "");
        let breaks: Vec<_> = samples.iter().filter(|it| it.follows_gap).map(|it| it.x).collect();
        assert_eq!(breaks, [9.0]);
        assert_eq!(mean(vec![run((1..=10_000).map(|x| (x, 1.0)))]).len(), 400);
    }
}
