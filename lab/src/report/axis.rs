//! Scales and their ticks.

use super::svg::width_of;

/// Values past this are clamped, so that no arithmetic on a range overflows.
const HUGE: f64 = 1e30;

#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) label: String,
    pub(super) ticks: Vec<(f64, String)>,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) is_logarithmic: bool,
}

impl Axis {
    /// A linear scale from one round number to another that covers `values`.
    pub(super) fn linear(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (mut low, mut high) = range(values);
        if high - low <= high.abs().max(1.0) * 1e-6 {
            let margin = (high.abs() * 0.1).max(1.0);
            (low, high) =
                (if low >= 0.0 { (low - margin).max(0.0) } else { low - margin }, high + margin);
        }
        let rough = (high - low) / 6.0;
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|m| m * power).into_iter().find(|&step| step >= rough);
        let step = step.unwrap_or(10.0 * power);
        let (first, last) = ((low / step + 1e-9).floor(), (high / step - 1e-9).ceil());
        let values = (0..=(last - first) as usize).take(12).map(|n| (first + n as f64) * step);
        let ticks = values.map(|value| (value, compact(value, high.abs()))).collect();
        let (low, high) = (first * step, last * step);
        Self { label: label.to_owned(), ticks, low, high, is_logarithmic: false }
    }

    /// As [`linear`](Self::linear), but it stops at `end`, round or not.
    pub(super) fn up_to(label: &str, start: f64, end: f64) -> Self {
        let mut axis = Self::linear(label, [start, end]);
        if axis.ticks.iter().filter(|tick| tick.0 <= end).count() > 2 {
            axis.high = axis.high.min(end);
            axis.ticks.retain(|tick| tick.0 <= end * (1.0 + 1e-9));
        }
        axis
    }

    /// As [`linear`](Self::linear), but logarithmic if the values are positive and far apart.
    pub(super) fn fitting(label: &str, values: &[f64]) -> Self {
        let (low, high) = range(values.iter().copied());
        if low < 1.0 / HUGE || high / low < 100.0 {
            return Self::linear(label, values.iter().copied());
        }
        let (first, last) = (low.log10().floor() as i32, high.log10().ceil() as i32);
        let powers = (first..=last).step_by((last - first) as usize / 8 + 1).map(|n| 10f64.powi(n));
        Self {
            label: format!("{label}, log scale"),
            ticks: powers.map(|value| (value, compact(value, value))).collect(),
            low: 10f64.powi(first),
            high: 10f64.powi(last),
            is_logarithmic: true,
        }
    }

    /// A scale with a tick at each of the given rising values, logarithmic if that spreads them better.
    pub(super) fn through(label: &str, ticks: Vec<(f64, String)>) -> Self {
        let (low, high) = range(ticks.iter().map(|tick| tick.0));
        let linear = Self { label: label.to_owned(), ticks, low, high, is_logarithmic: false };
        let label = format!("{label}, log scale");
        let logarithmic = Self { label, is_logarithmic: true, ..linear.clone() };
        let is_better = low > 0.0 && logarithmic.widest_gap() < linear.widest_gap() * 0.8;
        if is_better && high / low >= 8.0 { logarithmic } else { linear }
    }

    /// The ticks whose labels do not run into each other on an axis of `length`.
    pub(super) fn legible_ticks(&self, length: f64) -> Vec<&(f64, String)> {
        let mut free_from = f64::MIN;
        let has_room = |(value, label): &&(f64, String)| {
            let (x, half) = (self.share(*value) * length, width_of(label) / 2.0);
            let has_room = x - half >= free_from;
            if has_room {
                free_from = x + half + 6.0;
            }
            has_room
        };
        self.ticks.iter().filter(has_room).collect()
    }

    fn widest_gap(&self) -> f64 {
        let gaps = self.ticks.windows(2).map(|pair| self.share(pair[1].0) - self.share(pair[0].0));
        gaps.fold(0.0, f64::max)
    }

    /// How far along the axis `value` is, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.is_logarithmic { value.max(self.low).ln() } else { value };
        let share = (scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low));
        if share.is_nan() { 0.5 } else { share.clamp(0.0, 1.0) }
    }
}

fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values = values.into_iter().filter(|value| !value.is_nan()).map(|v| v.clamp(-HUGE, HUGE));
    values.map(|v| (v, v)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0))
}

/// Such as `0.25` or `20k`, in the unit that suits `largest`.
fn compact(value: f64, largest: f64) -> String {
    let units = [(1e12, 1e12, "T"), (1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k")];
    let unit = units.into_iter().find(|unit| largest >= unit.0 && value != 0.0);
    let (_, scale, suffix) = unit.unwrap_or((0.0, 1.0, ""));
    let digits = format!("{:.9}", value / scale + 0.0);
    format!("{}{suffix}", digits.trim_end_matches('0').trim_end_matches('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|tick| tick.1.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_and_cover_the_values() {
        assert_eq!(
            labels(&Axis::linear("", [0.11, 0.58])),
            ["0.1", "0.2", "0.3", "0.4", "0.5", "0.6"]
        );
        assert_eq!(labels(&Axis::linear("", [0.0, 76_118.0])), ["0", "20k", "40k", "60k", "80k"]);
        assert_eq!(labels(&Axis::up_to("", 0.0, 60.01)), ["0", "20", "40", "60"]);
        assert_eq!(labels(&Axis::fitting("", &[30.0, 9e4])), ["10", "100", "1000", "10k", "100k"]);
    }

    #[test]
    fn capacities_that_multiply_get_a_logarithmic_axis() {
        let axis = |values: [f64; 3]| Axis::through("", values.map(|v| (v, String::new())).into());
        assert!((axis([10.0, 100.0, 1000.0]).share(100.0) - 0.5).abs() < 1e-9);
        assert_eq!(axis([10.0, 55.0, 100.0]).share(55.0), 0.5);
    }
}
