//! How requests are spread over objects, and over their sizes.

use serde::Serialize;

const RANKS_IN_A_DECADE: f64 = 20.0;
/// Sorting makes smaller counts look steeper than they are, so they are left out of the fit.
const LEAST_COUNT: u64 = 5;
const LEAST_RANKS: usize = 10;

/// How often the object of one rank was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RankPoint {
    /// From 1.
    pub rank: u64,
    pub requests: u64,
}

/// The line of least squares through the logarithms of ranks and their requests.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ZipfFit {
    /// Rank k has `first` / k^s requests.
    pub s: f64,
    pub first: f64,
    pub r_squared: f64,
    /// How many of the most popular objects it is fitted to.
    pub ranks: u64,
}

/// A percentile of the objects by size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SizePoint {
    pub percentile: u8,
    pub bytes: u64,
    /// Of the requests for objects of known size, those for one no larger.
    pub request_share: f64,
}

/// `counts` fall.
pub(super) fn by_rank(counts: &[u64]) -> Vec<RankPoint> {
    let spaced = (0..).map(|step| 10f64.powf(f64::from(step) / RANKS_IN_A_DECADE).round() as usize);
    let mut ranks: Vec<_> = spaced.take_while(|&rank| rank < counts.len()).collect();
    ranks.extend((!counts.is_empty()).then_some(counts.len()));
    ranks.dedup();
    ranks.iter().map(|&rank| RankPoint { rank: rank as u64, requests: counts[rank - 1] }).collect()
}

impl ZipfFit {
    pub(super) fn of(counts: &[u64]) -> Option<Self> {
        let ranks = counts.partition_point(|&count| count >= LEAST_COUNT);
        let logs = |point: RankPoint| ((point.rank as f64).ln(), (point.requests as f64).ln());
        let points: Vec<_> = by_rank(&counts[..ranks]).into_iter().map(logs).collect();
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / points.len() as f64
        };
        let (x0, y0) = (mean(&|x, _| x), mean(&|_, y| y));
        let (xx, yy) = (mean(&|x, _| (x - x0).powi(2)), mean(&|_, y| (y - y0).powi(2)));
        let xy = mean(&|x, y| (x - x0) * (y - y0));
        (ranks >= LEAST_RANKS).then(|| {
            let is_flat = counts[0] == counts[ranks - 1];
            let (s, r_squared) = if is_flat { (0.0, 1.0) } else { (-xy / xx, xy * xy / (xx * yy)) };
            Self { s, first: (y0 + s * x0).exp(), r_squared, ranks: ranks as u64 }
        })
    }
}

/// `objects` has the size and the requests of each.
pub(super) fn sizes(mut objects: Vec<(u64, u64)>) -> Vec<SizePoint> {
    objects.sort_unstable();
    let mut sum = 0;
    for (_, requests) in &mut objects {
        sum += *requests;
        *requests = sum;
    }
    let point = |percentile: u8| {
        let rank = (objects.len() * usize::from(percentile)).div_ceil(100);
        let (bytes, _) = *objects.get(rank.saturating_sub(1))?;
        let (_, requests) = objects[objects.partition_point(|&(size, _)| size <= bytes) - 1];
        Some(SizePoint { percentile, bytes, request_share: requests as f64 / sum as f64 })
    };
    (0..=100).filter_map(point).collect()
}
