//! Means with Student's 95% intervals.

use serde::Serialize;

/// A mean over seeds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    pub mean: f64,
    /// Half the width of the 95% interval. One value has none.
    pub ci95: Option<f64>,
}

impl Estimate {
    pub(crate) fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let (&first, count) = (values.first()?, values.len() as f64);
        // Measured from the first value, equal values have exactly no spread.
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count;
        let ci95 = (values.len() > 1).then(|| {
            let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
            student_t(values.len() - 1) * (squares / (count - 1.0) / count).sqrt()
        });
        Some(Self { mean, ci95 })
    }
}

/// The 97.5th percentile of Student's t, to three decimals, for at least one degree of freedom.
fn student_t(degrees: usize) -> f64 {
    const FIRST: [f64; 8] = [12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469, 2.3646, 2.3060];
    // Fisher's expansion in 1/degrees around the normal percentile.
    const TERMS: [f64; 5] = [1.959_964, 2.372_271, 2.822_499, 2.555_850, 1.589_534];
    let expansion = || TERMS.iter().rev().fold(0.0, |sum, term| sum / degrees as f64 + term);
    FIRST.get(degrees - 1).copied().unwrap_or_else(expansion)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_match_the_printed_tables() {
        for (degrees, printed) in [(9, 2.262), (10, 2.228), (29, 2.045), (120, 1.980)] {
            assert!((student_t(degrees) - printed).abs() < 0.0006, "{degrees}");
        }
    }

    #[test]
    fn an_interval_needs_two_values() {
        assert_eq!(Estimate::of([]), None);
        assert_eq!(Estimate::of([0.1]), Some(Estimate { mean: 0.1, ci95: None }));
        assert_eq!(Estimate::of([0.1; 3]), Some(Estimate { mean: 0.1, ci95: Some(0.0) }));
        let Estimate { mean, ci95 } = Estimate::of([1.0, 2.0, 3.0]).unwrap();
        assert_eq!(mean, 2.0);
        assert!((ci95.unwrap() - 2.484).abs() < 0.001);
    }
}
