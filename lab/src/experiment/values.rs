//! The single values of an experiment file, each with its range.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use pitstop_client::traffic::arrivals::{Arrivals, parse_rate, parse_speed};
use pitstop_client::traffic::parse_timeout;
use pitstop_text::{scalar, units};
use pitstop_wire::Name;

use super::sizes::Sizes;
use crate::capacities::Amount;
use crate::topology::Multipath;

/// With these, a name still leaves room for a full segment, and a route for its producer's number.
const MAX_PREFIX_BYTES: usize = 128;
const MAX_PREFIX_COMPONENTS: usize = 24;
pub(super) const MULTIPATH: [(&str, Multipath); 5] = [
    ("off", Multipath::Off),
    ("equal-cost", Multipath::EqualCost),
    ("all", Multipath::All),
    ("false", Multipath::Off),
    ("true", Multipath::All),
];

scalar!(pub(super) Text(String) = |text| Ok(text.to_owned()));
scalar!(pub(super) TracePath(PathBuf) = |text| Ok(text.into()));
scalar!(pub(super) Span(Duration) = units::parse_duration);
scalar!(pub(super) Timeout(Duration) = parse_timeout);
scalar!(pub(super) Loss(f64) = units::parse_fraction);
scalar!(pub(super) Bandwidth(u64) = units::parse_bandwidth);
scalar!(pub(super) Size(Sizes) = Sizes::parse);
scalar!(pub(super) Rate(f64) = |text| if text.trim() == "0" { Ok(0.0) } else { parse_rate(text) });
scalar!(pub(super) Speed(f64) = parse_speed);
scalar!(pub(super) ArrivalsSpec(Arrivals) = str::parse);
scalar!(pub(super) Amounts(Vec<Amount>) = Amount::parse_several);
scalar!(pub(super) Seeds(RangeInclusive<u64>) = crate::selection::parse_seeds);

scalar!(pub(super) Count(u64) = |text| {
    let count = text.replace('_', "").parse().ok().filter(|&count| count > 0);
    count.ok_or(format!("{text:?} is not a whole number above 0"))
});

scalar!(pub(super) Interval(Duration) = |text| {
    let span = units::parse_duration(text)?;
    let is_allowed = (Duration::from_millis(1)..=Duration::from_secs(86400)).contains(&span);
    is_allowed.then_some(span).ok_or(format!("{text:?} is not from 1ms to 24h"))
});

scalar!(pub(super) Prefix(Name) = |text| {
    let name: Name = text.parse().map_err(|error| format!("{error}"))?;
    match name.view() {
        it if it.is_localhost() || it.is_localhop() => Err(format!("{name} does not cross a network")),
        it if it.len() > MAX_PREFIX_COMPONENTS || it.as_bytes().len() > MAX_PREFIX_BYTES => Err(
            format!("a prefix has at most {MAX_PREFIX_COMPONENTS} components and {MAX_PREFIX_BYTES} bytes"),
        ),
        _ => Ok(name),
    }
});

scalar!(pub(super) MultipathSpec(Multipath) = |text| {
    let found = MULTIPATH.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    found.map(|it| it.1).ok_or(format!("{text:?} is not off, equal-cost or all"))
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Moment {
    Time(Duration),
    Requests(u64),
}

scalar!(pub(super) At(Moment) = |text| match text.trim().replace('_', "").parse() {
    Ok(count @ 1..) => Ok(Moment::Requests(count)),
    _ => units::parse_duration(text)
        .map(Moment::Time)
        .map_err(|cause| format!("{cause}; a whole number is a count of requests")),
});
