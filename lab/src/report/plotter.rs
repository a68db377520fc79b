//! Plots of a measure's means, as lines against what varies or as bars.

use foldhash::HashMap;
use pitstop_cs::Registry;

use super::axis::Axis;
use super::bars::{Bar, BarPlot};
use super::figure::Figure;
use super::lines::{LinePlot, MAX_LINES, Sample, Series};
use super::settings::{capacity_of, joined, sample_settings, setting_of, split_by};
use super::style::Style;
use super::sweep::Sweep;
use crate::results::measure::{HIT_RATIO, Measure};
use crate::results::{Estimate, Group, Published, Results, describe};

/// For each measure and axis. The tables have the rest.
const MAX_FIGURES: usize = 24;
const MAX_FIGURES_OF_GROUP: usize = 6;
const MAX_POLICIES: usize = 80;
/// Up to this many, the bars of all variants share a plot.
const MAX_BARS_OF_VARIANTS: usize = 24;

/// Makes the figures of an experiment, or of one of its groups of consumers.
pub(super) struct Plotter<'a> {
    pub(super) results: &'a Results,
    pub(super) groups: &'a [Group<'a>],
    /// The group of consumers, if the results are of one.
    pub(super) consumers: Option<&'a str>,
    styles: HashMap<&'a str, Style>,
    /// The policies, best first, in sets that are few enough for one plot.
    sets: Vec<Vec<&'a str>>,
    sweeps: Vec<Sweep<'a>>,
}

