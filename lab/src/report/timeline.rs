//! Hit ratio and loss through a run, with its events and shifts marked.

use std::collections::BTreeMap;

use super::axis::Axis;
use super::figure::Figure;
use super::lines::{LinePlot, MAX_LINES, Mark, Sample, Series};
use super::plotter::Plotter;
use super::resample::{Reading, mean_over_runs};
use super::settings::{best_first, examples, setting_of};
use super::style::Style;
use crate::results::measure::{HIT_RATIO, Measure};
use crate::results::{Estimate, EventRow, Group, Results, Row};

const HITS_LABEL: &str = "Hit ratio in the window (%)";
const MAX_MARKS: usize = 400;
const MAX_LABELLED_EVENTS: usize = 12;

/// What the x axis counts.
#[derive(Clone, Copy, PartialEq)]
enum Clock {
    Requests,
    Seconds,
}

/// Lines through the runs of `groups`.
struct Timeline<'a> {
    clock: Clock,
    y: Axis,
    series: Vec<Series>,
    groups: &'a [&'a Group<'a>],
    shifts: &'a [u64],
}

impl Timeline<'_> {
    /// `None` if no line has two points.
    fn figure(mut self, name: &str, mut caption: String) -> Option<Figure> {
        self.series.retain(|series| series.points.len() > 1);
        self.series.first()?;
        let mut marks = self.events();
        if marks.len() > MAX_LABELLED_EVENTS {
            caption += &format!(" The first {MAX_LABELLED_EVENTS} events are labelled.");
        }
        let samples = || self.series.iter().flat_map(|series| &series.points);
        let end = samples().map(|it| it.x).chain(marks.iter().map(|it| it.at)).fold(0.0, f64::max);
        let start = marks.iter().map(|mark| mark.at).fold(0.0, f64::min);
        let shifts = self.shifts.iter().map(|&at| at as f64).filter(|&at| at <= end);
        marks.extend(shifts.take(MAX_MARKS).map(|at| Mark { at, tag: "shift".into(), key: None }));
        marks.sort_by(|a, b| a.at.total_cmp(&b.at));
        let x_label = if self.clock == Clock::Seconds { "Time (s)" } else { "Requests" };
        let (x, y) = (Axis::up_to(x_label, start, end), self.y);
        Some(Figure::of_lines(name, caption, LinePlot { x, y, series: self.series, marks }))
    }

    /// A mark for the first, second and so on of each label, at its mean over the runs that had it.
    fn events(&self) -> Vec<Mark> {
        let place = |event: &EventRow| match self.clock {
            Clock::Requests => event.requests as f64,
            Clock::Seconds => event.seconds,
        };
        let mut places = BTreeMap::<_, (usize, Vec<f64>)>::new();
        for row in self.groups.iter().flat_map(|group| &group.trusted) {
            for (at, event) in row.events.iter().enumerate().take(MAX_MARKS) {
                let repeats = row.events[..at].iter().filter(|it| it.label == event.label).count();
                let entry = places.entry((&event.label, repeats)).or_insert((at, Vec::new()));
                entry.1.push(place(event));
            }
        }
        let means = places.into_iter().filter_map(|((label, _), (order, all))| {
            Some((Estimate::of(all)?.mean, order, label)).filter(|it| it.0.is_finite())
        });
        let mut events: Vec<_> = means.collect();
        events.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let mark = |((at, _, label), number): ((f64, usize, &String), usize)| {
            let key = (number <= MAX_LABELLED_EVENTS).then(|| format!("{number}: {label}"));
            Mark { at, tag: if key.is_some() { number.to_string() } else { String::new() }, key }
        };
        events.into_iter().zip(1..=MAX_MARKS).map(mark).collect()
    }
}

/// An axis for all of `series`, which may be of several plots that are to be compared.
fn axis_for<'a>(label: &str, series: impl IntoIterator<Item = &'a Series>) -> Axis {
    Axis::linear(label, series.into_iter().flat_map(|series| &series.points).map(|it| it.y))
}

fn clock_of(results: &Results) -> Clock {
    if results.has_windows_of_time() { Clock::Seconds } else { Clock::Requests }
}

