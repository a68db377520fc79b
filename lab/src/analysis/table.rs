//! An analysis in words and rows, for a terminal or a page.

use std::io::{self, Write};

use super::{Analysis, CurvePoint};

/// Below this, the line says little of the traffic.
const GOOD_FIT: f64 = 0.9;

impl Analysis {
    /// What analysis.json holds.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", serde_json::to_string_pretty(self)?)
    }

    /// Each figure that the trace can give, after its name.
    pub fn figures(&self) -> Vec<[String; 2]> {
        let share = |part: u64, whole: u64| 100.0 * part as f64 / whole.max(1) as f64;
        let (once, objects) = (self.objects_asked_once, self.objects);
        let zipf = self.zipf.map_or("none: too few objects are asked for often".into(), |fit| {
            let verdict = if fit.r_squared < GOOD_FIT { ", a poor fit" } else { "" };
            let (s, ranks, r_squared) = (fit.s, fit.ranks, fit.r_squared);
            format!("s = {s:.2} over the top {ranks} objects (R² {r_squared:.3}{verdict})")
        });
        let bytes = self.bytes.zip(self.distinct_bytes).map(|(all, distinct)| {
            format!("{} requested, {} distinct", in_bytes(all), in_bytes(distinct))
        });
        let sizes = (!self.sizes.is_empty()).then(|| {
            let [least, median, p90, p99, most] =
                [0, 50, 90, 99, 100].map(|p| in_bytes(self.sizes[p].bytes));
            format!("least {least}, median {median}, p90 {p90}, p99 {p99}, most {most}")
        });
        let rate = self.seconds.filter(|&seconds| seconds > 0.0).map(|seconds| {
            let mean = three_digits(self.requests as f64 / seconds);
            let peak = self.rate.iter().map(|point| point.requests_per_second).fold(0.0, f64::max);
            let peak = self.rate.get(1).map(|second| {
                format!(", and {} in the busiest {}", three_digits(peak), in_time(second.seconds))
            });
            format!("{mean} a second over {}{}", in_time(seconds), peak.unwrap_or_default())
        });
        let figures = [
            ("requests", Some(self.requests.to_string())),
            ("objects", Some(objects.to_string())),
            ("asked for once", Some(format!("{once} ({:.1}% of objects)", share(once, objects)))),
            ("bytes", bytes),
            ("sizes", sizes),
            ("Zipf fit", Some(zipf)),
            ("rate", rate),
        ];
        figures.into_iter().filter_map(|(name, text)| Some([name.to_owned(), text?])).collect()
    }

    /// Each miss-ratio curve at its roundest capacities, under a header.
    pub fn curve_tables(&self) -> Vec<Vec<Vec<String>>> {
        let by_entries = table("LRU entries", &self.miss_ratio_curve, |count| count.to_string());
        let by_bytes = table("LRU bytes", &self.miss_ratio_curve_by_bytes, in_bytes);
        [by_entries, by_bytes].into_iter().filter(|rows| rows.len() > 1).collect()
    }
}

fn table(heading: &str, curve: &[CurvePoint], capacity: fn(u64) -> String) -> Vec<Vec<String>> {
    let footprint = curve.last().map_or(0, |point| point.capacity);
    let is_shown = |point: &&CurvePoint| {
        let is_round = [1, 2, 5].contains(&(point.capacity / 10u64.pow(point.capacity.ilog10())));
        point.capacity == footprint || (is_round && point.capacity >= footprint / 1000)
    };
    let percent = |ratio: f64| format!("{:.2}", ratio * 100.0);
    let row = |point: &CurvePoint| {
        let cells = [capacity(point.capacity), point.hits.to_string(), percent(point.miss_ratio)];
        cells.into_iter().chain(point.byte_miss_ratio.map(percent)).collect()
    };
    let mut rows: Vec<Vec<_>> = curve.iter().filter(is_shown).map(row).collect();
    let headers = [heading, "hits", "miss %", "byte miss %"].map(str::to_owned);
    rows.insert(0, headers[..rows.first().map_or(0, Vec::len)].to_vec());
    rows
}

fn three_digits(number: f64) -> String {
    let decimals = (2.0 - number.log10().floor()).clamp(0.0, 9.0) as usize;
    let text = format!("{number:.decimals$}");
    if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

fn in_bytes(bytes: u64) -> String {
    let power = (bytes.max(1).ilog10() / 3).min(5);
    let unit = ["B", "kB", "MB", "GB", "TB", "PB"][power as usize];
    format!("{} {unit}", three_digits(bytes as f64 / 1000f64.powi(power as i32)))
}

/// The largest unit of which `seconds` is at least one, in seconds and by name.
pub(crate) fn time_unit(seconds: f64) -> (f64, &'static str) {
    let units = [(86400.0, "d"), (3600.0, "h"), (60.0, "min"), (1.0, "s")];
    units.into_iter().find(|(unit, _)| seconds >= *unit).unwrap_or((0.001, "ms"))
}

fn in_time(seconds: f64) -> String {
    let (unit, name) = time_unit(seconds);
    format!("{} {name}", three_digits(seconds / unit))
}
