//! The report's tables.

use std::collections::BTreeSet;

use serde::Serialize;

use super::network::{self, MAX_DRAWN_NODES};
use super::settings::{best_first, middle_setting, setting_of, split_by};
use crate::results::measure::{self, Measure};
use crate::results::{Group, Results, describe};

/// A browser is slow with more. results.csv has every run.
const MAX_LINES: usize = 5000;
const MAX_VARIANT_ANSWERS: usize = 12;
/// The first table's measures. The second has the others.
const MAIN: &str = "hit_ratio byte_hit_ratio hop_reduction latency_mean_ms latency_saving \
    evictions_per_1000 lifetime_median recovery_requests improvement";

#[derive(Serialize)]
pub(super) struct Table {
    title: &'static str,
    text: String,
    is_open: bool,
    headers: Vec<String>,
    /// How many columns, from the left, hold text. The rest hold numbers.
    text_columns: usize,
    /// Lines that belong together.
    blocks: Vec<Vec<Line>>,
}

#[derive(Serialize)]
struct Line {
    cells: Vec<String>,
    is_best: bool,
}

impl Table {
    fn new(title: &'static str, text: &str, headers: &[&str], text_columns: usize) -> Self {
        let headers = headers.iter().map(|&header| header.to_owned()).collect();
        Self { title, text: text.into(), is_open: true, headers, text_columns, blocks: Vec::new() }
    }

    fn with_lines(self, lines: impl Iterator<Item = Vec<String>>) -> Self {
        let lines = lines.take(MAX_LINES).map(|cells| Line { cells, is_best: false });
        Self { blocks: vec![lines.collect()], ..self }
    }
}

/// A sentence for each variant, if there are a few.
pub(super) fn answers_by_variant(results: &Results, groups: &[Group<'_>]) -> Vec<String> {
    let variants = split_by(groups, |group| describe(group.variant));
    if !(2..=MAX_VARIANT_ANSWERS).contains(&variants.len()) {
        return Vec::new();
    }
    let answer = |groups: &Vec<&Group<'_>>| {
        format!("{}: {}", describe(groups[0].variant), results.answer_for(groups))
    };
    variants.iter().map(answer).collect()
}

pub(super) fn all(results: &Results, groups: &[Group<'_>]) -> Vec<Table> {
    let known = measure::ALL.iter().filter(|m| results.results.iter().any(|r| m.of(r).is_some()));
    let (main, others): (Vec<_>, _) = known.partition(|m| MAIN.split(' ').any(|key| key == m.key));
    let mut text = "Means over seeds, with 95% intervals where there are several. \
                    The highest hit ratio of each setting is in bold."
        .to_owned();
    if let Some(baseline) = &results.baseline {
        text += &format!(" The baseline is {baseline}.");
    }
    if groups.len() > MAX_LINES {
        text += &format!(" These are the first {MAX_LINES} lines; results.csv has all.");
    }
    let mut tables = vec![
        means("Results", &text, groups, &main),
        published(results, groups),
        flagged(results),
        Table { is_open: false, ..means("Other measures", "", groups, &others) },
        routers(groups),
        parameters(results),
    ];
    tables.retain(|table| table.blocks.iter().any(|block| !block.is_empty()));
    tables
}

fn means(title: &'static str, text: &str, groups: &[Group<'_>], measures: &[&Measure]) -> Table {
    let mut table = Table::new(title, text, &["Setting", "Policy"], 2);
    table.headers.extend(measures.iter().map(|measure| measure.label()));
    for setting in split_by(groups.iter().take(MAX_LINES), setting_of) {
        let ranked = best_first(&setting);
        let top = ranked.iter().find(|(group, _)| !group.is_oracle).map(|&(_, ratio)| ratio);
        let line = |group: &&Group<'_>| {
            let mut policy = group.label.to_owned();
            if !group.following().is_empty() {
                policy += &format!(" (ended on {})", group.following());
            }
            if !group.flagged.is_empty() {
                policy += &format!(" ({} flagged, left out)", group.flagged.len());
            }
            let figures = measures.iter().map(|measure| group.show(measure, true));
            let ratio = group.estimate(measure::HIT_RATIO).map(|estimate| estimate.mean);
            let is_best = setting.len() > 1 && !group.is_oracle && ratio.is_some() && ratio == top;
            Line {
                cells: [setting_of(group), policy].into_iter().chain(figures).collect(),
                is_best,
            }
        };
        table.blocks.push(setting.iter().map(line).collect());
    }
    table
}

fn published(results: &Results, groups: &[Group<'_>]) -> Table {
    let headers = ["Source", "Policy", "Setting", "Measure", "Published", "Ours", "Difference"];
    let lines = results.published.iter().filter_map(|figure| {
        let measure = measure::named(&figure.metric)?;
        let group = groups.iter().find(|group| figure.describes(group));
        let ours = group.and_then(|group| group.estimate(measure));
        let setting = format!("{} {}", figure.capacity, describe(&figure.variant));
        let gap = ours.map(|ours| ours.mean - figure.value);
        Some(vec![
            figure.label.clone(),
            group.map(|group| group.label).or(figure.policy.as_deref()).unwrap_or_default().into(),
            setting,
            measure.label(),
            measure.show(figure.value),
            ours.map(|ours| measure.show_estimate(ours)).unwrap_or_default(),
            gap.map(|gap| format!("{}{}", if gap > 0.0 { "+" } else { "" }, measure.show(gap)))
                .unwrap_or_default(),
        ])
    });
    Table::new("Beside the published figures", "", &headers, 4).with_lines(lines)
}

fn flagged(results: &Results) -> Table {
    let rows = results.results.iter().filter(|row| !row.flags.is_empty());
    let lines = rows
        .map(|row| vec![row.name(), row.flags.join("; "), measure::HIT_RATIO.show(row.hit_ratio)]);
    let text = "These runs are in no mean and no plot.";
    Table::new("Flagged runs", text, &["Run", "Why", "Hit ratio (%)"], 2).with_lines(lines)
}

fn routers(groups: &[Group<'_>]) -> Table {
    let setting = middle_setting(groups).unwrap_or_default();
    let name = setting.first().map(|group| setting_of(group)).unwrap_or_default();
    let policies = setting.iter().map(|group| group.label);
    let headers: Vec<_> = ["Router"].into_iter().chain(policies).collect();
    let ratios: Vec<_> = setting.iter().map(|group| network::hit_ratios(group)).collect();
    let routers = setting.first().and_then(|group| group.trusted.first()).map(|row| &row.routers);
    let lines = routers.into_iter().flatten().take(MAX_DRAWN_NODES).map(|router| {
        let cells = ratios.iter().map(|ratios| {
            let ratio = ratios.get(router.name.as_str());
            ratio.map(|&ratio| measure::HIT_RATIO.show(ratio)).unwrap_or_default()
        });
        [router.name.clone()].into_iter().chain(cells).collect()
    });
    let text = format!("Each router's own hit ratio in per cent, at {name}.");
    Table { is_open: false, ..Table::new("Routers", &text, &headers, 1).with_lines(lines) }
}

fn parameters(results: &Results) -> Table {
    let rows = results.results.iter();
    let spelled: BTreeSet<_> = rows.map(|row| (&row.policy, &row.parameters)).collect();
    let lines = spelled.into_iter().map(|(typed, full)| vec![typed.clone(), full.clone()]);
    let table = Table::new("Policy parameters", "", &["Policy", "In full"], 2);
    Table { is_open: false, ..table.with_lines(lines) }
}