impl<'a> Plotter<'a> {
    pub(super) fn new(
        results: &'a Results,
        groups: &'a [Group<'a>],
        consumers: Option<&'a str>,
    ) -> Self {
        let level = |own: &Vec<&'a Group<'a>>| {
            let means = own.iter().filter_map(|group| Some(group.estimate(HIT_RATIO)?.mean));
            (own[0].policy, Estimate::of(means).map_or(0.0, |estimate| estimate.mean))
        };
        let mut levels: Vec<_> =
            split_by(groups, |group| group.policy.to_owned()).iter().map(level).collect();
        levels.sort_by(|a, b| b.1.total_cmp(&a.1));
        let registry = Registry::builtin();
        let styles = levels.iter().map(|it| (it.0, Style::of_policy(it.0, &registry))).collect();
        let ranked: Vec<_> = levels.iter().take(MAX_POLICIES).map(|it| it.0).collect();
        let size = ranked.len().div_ceil(ranked.len().div_ceil(MAX_LINES).max(1)).max(1);
        let sets = ranked.chunks(size).map(<[_]>::to_vec).collect();
        Self { results, groups, consumers, styles, sets, sweeps: Sweep::all(results, groups) }
    }

    pub(super) fn style(&self, group: &Group<'_>) -> Style {
        self.styles[group.policy]
    }

    /// `what`, and whose it is if it is not everyone's.
    pub(super) fn whose(&self, what: &str) -> String {
        self.consumers.map_or_else(|| what.to_owned(), |name| format!("{what} for {name}"))
    }

    /// The most points that a line against capacity has.
    pub(super) fn capacities(&self) -> usize {
        let panels = Sweep::Capacity.panels(self.groups);
        panels.iter().map(|panel| Sweep::Capacity.ticks(panel).len()).max().unwrap_or(0)
    }

    /// The figures, and whether there would be more but for the limit. A main measure is plotted
    /// against all that varies, and the others against the first.
    pub(super) fn figures(&self, measure: &Measure, is_main: bool) -> (Vec<Figure>, bool) {
        let settings = split_by(self.groups, setting_of);
        if self.sweeps.is_empty() && settings.len() > 1 && self.groups.len() <= MAX_BARS_OF_VARIANTS
        {
            return (self.bars_of_variants(measure).into_iter().collect(), false);
        }
        let sweeps = if self.sweeps.is_empty() { &[Sweep::Capacity] } else { &self.sweeps[..] };
        let (mut figures, mut has_more) = (Vec::new(), self.styles.len() > MAX_POLICIES);
        let most = if self.consumers.is_some() { MAX_FIGURES_OF_GROUP } else { MAX_FIGURES };
        let most = (most / self.sets.len().max(1)).max(1);
        for &sweep in &sweeps[..if is_main { sweeps.len() } else { 1 }] {
            let panels = sweep.panels(self.groups);
            has_more |= panels.len() > most;
            figures.extend(panels.iter().take(most).flat_map(|it| self.plots(measure, sweep, it)));
        }
        // Lines in several plots are hard to rank, and bars are not.
        if is_main && self.sets.len() > 1 && !self.sweeps.is_empty() {
            figures.extend(
                sample_settings(self.groups).iter().filter_map(|it| self.bars(measure, it)),
            );
        }
        let has_more = has_more && !figures.is_empty();
        (figures, has_more)
    }

    /// A plot for each set of policies, all on the same axes.
    fn plots(&self, measure: &Measure, sweep: Sweep<'_>, panel: &[&'a Group<'a>]) -> Vec<Figure> {
        let ticks = sweep.ticks(panel);
        if ticks.len() < 2 {
            return self.bars(measure, panel).into_iter().collect();
        }
        let of_set = |set: &Vec<&str>| self.series(measure, sweep, panel, set);
        let sets: Vec<_> = self.sets.iter().map(of_set).collect();
        let samples = sets.iter().flatten().flat_map(|series| &series.points);
        let lowest = |s: &Sample| if s.error < s.y || s.y < 0.0 { s.y - s.error } else { s.y };
        let extents: Vec<_> = samples.flat_map(|s| [lowest(s), s.y + s.error]).collect();
        let y = if measure.scale() == 1.0 {
            Axis::fitting(&measure.label(), &extents)
        } else {
            Axis::linear(&measure.label(), extents)
        };
        let ((against, x_label), fixed) = (sweep.names(panel[0]), sweep.fixed(panel[0]));
        let x = Axis::through(&x_label, ticks);
        let name = format!("{} by {against} {fixed}", self.whose(measure.key));
        let caption =
            joined(&format!("{} against {against}", self.whose(&measure.label())), &fixed);
        let count = sets.len();
        let figure = |(series, number)| {
            let caption = match count {
                1 => format!("{caption}."),
                _ => format!(
                    "{caption}: set {number} of {count}, with policies in order of hit ratio."
                ),
            };
            let plot = LinePlot { x: x.clone(), y: y.clone(), series, marks: Vec::new() };
            Figure::of_lines(&name, caption, plot)
        };
        sets.into_iter().zip(1..).filter(|(series, _)| !series.is_empty()).map(figure).collect()
    }

    /// The lines of `policies`, then the paper's; none if we have none.
    fn series(
        &self,
        measure: &Measure,
        sweep: Sweep<'_>,
        panel: &[&'a Group<'a>],
        policies: &[&str],
    ) -> Vec<Series> {
        let mut series: Vec<Series> = Vec::new();
        let mut add = |label: &str, style: Style, group: &Group<'_>, estimate: Estimate| {
            let Some((x, tick)) = sweep.tick(group) else { return };
            let place = series.iter().position(|s| s.label == label).unwrap_or(series.len());
            if place == series.len() && place < 2 * MAX_LINES {
                series.push(Series { label: label.to_owned(), style, points: Vec::new() });
            }
            let hint = format!("{label} at {tick}: {}", measure.show_estimate(estimate));
            let (y, error) = scaled(measure, estimate);
            if let Some(series) = series.get_mut(place) {
                series.points.push(Sample { x, y, error, hint, follows_gap: false });
            }
        };
        let ours = panel.iter().filter(|group| policies.contains(&group.policy));
        let ours: Vec<_> = ours.filter_map(|it| Some((it, it.estimate(measure)?))).collect();
        for &(group, estimate) in &ours {
            add(group.label, self.style(group), group, estimate);
        }
        let belongs = |figure: &Published| {
            let beside = figure.policy.as_deref().filter(|it| self.styles.contains_key(it));
            !ours.is_empty() && beside.is_none_or(|policy| policies.contains(&policy))
        };
        for setting in split_by(panel.iter().copied(), setting_of) {
            let published = self.published(measure, setting[0]);
            for (figure, style) in published.into_iter().filter(|it| belongs(it.0)) {
                add(&figure.label, style, setting[0], Estimate { mean: figure.value, ci95: None });
            }
        }
        series.iter_mut().for_each(|series| series.points.sort_by(|a, b| a.x.total_cmp(&b.x)));
        series
    }

    /// The longest bar is at the top.
    fn bars(&self, measure: &Measure, setting: &[&Group<'_>]) -> Option<Figure> {
        let mut bars = self.bars_at(measure, setting);
        bars.first()?;
        bars.sort_by(|a, b| b.value.total_cmp(&a.value));
        let (label, setting) = (measure.label(), setting_of(setting[0]));
        let name = format!("{} at {setting}", self.whose(measure.key));
        let caption = format!("{} at {setting}.", self.whose(&label));
        Some(Figure::of_bars(&name, caption, BarPlot::new(&label, bars)))
    }

    /// For a sweep of words, such as strategies, which make no axis.
    fn bars_of_variants(&self, measure: &Measure) -> Option<Figure> {
        let settings = split_by(self.groups, setting_of);
        let differs = self.groups.iter().any(|group| group.capacity != self.groups[0].capacity);
        let headed = |setting: &Vec<&Group<'_>>| {
            let mut bars = self.bars_at(measure, setting);
            if let Some(first) = bars.first_mut() {
                first.heading =
                    if differs { setting_of(setting[0]) } else { describe(setting[0].variant) };
            }
            bars
        };
        let bars: Vec<_> = settings.iter().flat_map(headed).collect();
        bars.first()?;
        let (label, capacity) = (measure.label(), capacity_of(&self.groups[0]));
        let at = if differs { String::new() } else { format!(" at {capacity}") };
        let (name, caption) =
            (self.whose(measure.key) + " by setting", format!("{}{at}.", self.whose(&label)));
        Some(Figure::of_bars(&name, caption, BarPlot::new(&label, bars)))
    }

    /// Ours, then the paper's; none if we have none.
    fn bars_at(&self, measure: &Measure, setting: &[&Group<'_>]) -> Vec<Bar> {
        let bar = |label: &str, style: Style, mut estimate: Estimate, is_published| {
            estimate.ci95 = estimate.ci95.filter(|&half| half > 0.0);
            let ((value, error), text) =
                (scaled(measure, estimate), measure.show_estimate(estimate));
            let (label, heading) = (label.to_owned(), String::new());
            Bar { label, heading, value, error, text, colour: style.colour, is_published }
        };
        let ours = setting.iter().filter_map(|group| {
            Some(bar(group.label, self.style(group), group.estimate(measure)?, false))
        });
        let mut bars: Vec<_> = ours.take(MAX_POLICIES).collect();
        let most = if bars.is_empty() { 0 } else { MAX_POLICIES };
        for (figure, style) in self.published(measure, setting[0]).into_iter().take(most) {
            bars.push(bar(&figure.label, style, Estimate { mean: figure.value, ci95: None }, true));
        }
        bars
    }

    /// The paper's figures for the setting of `group`, whatever their policy.
    fn published(&self, measure: &Measure, group: &Group<'_>) -> Vec<(&'a Published, Style)> {
        let (mut labels, mut found) = (Vec::new(), Vec::new());
        for figure in self.results.published.iter().filter(|figure| figure.metric == measure.key) {
            let place =
                labels.iter().position(|&label| label == &figure.label).unwrap_or_else(|| {
                    labels.push(&figure.label);
                    labels.len() - 1
                });
            let policy = figure.policy.as_deref();
            if figure.capacity == group.capacity
                && figure.fits(group.variant)
                && policy.is_none_or(|policy| self.results.is_chosen(policy))
            {
                let ours = policy.and_then(|policy| self.styles.get(policy)).copied();
                found.push((figure, Style::nth(place).beside(ours)));
            }
        }
        found
    }
}

/// The mean and half its interval, in the unit that is shown.
fn scaled(measure: &Measure, estimate: Estimate) -> (f64, f64) {
    (estimate.mean * measure.scale(), estimate.ci95.unwrap_or(0.0) * measure.scale())
}
