//! Quantities as people write them: `10ms`, `1 Mbps`, `2%`.

use std::time::Duration;

use crate::decode::printable;

/// Reads a span of time. It needs a unit unless it is zero.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let error = |cause| refusal(text, "a duration", cause);
    let (number, unit) = split(text).map_err(error)?;
    let nanoseconds = match unit.as_str() {
        "" if number == 0.0 => 0.0,
        "" => return Err(error("it needs a unit, as in 10ms or 2s")),
        "ns" => 1.0,
        "us" | "µs" | "μs" | "usec" => 1e3,
        "ms" | "msec" | "millisecond" | "milliseconds" => 1e6,
        "s" | "sec" | "secs" | "second" | "seconds" => 1e9,
        "m" | "min" | "mins" | "minute" | "minutes" => 60e9,
        "h" | "hour" | "hours" => 3600e9,
        "d" | "day" | "days" => 86400e9,
        _ => return Err(error("the units are ns, us, ms, s, min, h and d")),
    };
    whole(number * nanoseconds).map(Duration::from_nanos).map_err(error)
}

/// Reads a rate above zero in bits a second. Letter case never turns bits into bytes.
pub fn parse_bandwidth(text: &str) -> Result<u64, String> {
    let error = |cause| refusal(text, "a bandwidth", cause);
    let (number, unit) = split(text).map_err(error)?;
    if text.trim_end().ends_with("B/s") {
        return Err(error("give bits a second, as in 8Mbps, not bytes"));
    }
    let prefix = ["bps", "bit/s", "bits/s", "b/s", "bit"].iter().find_map(|s| unit.strip_suffix(s));
    let scale = match prefix {
        Some("") => 1.0,
        Some("k") => 1e3,
        Some("m") => 1e6,
        Some("g") => 1e9,
        Some("t") => 1e12,
        _ => return Err(error("the units are bps, kbps, Mbps, Gbps and Tbps")),
    };
    match whole(number * scale).map_err(error)? {
        0 => Err(error("it must be at least 1bps")),
        rate => Ok(rate),
    }
}

/// Reads a share from 0 to 1, written as `0.02` or `2%`.
pub fn parse_fraction(text: &str) -> Result<f64, String> {
    let error = |cause| refusal(text, "a fraction", cause);
    match split(text).map_err(error)? {
        (number, unit) if unit.is_empty() && number <= 1.0 => Ok(number),
        (number, unit) if unit == "%" && number <= 100.0 => Ok(number / 100.0),
        _ => Err(error("write 0 to 1, or 0% to 100%")),
    }
}

fn refusal(text: &str, kind: &str, cause: &str) -> String {
    format!("`{}` is not {kind}: {cause}", printable(text))
}

/// The leading number, and the unit after it in lower case.
fn split(text: &str) -> Result<(f64, String), &'static str> {
    let text = text.trim();
    if text.starts_with('-') {
        return Err("it cannot be negative");
    }
    // No unit starts with `e`, so that letter is an exponent.
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || ".eE+-".contains(c));
    if unit.starts_with(',') {
        return Err("write the number with a decimal point and no commas");
    }
    let number: f64 =
        text[..text.len() - unit.len()].parse().map_err(|_| "it must start with a number")?;
    if !number.is_finite() {
        return Err("it is too large");
    }
    Ok((number, unit.trim_start().to_lowercase()))
}

fn whole(number: f64) -> Result<u64, &'static str> {
    if number < u64::MAX as f64 { Ok(number.round() as u64) } else { Err("it is too large") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_spacing_do_not_matter() {
        for text in ["1500us", "1.5ms", " 1.5 MS ", "1.5e-3s", "1500\u{a0}µs"] {
            assert_eq!(parse_duration(text), Ok(Duration::from_micros(1500)), "{text}");
        }
        for text in ["1Mbps", "1 MBPS", "1000kbit/s", "0.001 Gb/s"] {
            assert_eq!(parse_bandwidth(text), Ok(1_000_000), "{text}");
        }
        for text in ["0.02", "2%", "2 %"] {
            assert_eq!(parse_fraction(text), Ok(0.02), "{text}");
        }
    }

    #[test]
    fn only_zero_may_leave_out_its_unit() {
        assert_eq!(parse_duration("0"), Ok(Duration::ZERO));
        assert!(parse_duration("10").unwrap_err().contains("needs a unit"));
    }

    #[test]
    fn nonsense_is_refused() {
        for number in ["", "NaN", "inf", "-1", "1e999", "1e30", "1,5", "1.2.3"] {
            assert!(parse_duration(&format!("{number}s")).is_err(), "{number}");
            assert!(parse_bandwidth(&format!("{number}bps")).is_err(), "{number}");
            assert!(parse_fraction(number).is_err(), "{number}");
        }
        assert!(parse_bandwidth("0Mbps").is_err());
        assert!(parse_bandwidth("1MB/s").unwrap_err().contains("not bytes"));
        assert!(parse_fraction("2").is_err());
    }
}
