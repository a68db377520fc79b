//! Capacities as they are written: a number, a size, a share of the catalogue, or a range of those.

use std::fmt;

use pitstop_cs::Capacity;
use serde::{Serialize, Serializer};

use crate::results::rounded;

const POINTS_IN_RANGE: u32 = 10;
const MAX_STEPS: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Amount {
    Exact(Capacity),
    /// In per cent of the catalogue.
    Share(f64),
}

impl Amount {
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let Some(number) = text.trim().strip_suffix('%') else {
            let exact = text.parse().map(Self::Exact);
            return exact.map_err(|cause| format!("{cause}; a share such as 2% works too"));
        };
        let share = number.trim().parse().ok().filter(|share| (0.0..=10_000.0).contains(share));
        share.map(Self::Share).ok_or(format!("{text:?} is not a share from 0% to 10000%"))
    }

    /// Reads one, or `FROM-TO` for ten of them evenly on a log scale, or `FROM-TO step STEP`.
    pub(crate) fn parse_several(text: &str) -> Result<Vec<Self>, String> {
        let (range, step) = text.split_once("step").map_or((text, None), |(a, b)| (a, Some(b)));
        let ends = range.split_once("..").or(range.split_once(['-', '–']));
        let Some((from, to)) = ends.filter(|(from, _)| !from.trim().is_empty()) else {
            return Ok(vec![Self::parse(text)?]);
        };
        let (first, last) = (Self::parse(from)?, Self::parse(to)?);
        let step = step.map(Self::parse).transpose()?;
        let (from, to) = (first.number(), last.number());
        if [Some(last), step].iter().flatten().any(|other| other.with(0.0) != first.with(0.0)) {
            return Err(format!("the range {text:?} mixes entries, bytes and shares"));
        }
        match step.map(Self::number) {
            _ if from >= to => Err(format!("the range {text:?} must go upwards")),
            Some(step) if (to - from) / step < MAX_STEPS => {
                let count = ((to - from) / step + 1e-9) as u32;
                Ok((0..=count).map(|at| first.with(from + f64::from(at) * step)).collect())
            }
            Some(_) => Err(format!("the range {text:?} has more than {MAX_STEPS} steps")),
            None if from == 0.0 => {
                Err(format!("a range from 0 needs a step, as in {text} step 10"))
            }
            None => {
                let ratio = |at| (to / from).powf(f64::from(at) / f64::from(POINTS_IN_RANGE - 1));
                let inner =
                    (1..POINTS_IN_RANGE - 1).map(|at| first.with(from * ratio(at)).rounded());
                let inner = inner.filter(|it| from < it.number() && it.number() < to);
                Ok([first].into_iter().chain(inner).chain([last]).collect())
            }
        }
    }

    fn number(self) -> f64 {
        match self {
            Self::Exact(capacity) => capacity.limit() as f64,
            Self::Share(share) => share,
        }
    }

    /// `number` in this one's unit.
    fn with(self, number: f64) -> Self {
        match self {
            Self::Exact(Capacity::Entries(_)) => {
                Self::Exact(Capacity::Entries(number.round() as u64))
            }
            Self::Exact(Capacity::Bytes(_)) => Self::Exact(Capacity::Bytes(number.round() as u64)),
            Self::Share(_) => Self::Share((number * 1e9).round() / 1e9),
        }
    }

    /// To two digits.
    fn rounded(self) -> Self {
        let scale = if matches!(self, Self::Share(_)) { 1e9 } else { 1.0 };
        self.with(rounded((self.number() * scale) as u64, 2) as f64 / scale)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact(capacity) => capacity.fmt(f),
            Self::Share(share) => write!(f, "{share}%"),
        }
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Exact(capacity) => capacity.serialize(serializer),
            Self::Share(_) => serializer.collect_str(self),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spelled(text: &str) -> String {
        match Amount::parse_several(text) {
            Ok(all) => all.iter().map(Amount::to_string).collect::<Vec<_>>().join(" "),
            Err(cause) => cause,
        }
    }

    #[test]
    fn a_range_is_even_on_a_log_scale_unless_it_has_a_step() {
        assert_eq!(spelled("10-10000"), "10 22 46 100 220 460 1000 2200 4600 10000");
        assert_eq!(spelled("0.1% .. 100%"), "0.1% 0.22% 0.46% 1% 2.2% 4.6% 10% 22% 46% 100%");
        assert_eq!(spelled("0%-0.3% step 0.1%"), "0% 0.1% 0.2% 0.3%");
        assert_eq!(spelled("2MiB-7MiB step 2MiB"), "2MiB 4MiB 6MiB");
    }

    #[test]
    fn a_wrong_one_says_what_is_wrong() {
        for (text, cause) in [
            ("1%-100", "mixes"),
            ("100-10", "upwards"),
            ("0-100", "needs a step"),
            ("1-100 step 0", "more than 1000 steps"),
            ("-5", "is not a capacity"),
            ("NaN%", "is not a share"),
        ] {
            assert!(spelled(text).contains(cause), "{}", spelled(text));
        }
    }
}
