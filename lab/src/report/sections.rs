//! Chooses the plots that suit an experiment.

use std::collections::BTreeSet;

use pitstop_cs::Capacity;
use serde::Serialize;

use super::axis::Axis;
use super::bars::{self, Bar};
use super::figure::Figure;
use super::lines::{LinePlot, Sample, Series};
use super::settings::{Setting, capacity_of, joined, middle, middle_setting, setting_of, split_by};
use super::style::Style;
use super::{network, timeline};
use crate::results::measure::{self, HIT_RATIO, Measure};
use crate::results::{Estimate, Group, Kind, Published, Results, Variant, describe, plain};

/// For each measure. The tables have the rest.
const MAX_PANELS: usize = 16;
/// With more lines than this, each setting also gets bars, which cannot hide each other.
const CROWDED: usize = 8;
const MAX_SERIES: usize = 80;

/// The title, text and measures of each section that is plotted against capacity.
const MEASURED: [(&str, &str, &str); 2] = [
    (
        "Hits and what they save",
        "The hit ratio is the share of requests that a cache answered.",
        "hit_ratio byte_hit_ratio latency_mean_ms latency_saving hop_reduction",
    ),
    (
        "Churn and load",
        "How much work caches and links do, and how long an entry stays.",
        "evictions_per_1000 lifetime_median lifetime_mean_all cache_operations link_bytes",
    ),
];

#[derive(Serialize)]
pub(super) struct Section {
    title: &'static str,
    text: String,
    pub(super) figures: Vec<Figure>,
}

/// What varies along the x axis.
#[derive(Clone, Copy, PartialEq)]
enum Sweep<'a> {
    Capacity,
    Setting(&'a str),
}

impl Sweep<'_> {
    fn tick(self, capacity: Capacity, variant: &Variant) -> Option<(f64, String)> {
        match self {
            Self::Capacity => Some((capacity.limit() as f64, capacity.to_string())),
            Self::Setting(name) => variant.get(name).and_then(|v| Some((v.as_f64()?, plain(v)))),
        }
    }

    /// What is the same all through a plot.
    fn fixed(self, group: &Group<'_>) -> String {
        let Self::Setting(name) = self else { return describe(group.variant) };
        let others = group.variant.clone().into_iter().filter(|(other, _)| other != name);
        joined(&capacity_of(group), &describe(&others.collect()))
    }
}

/// Makes an experiment's figures, with one style for a policy in all of them.
struct Plotter<'a> {
    results: &'a Results,
    groups: &'a [Group<'a>],
    policies: Vec<&'a str>,
}

pub(super) fn sections<'a>(results: &'a Results, groups: &'a [Group<'a>]) -> Vec<Section> {
    let plotter = Plotter { results, groups, policies: results.policies() };
    let mut sections: Vec<_> = MEASURED.iter().map(|section| plotter.section(section)).collect();
    let samples = plotter.sample_settings();
    sections.push(Section {
        title: "Over time",
        text: "The hit ratio in successive windows of requests, as a mean over seeds.".into(),
        figures: samples
            .iter()
            .filter_map(|setting| {
                timeline::figure(setting, &results.shifts, |policy| plotter.style(policy))
            })
            .collect(),
    });
    let (text, figures) =
        network::figures(results, middle_setting(groups).as_deref().unwrap_or(&[]));
    sections.push(Section { title: "Routers", text, figures });
    sections.retain(|section| !section.figures.is_empty());

    let mut taken = BTreeSet::new();
    for figure in sections.iter_mut().flat_map(|section| &mut section.figures) {
        let numbered = (2..).map(|number| format!("{}-{number}.svg", figure.file));
        let mut names = [format!("{}.svg", figure.file)].into_iter().chain(numbered);
        figure.file = names.find(|name| taken.insert(name.clone())).unwrap_or_default();
    }
    sections
}

impl<'a> Plotter<'a> {
    fn style(&self, policy: &str) -> Style {
        Style::nth(self.policies.iter().position(|&other| other == policy).unwrap_or(0))
    }

