//! Finds the points that DBSCAN calls noise. Which cluster the others are in is not needed.

pub(super) type Point = [f64; 3];

/// Gives each coordinate a mean of 0 and a deviation of 1. One that never varies becomes 0.
pub(super) fn z_score(points: &mut [Point]) {
    let count = points.len() as f64;
    for axis in 0..3 {
        // Measured from the first value, so that equal values leave no rounding error to magnify.
        let origin = points.first().map_or(0.0, |first| first[axis]);
        points.iter_mut().for_each(|point| point[axis] -= origin);
        let mean = points.iter().map(|point| point[axis]).sum::<f64>() / count;
        let variance = points.iter().map(|point| (point[axis] - mean).powi(2)).sum::<f64>() / count;
        let scale = if variance > 0.0 { variance.sqrt().recip() } else { 0.0 };
        points.iter_mut().for_each(|point| point[axis] = (point[axis] - mean) * scale);
    }
}

pub(super) struct Dbscan {
    eps: f64,
    min_points: usize,
    is_core: Vec<bool>,
}

impl Dbscan {
    pub(super) fn new(eps: f64, min_points: usize) -> Self {
        Self { eps, min_points, is_core: Vec::new() }
    }

    /// A core point has `min_points` within `eps`, itself included. Noise has no core point
    /// within `eps`. Reorders `points`.
    pub(super) fn count_noise(&mut self, points: &mut [Point]) -> usize {
        points.sort_unstable_by(|a, b| diagonal(a).total_cmp(&diagonal(b)));
        let (eps, all) = (self.eps, 0..points.len());
        let is_core = |at| neighbours(points, at, eps).nth(self.min_points - 1).is_some();
        self.is_core.clear();
        self.is_core.extend(all.clone().map(is_core));
        all.filter(|&at| !neighbours(points, at, eps).any(|near| self.is_core[near])).count()
    }
}

/// Differs between two points by at most √3 times their distance.
fn diagonal(point: &Point) -> f64 {
    point[0] + point[1] + point[2]
}

/// Searches outwards from `at`, in points sorted by [`diagonal`].
fn neighbours(points: &[Point], at: usize, eps: f64) -> impl Iterator<Item = usize> {
    let centre = points[at];
    let in_reach = move |&i: &usize| (diagonal(&points[i]) - diagonal(&centre)).abs() <= 1.74 * eps;
    let (above, below) = (at..points.len(), (0..at).rev());
    (above.take_while(in_reach).chain(below.take_while(in_reach)))
        .filter(move |&i| squared_distance(&points[i], &centre) <= eps * eps)
}

fn squared_distance(a: &Point, b: &Point) -> f64 {
    let [x, y, z] = [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
    x * x + y * y + z * z
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The textbook algorithm: grow a cluster from each core point, comparing every pair.
    fn noise_by_growing_clusters(points: &[Point], eps: f64, min_points: usize) -> usize {
        let near = |p: usize| -> Vec<usize> {
            let within = |&q: &usize| squared_distance(&points[p], &points[q]).sqrt() <= eps;
            (0..points.len()).filter(within).collect()
        };
        let mut clustered = vec![false; points.len()];
        for seed in (0..points.len()).filter(|&seed| near(seed).len() >= min_points) {
            let mut queue = vec![seed];
            while let Some(point) = queue.pop() {
                if !std::mem::replace(&mut clustered[point], true)
                    && near(point).len() >= min_points
                {
                    queue.extend(near(point));
                }
            }
        }
        clustered.iter().filter(|&&clustered| !clustered).count()
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(100))]
        #[test]
        fn noise_is_what_the_quadratic_algorithm_leaves_out(
            grid in prop::collection::vec([0..12u8, 0..12u8, 0..4u8], 0..80),
            eps in 0..6u8,
            min_points in 1..8usize,
        ) {
            let mut points: Vec<_> = grid.iter().map(|p| p.map(|n| f64::from(n) / 4.0)).collect();
            let eps = f64::from(eps) / 4.0;
            let expected = noise_by_growing_clusters(&points, eps, min_points);
            prop_assert_eq!(Dbscan::new(eps, min_points).count_noise(&mut points), expected);
        }
    }

    #[test]
    fn z_scores_ignore_units_and_constants() {
        let mut points = [[1.0, 5000.0, 0.1], [3.0, 1000.0, 0.1]];
        z_score(&mut points);
        assert_eq!(points, [[-1.0, 1.0, 0.0], [1.0, -1.0, 0.0]]);
    }
}
