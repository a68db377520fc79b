//! Chooses the plots that suit an experiment.

use serde::Serialize;

use super::figure::{Figure, make_distinct};
use super::plotter::Plotter;
use super::settings::{middle_capacities, middle_setting, sample_settings};
use super::{network, router_series, timeline};
use crate::results::measure::{self, HIT_RATIO, LOSS_RATIO, MISS_RATIO, Measure};
use crate::results::{Consumers, Group, Kind, Results};

const HITS: &str =
    "hit_ratio miss_ratio byte_hit_ratio latency_mean_ms latency_saving hop_reduction";
const LOSS: &str = "loss_ratio pit_refusals";
const CHURN: &str =
    "evictions_per_1000 lifetime_median lifetime_mean_all cache_operations link_bytes";
const OF_GROUPS: &str = "hit_ratio latency_mean_ms loss_ratio";
/// From this many capacities on, they make a miss-ratio curve.
const CURVE_POINTS: usize = 6;
const MAX_PLOTTED_GROUPS: usize = 8;
const MAX_TIMELINES_OF_GROUP: usize = 4;

#[derive(Serialize)]
pub(super) struct Section {
    title: &'static str,
    text: String,
    pub(super) figures: Vec<Figure>,
}

pub(super) fn sections(
    results: &Results,
    groups: &[Group<'_>],
    consumers: &[Consumers<'_>],
) -> Vec<Section> {
    let all = Plotter::new(results, groups, None);
    let plotted = &consumers[..consumers.len().min(MAX_PLOTTED_GROUPS)];
    let summaries: Vec<_> = plotted.iter().map(|part| part.results.summary()).collect();
    let parts = plotted.iter().zip(&summaries);
    let parts: Vec<_> =
        parts.map(|(it, own)| Plotter::new(&it.results, own, Some(it.name))).collect();

    let mut sections = of_means(&all);
    if groups.iter().any(|group| group.trusted.len() > 1) {
        sections[0].text +=
            " Here and below, values are means over seeds and error bars are 95% intervals.";
    }
    let mut of_groups = Section::new("Groups", "What each group of consumers saw.");
    if plotted.len() < consumers.len() {
        of_groups.text += &format!(" The first {MAX_PLOTTED_GROUPS} groups are drawn.");
    }
    for measure in results.chosen_measures().unwrap_or_else(|| usual(&all, OF_GROUPS)) {
        parts.iter().for_each(|part| of_groups.add(part, measure, measure == HIT_RATIO));
    }
    sections.insert(1, of_groups);
    sections.push(over_time(&all, &parts));
    if is_wanted(results, "router_hit_ratio") {
        let setting = middle_setting(groups).unwrap_or_default();
        let (text, figures) = network::figures(results, &setting);
        sections.push(Section { title: "Routers", text, figures });
        let (text, figures) = router_series::figures(groups, results.baseline.as_deref());
        sections.push(Section { title: "Routers over time", text, figures });
    }
    sections.retain(|section| !section.figures.is_empty());
    make_distinct(sections.iter_mut().flat_map(|it| &mut it.figures).map(|it| &mut it.file));
    sections
}

fn is_wanted(results: &Results, key: &str) -> bool {
    results.chosen_measures().is_none_or(|chosen| chosen.iter().any(|measure| measure.key == key))
}

/// At least one section.
fn of_means(plotter: &Plotter<'_>) -> Vec<Section> {
    let section = |title, text, measures: Vec<&Measure>, are_main: bool| {
        let mut section = Section::new(title, text);
        measures.into_iter().for_each(|it| section.add(plotter, it, are_main || it == HIT_RATIO));
        section
    };
    if let Some(chosen) = plotter.results.chosen_measures() {
        return vec![section("Measures", "The measures that were chosen.", chosen, true)];
    }
    let is_placed =
        |it: &Measure| [HITS, LOSS, CHURN].into_iter().flat_map(measure::listed).any(|m| m == it);
    let in_paper = |it: &Measure| plotter.results.published.iter().any(|f| f.metric == it.key);
    let mut hits = usual(plotter, HITS);
    hits.extend(measure::ALL.iter().filter(|it| in_paper(it) && !is_placed(it)));
    vec![
        section(
            "Hits and what they save",
            "The hit ratio is the share of requests that a cache answered.",
            hits,
            false,
        ),
        section(
            "Loss",
            "A lost request counts as not a hit, and is in no latency.",
            usual(plotter, LOSS),
            true,
        ),
        section(
            "Churn and load",
            "How much work caches and links do, and how long an entry stays.",
            usual(plotter, CHURN),
            false,
        ),
    ]
}

/// Those of `keys` that say something new in this experiment.
fn usual(plotter: &Plotter<'_>, keys: &str) -> Vec<&'static Measure> {
    let results = plotter.results;
    let is_worth_it = |measure: &&Measure| match measure.key {
        // With one cache, operations say no more than evictions do.
        "cache_operations" => results.kind != Kind::Replay,
        key if key == MISS_RATIO.key => {
            plotter.capacities() >= CURVE_POINTS
                || results.published.iter().any(|f| f.metric == key)
        }
        _ => results.is_telling(measure),
    };
    measure::listed(keys).filter(is_worth_it).collect()
}

fn over_time(all: &Plotter<'_>, parts: &[Plotter<'_>]) -> Section {
    let windows = if all.results.has_windows_of_time() { "time" } else { "requests" };
    let text = format!("Successive windows of {windows}, as a mean over the seeds that have them.");
    let mut section = Section::new("Over time", &text);
    if all.results.chosen_runs().any(|row| !row.events.is_empty()) {
        section.text += " An event is marked where it came on average.";
    }
    let curves = [HIT_RATIO, LOSS_RATIO].into_iter().filter(|it| is_wanted(all.results, it.key));
    for measure in curves.filter(|measure| all.results.is_telling(measure)) {
        for plotter in [all].into_iter().chain(parts) {
            let mut settings = sample_settings(all.groups);
            if plotter.consumers.is_some() && settings.len() > MAX_TIMELINES_OF_GROUP {
                settings = middle_capacities(all.groups).take(MAX_TIMELINES_OF_GROUP).collect();
            }
            let figures =
                settings.iter().filter_map(|at| timeline::of_policies(plotter, measure, at[0]));
            section.figures.extend(figures);
        }
        if measure == HIT_RATIO {
            section.figures.extend(timeline::of_groups(all, parts));
        }
    }
    section
}

impl Section {
    fn new(title: &'static str, text: &str) -> Self {
        Self { title, text: text.to_owned(), figures: Vec::new() }
    }

    fn add(&mut self, plotter: &Plotter<'_>, measure: &Measure, is_main: bool) {
        const CUT: &str = " There are too many plots to draw them all; the tables have the rest.";
        let (figures, has_more) = plotter.figures(measure, is_main);
        self.figures.extend(figures);
        if has_more && !self.text.contains(CUT) {
            self.text += CUT;
        }
    }
}