    /// Every setting if there are few, else the middle capacity of each variant.
    fn sample_settings(&self) -> Vec<Setting<'a>> {
        let all = split_by(self.groups, setting_of);
        if all.len() <= 6 {
            return all;
        }
        let variants = split_by(self.groups, |group| describe(group.variant)).into_iter();
        variants.filter_map(|all| middle(split_by(all, setting_of))).take(MAX_PANELS).collect()
    }

    fn section(&self, &(title, text, keys): &(&'static str, &str, &str)) -> Section {
        let mut measures: Vec<_> = keys.split(' ').filter_map(measure::named).collect();
        let is_first = keys.starts_with(HIT_RATIO.key);
        if is_first {
            let is_placed =
                |m: &Measure| MEASURED.iter().any(|s| s.2.split(' ').any(|k| k == m.key));
            let in_paper = |m: &Measure| self.results.published.iter().any(|f| f.metric == m.key);
            measures.extend(measure::ALL.iter().filter(|m| in_paper(m) && !is_placed(m)));
        }
        // With one cache, operations say no more than evictions do.
        measures.retain(|m| self.results.kind != Kind::Replay || m.key != "cache_operations");
        measures.retain(|m| m.key != "byte_hit_ratio" || self.results.sizes_differ());
        let sweeps = self.sweeps();
        let (mut figures, mut text) = (Vec::new(), text.to_owned());
        for measure in measures {
            let is_main = measure.key == HIT_RATIO.key;
            for &sweep in &sweeps[..if is_main { sweeps.len() } else { 1 }] {
                let panels = self.panels(sweep);
                if is_main && panels.len() > MAX_PANELS {
                    text +=
                        &format!(" Of {} plots, the first {MAX_PANELS} are drawn.", panels.len());
                }
                let panels = panels.iter().take(MAX_PANELS);
                figures.extend(panels.filter_map(|panel| self.plot(measure, sweep, panel)));
            }
            let settings = self.sample_settings();
            if is_main
                && self.policies.len() > CROWDED
                && self.panels(sweeps[0]).len() < settings.len()
            {
                figures.extend(settings.iter().filter_map(|setting| self.bars(measure, setting)));
            }
        }
        if is_first && self.groups.iter().any(|group| group.trusted.len() > 1) {
            text +=
                " Here and below, values are means over seeds and error bars are 95% intervals.";
        }
        Section { title, text, figures }
    }

    /// What has several numeric values, or else the capacity alone.
    fn sweeps(&self) -> Vec<Sweep<'a>> {
        let settings = self.results.swept().into_iter().take(4).map(Sweep::Setting);
        let varies = |&sweep: &Sweep<'_>| {
            let ticks =
                || self.groups.iter().map(|group| sweep.tick(group.capacity, group.variant));
            ticks().all(|tick| tick.is_some()) && ticks().any(|tick| Some(tick) != ticks().next())
        };
        let sweeps: Vec<_> = [Sweep::Capacity].into_iter().chain(settings).filter(varies).collect();
        if sweeps.is_empty() { vec![Sweep::Capacity] } else { sweeps }
    }

    /// The groups of each plot. Entries and bytes never share an axis.
    fn panels(&self, sweep: Sweep<'_>) -> Vec<Vec<&'a Group<'a>>> {
        split_by(self.groups, |group| {
            format!("{} {}", is_in_bytes(group.capacity), sweep.fixed(group))
        })
    }

    fn plot(&self, measure: &Measure, sweep: Sweep<'_>, panel: &[&'a Group<'a>]) -> Option<Figure> {
        let mut ticks: Vec<_> =
            panel.iter().filter_map(|g| sweep.tick(g.capacity, g.variant)).collect();
        ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
        ticks.dedup();
        if ticks.len() < 2 {
            return self.bars(measure, panel);
        }
        let series = self.series(measure, sweep, panel)?;
        let samples = series.iter().flat_map(|series| &series.points);
        let lowest = |s: &Sample| if s.error < s.y || s.y < 0.0 { s.y - s.error } else { s.y };
        let extents: Vec<_> = samples.flat_map(|s| [lowest(s), s.y + s.error]).collect();
        let y = if measure.scale() == 1.0 {
            Axis::fitting(&measure.label(), &extents)
        } else {
            Axis::linear(&measure.label(), extents)
        };
        let (against, x_label) = match sweep {
            Sweep::Capacity if is_in_bytes(panel[0].capacity) => {
                ("capacity in bytes", "Capacity (bytes)")
            }
            Sweep::Capacity => ("capacity", "Capacity (entries)"),
            Sweep::Setting(name) => (name, name),
        };
        let plot = LinePlot {
            x: Axis::through(x_label, ticks),
            y,
            series,
            shifts: Vec::new(),
            width: 370.0,
        };
        let fixed = sweep.fixed(panel[0]);
        let caption = joined(&format!("{} against {against}", measure.label()), &fixed) + ".";
        let name = format!("{} by {against} {fixed}", measure.key);
        Some(Figure::new(&name, caption, |title| plot.draw(title)))
    }

    /// Our lines, then the paper's; `None` if we have none.
    fn series(
        &self,
        measure: &Measure,
        sweep: Sweep<'_>,
        panel: &[&'a Group<'a>],
    ) -> Option<Vec<Series>> {
        let mut series: Vec<Series> = Vec::new();
        let mut add = |label: &str, style: Style, group: &Group<'_>, estimate: Estimate| {
            let Some((x, tick)) = sweep.tick(group.capacity, group.variant) else { return };
            let place = series.iter().position(|s| s.label == label).unwrap_or(series.len());
            if place == series.len() && place < MAX_SERIES {
                series.push(Series { label: label.to_owned(), style, points: Vec::new() });
            }
            let hint = format!("{label} at {tick}: {}", measure.show_estimate(estimate));
            let (y, error) = scaled(measure, estimate);
            if let Some(series) = series.get_mut(place) {
                series.points.push(Sample { x, y, error, hint });
            }
        };
        let mut has_ours = false;
        for group in panel {
            if let Some(estimate) = group.estimate(measure) {
                add(group.label, self.style(group.policy), group, estimate);
                has_ours = true;
            }
        }
        for setting in split_by(panel.iter().copied(), setting_of) {
            for (figure, style) in self.published(measure, setting[0]) {
                add(&figure.label, style, setting[0], Estimate { mean: figure.value, ci95: None });
            }
        }
        series.iter_mut().for_each(|series| series.points.sort_by(|a, b| a.x.total_cmp(&b.x)));
        has_ours.then_some(series)
    }

    fn bars(&self, measure: &Measure, setting: &[&Group<'_>]) -> Option<Figure> {
        let bar = |label: &str, style: Style, mut estimate: Estimate, is_published| {
            estimate.ci95 = estimate.ci95.filter(|&half| half > 0.0);
            let ((value, error), text) =
                (scaled(measure, estimate), measure.show_estimate(estimate));
            Bar { label: label.to_owned(), value, error, text, colour: style.colour, is_published }
        };
        let ours = setting.iter().filter_map(|group| {
            Some(bar(group.label, self.style(group.policy), group.estimate(measure)?, false))
        });
        let mut bars: Vec<_> = ours.take(MAX_SERIES).collect();
        bars.first()?;
        for (figure, style) in self.published(measure, setting[0]).into_iter().take(MAX_SERIES) {
            bars.push(bar(&figure.label, style, Estimate { mean: figure.value, ci95: None }, true));
        }
        let (label, setting) = (measure.label(), setting_of(setting[0]));
        let (name, caption) =
            (format!("{} at {setting}", measure.key), format!("{label} at {setting}."));
        Some(Figure::new(&name, caption, |title| bars::draw(bars, &label, title)))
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
            if figure.capacity == group.capacity && figure.fits(group.variant) {
                let ours = figure.policy.as_deref().filter(|policy| self.policies.contains(policy));
                let style = Style::nth(self.policies.len() + place);
                found.push((figure, style.beside(ours.map(|policy| self.style(policy)))));
            }
        }
        found
    }
}

fn is_in_bytes(capacity: Capacity) -> bool {
    matches!(capacity, Capacity::Bytes(_))
}

/// The mean and half its interval, in the unit that is shown.
fn scaled(measure: &Measure, estimate: Estimate) -> (f64, f64) {
    (estimate.mean * measure.scale(), estimate.ci95.unwrap_or(0.0) * measure.scale())
}
