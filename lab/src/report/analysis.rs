//! The page of a trace's analysis.

use std::path::Path;

use minijinja::context;

use super::axis::Axis;
use super::figure::Figure;
use super::lines::{LinePlot, Sample, Series};
use super::style::Style;
use crate::analysis::{Analysis, CurvePoint, time_unit};

/// A line's label and points.
type Line<'a> = (&'a str, Vec<(f64, f64)>);

pub(crate) fn save(analysis: &Analysis, folder: &Path) -> anyhow::Result<()> {
    let figures = [
        curve("entries", &analysis.miss_ratio_curve),
        curve("bytes", &analysis.miss_ratio_curve_by_bytes),
        popularity(analysis),
        sizes(analysis),
        rate(analysis),
    ];
    let figures: Vec<_> = figures.into_iter().flatten().collect();
    let page = context! {
        title => analysis.title,
        version => analysis.program_version,
        warnings => analysis.warnings,
        notes => analysis.notes,
        facts => analysis.figures(),
        tables => analysis.curve_tables(),
        figures,
    };
    super::write(folder, &super::fill(include_str!("analysis.html"), page)?, &figures, Vec::new())
}

fn curve(unit: &str, points: &[CurvePoint]) -> Option<Figure> {
    let line = |of: fn(&CurvePoint) -> Option<f64>| {
        points.iter().filter_map(|it| Some((it.capacity as f64, 100.0 * of(it)?))).collect()
    };
    let lines = vec![
        ("requests", line(|it| Some(it.miss_ratio))),
        ("bytes", line(|it| it.byte_miss_ratio)),
    ];
    let caption = format!("LRU's miss ratio from a cold start, by capacity in {unit}.");
    let y = |_: &[f64]| Axis::linear("Missed (%)", [0.0, 100.0]);
    plot(&format!("miss ratio by {unit}"), caption, (&format!("Capacity ({unit})"), y), lines)
}

fn popularity(analysis: &Analysis) -> Option<Figure> {
    let counted = analysis.popularity.iter().map(|it| (it.rank as f64, it.requests as f64));
    let label = analysis.zipf.map(|fit| format!("Zipf, s = {:.2}", fit.s)).unwrap_or_default();
    let fitted = analysis.zipf.into_iter().flat_map(|fit| {
        let ranks =
            counted.clone().map(|(rank, _)| rank).filter(move |&rank| rank <= fit.ranks as f64);
        ranks.map(move |rank| (rank, fit.first / rank.powf(fit.s)))
    });
    let lines = vec![("trace", counted.clone().collect()), (label.as_str(), fitted.collect())];
    let y = |values: &[f64]| Axis::fitting("Requests", values);
    plot("popularity", "Requests for each object, by its rank.".into(), ("Rank", y), lines)
}

fn sizes(analysis: &Analysis) -> Option<Figure> {
    let points = || analysis.sizes.iter();
    let lines = vec![
        ("objects", points().map(|it| (it.bytes as f64, it.percentile.into())).collect()),
        ("requests", points().map(|it| (it.bytes as f64, 100.0 * it.request_share)).collect()),
    ];
    let y = |_: &[f64]| Axis::linear("No larger (%)", [0.0, 100.0]);
    plot("sizes", "The sizes of objects, and of what is asked for.".into(), ("Bytes", y), lines)
}

fn rate(analysis: &Analysis) -> Option<Figure> {
    let (unit, name) = time_unit(analysis.seconds? / 2.0);
    let points = analysis.rate.iter().map(|it| (it.seconds / unit, it.requests_per_second));
    let y = |values: &[f64]| Axis::linear("Requests a second", values.iter().copied().chain([0.0]));
    let (caption, x) = ("The rate of requests through the trace.", format!("Time ({name})"));
    plot("rate", caption.into(), (&x, y), vec![("trace", points.collect())])
}

/// `None` if no line has two points.
fn plot(
    name: &str,
    caption: String,
    (x_label, y_axis): (&str, impl Fn(&[f64]) -> Axis),
    mut lines: Vec<Line<'_>>,
) -> Option<Figure> {
    lines.retain(|(_, points)| points.len() > 1);
    lines.first()?;
    let (xs, ys): (Vec<_>, Vec<_>) = lines.iter().flat_map(|(_, points)| points).copied().unzip();
    let series = |(index, (label, points)): (usize, Line<'_>)| {
        let sample =
            |(x, y)| Sample { x, y, error: 0.0, hint: label.to_owned(), follows_gap: false };
        let points = points.into_iter().map(sample).collect();
        Series { label: label.to_owned(), style: Style::nth(index), points }
    };
    let (x, y) = (Axis::fitting(x_label, &xs), y_axis(&ys));
    let series = lines.into_iter().enumerate().map(series).collect();
    let mut plot = LinePlot { x, y, series, marks: Vec::new() };
    plot.sort();
    Some(Figure::new(name, caption, |title| plot.draw(title)))
}
