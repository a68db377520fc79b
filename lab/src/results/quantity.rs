//! Swept values such as `100ms` and `16MiB`, as numbers.

use pitstop_cs::parse_bytes;
use pitstop_text::units::{parse_bandwidth, parse_duration, parse_fraction};
use serde_json::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Bare,
    Ratio,
    Seconds,
    BitsPerSecond,
    Bytes,
}

impl Unit {
    /// The unit of all quantities among `values`, if there are any and they agree.
    pub(crate) fn shared_by<'a>(values: impl Iterator<Item = &'a Value>) -> Option<Self> {
        let quantities: Vec<_> = values.filter_map(quantity).collect();
        let unit = quantities.iter().find(|it| it.1 != Self::Bare).or(quantities.first())?.1;
        let may_be_bare = |number: f64| match unit {
            Self::Bare | Self::Bytes => true,
            Self::Ratio => number <= 1.0,
            Self::Seconds | Self::BitsPerSecond => number == 0.0,
        };
        let agrees = |&(number, own): &(f64, Self)| {
            own == unit || (own == Self::Bare && may_be_bare(number))
        };
        quantities.iter().all(agrees).then_some(unit)
    }

    /// How a column's header ends.
    pub(super) fn suffix(self) -> &'static str {
        match self {
            Self::Bare => "number",
            Self::Ratio => "ratio",
            Self::Seconds => "seconds",
            Self::BitsPerSecond => "bits_per_second",
            Self::Bytes => "bytes",
        }
    }
}

/// The size of `value` in the base unit of its kind.
pub(crate) fn magnitude(value: &Value) -> Option<f64> {
    quantity(value).map(|(number, _)| number)
}

fn quantity(value: &Value) -> Option<(f64, Unit)> {
    let Some(text) = value.as_str() else { return Some((value.as_f64()?, Unit::Bare)) };
    let bare = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    (bare.map(|number| (number, Unit::Bare)))
        .or_else(|| Some((parse_fraction(text).ok()?, Unit::Ratio)))
        .or_else(|| Some((parse_duration(text).ok()?.as_secs_f64(), Unit::Seconds)))
        .or_else(|| Some((parse_bandwidth(text).ok()? as f64, Unit::BitsPerSecond)))
        .or_else(|| Some((parse_bytes(text).ok()? as f64, Unit::Bytes)))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_quantity_is_read_in_its_base_unit_and_other_text_is_not() {
        for (text, number) in [("100ms", 0.1), ("10Mbps", 1e7), ("1%", 0.01), ("10MB", 1e7)] {
            assert_eq!(magnitude(&json!(text)), Some(number), "{text}");
        }
        for value in [json!("asf"), json!("inf"), json!("uniform:min=1kB"), json!(true)] {
            assert_eq!(magnitude(&value), None, "{value}");
        }
    }

    #[test]
    fn a_bare_number_takes_the_unit_of_the_others_only_where_a_file_may_leave_it_out() {
        let unit = |values: Value| Unit::shared_by(values.as_array().unwrap().iter());
        assert_eq!(unit(json!([0, "10ms", "never"])), Some(Unit::Seconds));
        assert_eq!(unit(json!([1024, "16MiB"])), Some(Unit::Bytes));
        assert_eq!(unit(json!([0.001, "1%"])), Some(Unit::Ratio));
        for values in [json!([200, "2%"]), json!([5000, "2s"]), json!(["1s", "1MB"]), json!(["a"])]
        {
            assert_eq!(unit(values), None);
        }
    }
}
