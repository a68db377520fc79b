//! Sizes and times as logs and spreadsheets write them.

use std::time::Duration;

/// In nanoseconds.
pub(super) const SECOND: u64 = 1_000_000_000;
/// One pebibyte. Sums of sizes stay far from overflow.
const MAX_SIZE: u64 = 1 << 50;

/// Digits and nothing else.
#[inline]
pub(super) fn integer(text: &[u8]) -> Option<u64> {
    if text.is_empty() {
        return None;
    }
    let digit = |byte: u8| byte.is_ascii_digit().then(|| u64::from(byte - b'0'));
    // The first 19 cannot overflow.
    let (first, rest) = text.split_at(text.len().min(19));
    let start = first.iter().try_fold(0, |sum, &byte| Some(sum * 10 + digit(byte)?))?;
    rest.iter().try_fold(start, |sum, &byte| sum.checked_mul(10)?.checked_add(digit(byte)?))
}

/// Digits, perhaps with the `.0` that pandas gives a column with gaps.
pub(super) fn whole_number(text: &[u8]) -> Option<u64> {
    integer(text.strip_suffix(b".0").unwrap_or(text))
}

/// A plain number of bytes.
pub(super) fn byte_count(text: &[u8]) -> Option<u64> {
    integer(text).filter(|&size| size <= MAX_SIZE)
}

pub(super) fn is_number(text: &[u8]) -> bool {
    scaled(text, 1).is_some()
}

/// Whether a cell says that its value is unknown.
#[inline]
pub(super) fn is_missing(text: &[u8]) -> bool {
    const WORDS: [&str; 9] = ["-", "-1", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"];
    let is_word = || WORDS.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
    text.first().is_none_or(|first| !first.is_ascii_digit() && is_word())
}

/// A number with a decimal point or comma, times `scale`. Exact unless it has an exponent.
#[inline]
fn scaled(text: &[u8], scale: u64) -> Option<u128> {
    let whole = integer(text).map(|whole| u128::from(whole) * u128::from(scale));
    whole.or_else(|| scaled_fraction(text, scale))
}

fn scaled_fraction(text: &[u8], scale: u64) -> Option<u128> {
    let point = text.iter().position(|byte| matches!(byte, b'.' | b',')).unwrap_or(text.len());
    let fraction = text.get(point + 1..).unwrap_or_default();
    if let Some(whole) = integer(&text[..point])
        && fraction.iter().all(u8::is_ascii_digit)
    {
        let fraction = &fraction[..fraction.len().min(18)];
        let part = u128::from(integer(fraction).unwrap_or(0)) * u128::from(scale);
        let divisor = 10u64.pow(fraction.len() as u32);
        // Dividing 128 bits is slow, and seldom needed.
        let part = u64::try_from(part)
            .map_or_else(|_| part / u128::from(divisor), |p| (p / divisor).into());
        return Some(u128::from(whole) * u128::from(scale) + part);
    }
    let number: f64 = str::from_utf8(text).ok()?.replace(',', ".").parse().ok()?;
    (0.0..1e20).contains(&number).then(|| (number * scale as f64).round() as u128)
}

/// A size in a cell, in bytes. `unit` is what the header says that it counts.
pub(super) fn size(text: &[u8], unit: u64) -> Result<u64, &'static str> {
    const NOT_A_SIZE: &str = "is not a number of bytes up to 1 PiB";
    let bytes = match integer(text) {
        Some(count) => u128::from(count) * u128::from(unit),
        None => {
            let text = str::from_utf8(text).map_err(|_| NOT_A_SIZE)?;
            match (thousands(text), unit) {
                (Some((_, '.', 2)), 1) | (Some((_, ',', 2)), 2..) => {
                    return Err(
                        "could have a decimal mark or a thousands mark; write plain digits",
                    );
                }
                (Some((count, mark, groups)), _) if mark != '.' || groups > 2 => {
                    u128::from(count) * u128::from(unit)
                }
                _ => scaled(text.as_bytes(), unit)
                    .or_else(|| pitstop_cs::parse_bytes(text).ok().map(u128::from))
                    .ok_or(NOT_A_SIZE)?,
            }
        }
    };
    u64::try_from(bytes).ok().filter(|&bytes| bytes <= MAX_SIZE).ok_or(NOT_A_SIZE)
}

/// A number like `1,234,567`, with its mark and how many groups of digits it has.
fn thousands(text: &str) -> Option<(u64, char, usize)> {
    let mark = text.chars().find(|c| ",.'’ \u{a0}\u{202f}".contains(*c))?;
    let groups: Vec<_> = text.split(mark).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !text.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    Some((integer(groups.concat().as_bytes()).filter(|_| is_grouped)?, mark, groups.len()))
}

/// A span that is a number of `unit` nanoseconds, or has a unit of its own.
pub(super) fn span(text: &[u8], unit: u64) -> Option<Duration> {
    match scaled(text, unit) {
        Some(nanos) => u64::try_from(nanos).ok().map(Duration::from_nanos),
        None => pitstop_text::units::parse_duration(str::from_utf8(text).ok()?).ok(),
    }
}

