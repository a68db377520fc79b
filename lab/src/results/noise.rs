//! How far chance could move the gap between two policies. Both had the same requests, so the
//! gap is taken pair by pair: by seed where seeds draw the requests, by stretch on a fixed trace.

use std::collections::BTreeMap;

use super::{Estimate, Group, Results, Row};

/// Few, so that each is long and they are near to independent (the method of batch means).
const MAX_BLOCKS: usize = 20;
/// In points. Ratios are shown to this, so a smaller gap is never called a lead.
const FINEST: f64 = 0.01;

pub(super) enum Noise {
    /// The gap and half its 95% interval, in points, and what they come from.
    Known { gap: f64, half: f64, source: String },
    /// Why there is no interval.
    Unknown(&'static str),
}

impl Noise {
    pub(super) fn hides_gap(&self) -> bool {
        matches!(self, Self::Known { gap, half, .. } if gap <= half)
    }

    pub(super) fn verdict(&self) -> String {
        match self {
            Self::Known { half, source, .. } => {
                let side = if self.hides_gap() { "within" } else { "beyond" };
                format!("the gap is {side} the noise (±{half:.2} at 95%, {source})")
            }
            Self::Unknown(cause) => (*cause).to_owned(),
        }
    }
}

/// Two runs that differ only in their policy.
type Pair<'a> = [&'a Row; 2];

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    Estimate::of(values).map_or(0.0, |estimate| estimate.mean)
}

fn gap([ours, theirs]: &Pair<'_>) -> f64 {
    (ours.hit_ratio - theirs.hit_ratio) * 100.0
}

/// Half the interval if the two differed only on the requests that make the gap, as a sign test
/// has it. Chance can do no less.
fn least_noise(pair: &Pair<'_>) -> f64 {
    let requests = pair[0].requests.max(1) as f64;
    1.96 * (gap(pair).abs() * 100.0 / requests).sqrt()
}

impl Results {
    /// `ours` and `theirs` have the same settings in the same order.
    pub(super) fn noise(&self, ours: &[&Group<'_>], theirs: &[&Group<'_>]) -> Noise {
        let by_seed = pairs_by_seed(ours, theirs);
        let of_seeds = Estimate::of(by_seed.iter().map(|pairs| mean(pairs.iter().map(gap))));
        let Some(Estimate { mean: gap, ci95 }) = of_seeds else {
            return Noise::Unknown("no seed has trusted runs of both to tell that from noise");
        };
        let pairs = by_seed.concat();
        let least = mean(pairs.iter().map(least_noise));
        let known = |half: f64, source| Noise::Known { gap, half: half.max(FINEST), source };
        if !self.is_of_trace() {
            let seeds = by_seed.len();
            return match ci95 {
                // Seeds that happen to agree do not make a gap of a few hits certain.
                Some(..1e-9) => known(least / (seeds as f64).sqrt(), format!("{seeds} seeds")),
                Some(half) => known(half, format!("{seeds} seeds")),
                None => Noise::Unknown("it takes two seeds or more to tell that from noise"),
            };
        }
        match self.over_blocks(&pairs) {
            Some((half, blocks)) => {
                let half = half.hypot(ci95.unwrap_or(0.0)).max(least);
                known(half, format!("{blocks} blocks of the trace"))
            }
            None if gap <= least => known(least, "a sign test".to_owned()),
            None => Noise::Unknown("the results have too few windows to tell that from noise"),
        }
    }

    /// Half the interval from the gaps in successive blocks of requests, and how many there are.
    fn over_blocks(&self, pairs: &[Pair<'_>]) -> Option<(f64, usize)> {
        let windows = |row| self.counted_windows(row);
        let count = pairs.iter().flatten().map(|row| windows(row).len()).min()?.min(MAX_BLOCKS);
        let mut deviations = vec![0.0; count];
        for pair in pairs.iter().filter(|_| count > 0) {
            for (row, sign) in pair.iter().zip([100.0, -100.0]) {
                let weight =
                    sign * count as f64 / (row.requests.max(1) as f64 * pairs.len() as f64);
                let excesses = windows(row);
                for (at, excess) in excesses.iter().enumerate() {
                    deviations[at * count / excesses.len()] += weight * excess;
                }
                // The requests outside whole windows have the rest.
                deviations[count - 1] -= weight * excesses.iter().sum::<f64>();
            }
        }
        Some((Estimate::of(deviations)?.ci95?, count))
    }

    /// For each window after the warm-up, its hits beyond those of the run's own hit ratio.
    fn counted_windows(&self, row: &Row) -> Vec<f64> {
        let counted = self.windows(row).filter(|window| !window.has_warmup);
        counted.map(|it| it.requests as f64 * (it.end.hit_ratio - row.hit_ratio)).collect()
    }
}

/// The pairs of each seed that has trusted runs of both policies in every setting.
fn pairs_by_seed<'a>(ours: &[&Group<'a>], theirs: &[&Group<'a>]) -> Vec<Vec<Pair<'a>>> {
    let mut by_seed: BTreeMap<u64, Vec<Pair<'a>>> = BTreeMap::new();
    for (ours, theirs) in ours.iter().zip(theirs) {
        let theirs: BTreeMap<_, _> = theirs.trusted.iter().map(|&row| (row.seed, row)).collect();
        for (&row, &other) in ours.trusted.iter().filter_map(|r| Some((r, theirs.get(&r.seed)?))) {
            by_seed.entry(row.seed).or_default().push([row, other]);
        }
    }
    by_seed.into_values().filter(|pairs| pairs.len() == ours.len()).collect()
}
