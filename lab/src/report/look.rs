//! How the report shows a policy and a measure, for Pitstop's own Python package to do the same.

use pitstop_cs::Registry;

use super::style::Style;
use crate::results::measure;

/// The colour, the dashes, the marker's corners, and whether that is hollow.
pub type Look = (&'static str, Vec<f64>, Vec<(f64, f64)>, bool);

pub fn of_policy(typed: &str) -> Look {
    let style = Style::of_policy(typed, &Registry::builtin());
    (style.colour, style.stroke().1.to_vec(), style.outline().1, style.is_hollow())
}

/// Its name with its unit, and what stored values are multiplied by to be in that.
pub fn of_measure(key: &str) -> Result<(String, f64), String> {
    let keys = || measure::ALL.iter().map(|it| it.key).collect::<Vec<_>>().join(", ");
    let found = measure::named(key)
        .ok_or_else(|| format!("there is no measure {key:?}; they are {}", keys()))?;
    Ok((found.label(), found.scale()))
}