/// A point in time: a number, an ISO 8601 date, a web server's date or a time of day.
pub(super) fn instant(text: &[u8], unit: Option<u64>) -> Option<Duration> {
    let Some(nanos) = scaled(text, unit.unwrap_or(SECOND)) else {
        return iso_date(text).or_else(|| log_date(text)).or_else(|| on_day(0, text));
    };
    // As seconds, a larger count would be thousands of years after 1970.
    const TOO_LATE: u128 = 100_000_000_000 * SECOND as u128;
    let is_too_late = |nanos: &u128| unit.is_none() && *nanos >= TOO_LATE;
    let smaller_units =
        std::iter::successors(Some(nanos), |nanos| is_too_late(nanos).then(|| nanos / 1000));
    u64::try_from(smaller_units.take(4).last()?).ok().map(Duration::from_nanos)
}

/// `2015-05-17T10:05:03.25+02:00`, or any start of it that has the day.
fn iso_date(text: &[u8]) -> Option<Duration> {
    let (date, rest) = text.split_at_checked(10)?;
    if date[4] != date[7] || !b"-/".contains(&date[4]) {
        return None;
    }
    let day = days(integer(&date[..4])?, integer(&date[5..7])?, integer(&date[8..])?)?;
    on_day(day, rest.get(1..).unwrap_or(b"00:00"))
}

/// `17/May/2015:10:05:03 +0000`.
fn log_date(text: &[u8]) -> Option<Duration> {
    const MONTHS: &[u8] = b"janfebmaraprmayjunjulaugsepoctnovdec";
    let (date, clock) = text.split_at_checked(12)?;
    let month = MONTHS.chunks(3).position(|name| name.eq_ignore_ascii_case(&date[3..6]))?;
    on_day(days(integer(&date[7..11])?, month as u64 + 1, integer(&date[..2])?)?, clock)
}

/// Days since 1 January 1970.
fn days(year: u64, month: u64, day: u64) -> Option<u64> {
    if year < 1970 || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    // Years start in March here, so a leap day is a year's last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    Some(year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469)
}

/// `10:05`, with optional seconds and zone, on the given day.
fn on_day(day: u64, text: &[u8]) -> Option<Duration> {
    let zone_at = text.iter().position(|byte| b" +-ZzU".contains(byte)).unwrap_or(text.len());
    let (clock, zone) = text.split_at(zone_at);
    let mut parts = clock.splitn(3, |&byte| byte == b':');
    let hours = integer(parts.next()?).filter(|&hours| hours <= 24)?;
    let minutes = integer(parts.next()?).filter(|&minutes| minutes < 60)?;
    let seconds = parts.next().map_or(Some(Duration::ZERO), |text| span(text, SECOND))?;
    let local = Duration::from_secs(((day * 24 + hours) * 60 + minutes) * 60) + seconds;
    match zone.trim_ascii() {
        b"" | b"Z" | b"z" | b"UTC" | b"GMT" => Some(local),
        [b'+', offset @ ..] => local.checked_sub(zone_offset(offset)?),
        [b'-', offset @ ..] => local.checked_add(zone_offset(offset)?),
        _ => None,
    }
}

fn zone_offset(text: &[u8]) -> Option<Duration> {
    let (hours, minutes) = match *text {
        [a, b] => ([a, b], *b"00"),
        [a, b, c, d] | [a, b, b':', c, d] => ([a, b], [c, d]),
        _ => return None,
    };
    Some(Duration::from_secs((integer(&hours)? * 60 + integer(&minutes)?) * 60))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_instant_reads_the_same_in_every_spelling() {
        for text in [
            "1431857103.25",
            "1431857103,25",
            "1431857103250",
            "1431857103250000000",
            "2015-05-17T10:05:03.25Z",
            "2015-05-17 12:05:03.250+02:00",
            "17/May/2015:05:05:03.25 -0500",
        ] {
            let expected = Duration::from_millis(1_431_857_103_250);
            assert_eq!(instant(text.as_bytes(), None), Some(expected), "{text}");
        }
        assert_eq!(instant(b"01/02/2024", None), None);
    }

    #[test]
    fn one_size_reads_the_same_in_every_spelling_that_has_one_meaning() {
        for text in ["1500", "1500.0", "1,500", "1 500", "1'500", "1.5E+03", "1.5 kB", "1500,00"] {
            assert_eq!(size(text.as_bytes(), 1), Ok(1500), "{text}");
        }
        assert_eq!(size(b"1.500", 1000), Ok(1500));
        assert_eq!(size(b"1.500.000", 1), Ok(1_500_000));
        for text in ["1.500", "-5", "big", "1e30", "inf"] {
            assert!(size(text.as_bytes(), 1).is_err(), "{text}");
        }
    }
}
