//! How large objects are: all alike, or spread as a distribution says.

use std::fmt;

const DEFAULT_MAX: u64 = 1_000_000_000;
const MAX_SIZE: u64 = 1_000_000_000_000;
const FORMS: &str = "write a size such as 10MB, uniform:min=1kB:max=9kB, \
    lognormal:median=100kB:sigma=1 or pareto:min=10kB:shape=1.2";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sizes {
    Fixed(u64),
    Uniform { min: u64, max: u64 },
    LogNormal { median: u64, sigma: f64, max: u64 },
    Pareto { min: u64, shape: f64, max: u64 },
}

/// The `key=value` parts of a distribution that have yet to be taken.
struct Parts<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Parts<'a> {
    fn take(&mut self, key: &str) -> Result<&'a str, String> {
        let at = self.0.iter().position(|part| part.0.trim().eq_ignore_ascii_case(key));
        Ok(self.0.remove(at.ok_or(format!("it lacks `{key}`; {FORMS}"))?).1.trim())
    }

    fn size(&mut self, key: &str) -> Result<u64, String> {
        Ok(parse_size(self.take(key)?)?.max(1))
    }

    fn max_above(&mut self, least: u64) -> Result<u64, String> {
        let max = self.take("max").map_or(Ok(DEFAULT_MAX), parse_size)?;
        (max >= least).then_some(max).ok_or(format!("`max` is {max} bytes, below {least}"))
    }

    fn number(&mut self, key: &str) -> Result<f64, String> {
        let number = self.take(key)?.parse().ok().filter(|number| (0.01..=100.0).contains(number));
        number.ok_or(format!("`{key}` is a number from 0.01 to 100"))
    }
}

fn parse_size(text: &str) -> Result<u64, String> {
    let bytes = pitstop_cs::parse_bytes(text).map_err(|error| error.to_string())?;
    (bytes <= MAX_SIZE).then_some(bytes).ok_or(format!("{text:?} is above the limit of 1TB"))
}

impl Sizes {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        if !text.trim_start().starts_with(char::is_alphabetic) {
            return parse_size(text).map(Self::Fixed);
        }
        let mut words = text.split(':');
        let kind = words.next().unwrap_or_default().to_lowercase().replace(['-', '_', ' '], "");
        let parts = words.map(|word| word.split_once('=')).collect::<Option<_>>();
        let mut parts = Parts(parts.ok_or(FORMS)?);
        let sizes = match kind.as_str() {
            "uniform" if parts.0.len() == 2 => {
                let min = parts.size("min")?;
                Self::Uniform { min, max: parts.max_above(min)? }
            }
            "lognormal" => {
                let (median, sigma) = (parts.size("median")?, parts.number("sigma")?);
                Self::LogNormal { median, sigma, max: parts.max_above(median)? }
            }
            "pareto" => {
                let (min, shape) = (parts.size("min")?, parts.number("shape")?);
                Self::Pareto { min, shape, max: parts.max_above(min)? }
            }
            _ => return Err(format!("{text:?} is no size; {FORMS}")),
        };
        parts.0.first().map_or(Ok(sizes), |(key, _)| Err(format!("`{key}` is too much; {FORMS}")))
    }

    /// The size of the `rank`-th smallest of `count` objects. These are evenly spaced quantiles and
    /// not draws, so a catalogue has the same bytes under every seed.
    pub(super) fn of_rank(self, rank: u32, count: u64) -> u64 {
        let share = (f64::from(rank) + 0.5) / count as f64;
        let (size, max) = match self {
            Self::Fixed(size) => return size,
            Self::Uniform { min, max } => (min as f64 + share * (max - min) as f64, max),
            Self::LogNormal { median, sigma, max } => {
                (median as f64 * (sigma * normal_quantile(share)).exp(), max)
            }
            Self::Pareto { min, shape, max } => (min as f64 / (1.0 - share).powf(1.0 / shape), max),
        };
        (size.round() as u64).clamp(1, max)
    }
}

/// Within 0.00045: formula 26.2.23 of Abramowitz and Stegun, "Handbook of Mathematical Functions".
fn normal_quantile(share: f64) -> f64 {
    let t = (-2.0 * share.min(1.0 - share).ln()).sqrt();
    let above = 2.515517 + t * (0.802853 + t * 0.010328);
    let below = 1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308));
    (t - above / below).copysign(share - 0.5)
}

impl fmt::Display for Sizes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(size) => write!(f, "{size}"),
            Self::Uniform { min, max } => write!(f, "uniform:min={min}:max={max}"),
            Self::LogNormal { median, sigma, max } => {
                write!(f, "lognormal:median={median}:sigma={sigma}:max={max}")
            }
            Self::Pareto { min, shape, max } => {
                write!(f, "pareto:min={min}:shape={shape}:max={max}")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_distribution_has_its_textbook_mean() {
        for (text, expected) in [
            ("10MB", 1e7),
            ("uniform:min=1kB:max=9kB", 5000.0),
            ("Log-Normal:sigma=1:median=100kB", 1e5 * 0.5f64.exp()),
            ("pareto:min=10kB:shape=3", 15_000.0),
            ("pareto:min=10kB:shape=1:max=1MB", 1e4 * (1.0 + 100f64.ln())),
        ] {
            let sizes = Sizes::parse(text).unwrap();
            let total: u64 = (0..100_000).map(|rank| sizes.of_rank(rank, 100_000)).sum();
            assert!((total as f64 / 1e5 / expected - 1.0).abs() < 0.002, "{text}: {total}");
            assert_eq!(Sizes::parse(&sizes.to_string()), Ok(sizes));
        }
    }

    #[test]
    fn a_wrong_one_says_what_is_wrong() {
        for (text, cause) in [
            ("uniform:min=9kB:max=1kB", "`max` is 1000 bytes, below 9000"),
            ("uniform:min=9kB", "is no size"),
            ("lognormal:mean=1kB:sigma=1", "it lacks `median`"),
            ("pareto:min=1kB:shape=0", "`shape` is a number"),
            ("pareto:min=1kB:shape=1:tail=2", "`tail` is too much"),
            ("2TB", "above the limit"),
        ] {
            assert!(Sizes::parse(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