/// The hit ratio or the loss, with a line for each policy at the setting of `like`.
pub(super) fn of_policies(
    plotter: &Plotter<'_>,
    measure: &Measure,
    like: &Group<'_>,
) -> Option<Figure> {
    let (results, setting) = (plotter.results, setting_of(like));
    let is_there = |it: &&Group<'_>| it.capacity == like.capacity && it.variant == like.variant;
    let ranked = best_first(&plotter.groups.iter().filter(is_there).collect::<Vec<_>>());
    let groups: Vec<_> = ranked.iter().take(MAX_LINES).map(|&(group, _)| group).collect();
    let line = |group: &&Group<'_>| Series {
        label: group.label.to_owned(),
        style: plotter.style(group),
        points: mean_over_seeds(results, group, measure, group.label),
    };
    let series: Vec<_> = groups.iter().map(line).collect();
    let (name, what, y_label) = if measure == HIT_RATIO {
        ("timeline", "Windowed hit ratio", HITS_LABEL)
    } else {
        series.iter().flat_map(|series| &series.points).find(|sample| sample.y > 0.0)?;
        ("loss timeline", "Windowed loss", "Requests lost in the window (%)")
    };
    let mut caption = format!("{} at {setting}", plotter.whose(what));
    if ranked.len() > MAX_LINES {
        caption += &format!(", for the best {MAX_LINES} of {} policies", ranked.len());
    }
    let timeline = Timeline {
        clock: clock_of(results),
        y: axis_for(y_label, &series),
        series,
        groups: &groups,
        shifts: &results.shifts,
    };
    timeline.figure(&format!("{} at {setting}", plotter.whose(name)), caption + ".")
}

/// For each of a few policies, the hit ratio with a line for each group of consumers.
pub(super) fn of_groups(all: &Plotter<'_>, parts: &[Plotter<'_>]) -> Vec<Figure> {
    let lines = |whole: &&Group<'_>| -> Vec<Series> {
        let at = all.groups.iter().position(|group| std::ptr::eq(group, *whole));
        let line = |(index, part): (usize, &Plotter<'_>)| {
            let name = part.consumers?;
            let points = mean_over_seeds(part.results, &part.groups[at?], HIT_RATIO, name);
            Some(Series { label: name.to_owned(), style: Style::nth(index), points })
        };
        parts.iter().enumerate().filter_map(line).collect()
    };
    let examples = examples(all.groups, all.results.baseline.as_deref());
    let plots: Vec<_> = examples.iter().filter(|_| parts.len() > 1).map(lines).collect();
    let y = axis_for(HITS_LABEL, plots.iter().flatten());
    let what = ("timeline of groups", "Each group's windowed hit ratio");
    side_by_side(&examples, plots, &y, what)
}

/// A plot over seconds for each of `groups`, all on the axis `y`. `what` has the start of their
/// names and of their captions.
pub(super) fn side_by_side(
    groups: &[&Group<'_>],
    plots: Vec<Vec<Series>>,
    y: &Axis,
    what: (&str, &str),
) -> Vec<Figure> {
    let figure = |(&group, series): (&&Group<'_>, _)| {
        let (clock, y, setting) = (Clock::Seconds, y.clone(), setting_of(group));
        let caption = format!("{} with {} at {setting}.", what.1, group.label);
        let timeline = Timeline { clock, y, series, groups: &[group], shifts: &[] };
        timeline.figure(&format!("{} {} at {setting}", what.0, group.policy), caption)
    };
    groups.iter().zip(plots).filter_map(figure).collect()
}

fn mean_over_seeds(
    results: &Results,
    group: &Group<'_>,
    measure: &Measure,
    hint: &str,
) -> Vec<Sample> {
    let clock = clock_of(results);
    let readings = |row: &&Row| {
        let readings = results.windows(row).filter_map(|window| {
            let end = window.end;
            let x = if clock == Clock::Seconds { end.seconds? } else { end.requests as f64 };
            let ratio = if measure == HIT_RATIO { end.hit_ratio } else { end.loss_ratio? };
            Some(Reading { x, y: ratio * 100.0, weight: window.requests.max(1) as f64 })
        });
        readings.collect()
    };
    mean_over_runs(group.trusted.iter().map(readings).collect(), hint)
}
