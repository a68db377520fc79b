//! The report's tables.

use std::collections::BTreeSet;

use serde::Serialize;

use super::network::{self, MAX_DRAWN_NODES};
use super::settings::{best_first, middle_setting, sample_settings, setting_of, split_by};
use crate::results::measure::{self, HIT_RATIO, Measure};
use crate::results::{Consumers, Group, Results, besides, describe};

/// A browser is slow with more. results.csv has every run.
const MAX_LINES: usize = 5000;
const MAX_VARIANT_ANSWERS: usize = 12;
/// The first table's measures. The second has the others.
const MAIN: &str = "hit_ratio byte_hit_ratio hop_reduction latency_mean_ms latency_saving \
    evictions_per_1000 lifetime_median recovery_requests improvement loss_ratio pit_refusals";
const MEANS: &str = "Means over seeds, with 95% intervals where there are several.";
const MAX_GROUP_TABLES: usize = 32;
/// With more, a column for each policy is too wide for a page.
const MAX_POLICY_COLUMNS: usize = 8;

#[derive(Serialize)]
pub(super) struct Table {
    pub(super) title: String,
    pub(super) text: String,
    is_open: bool,
    pub(super) headers: Vec<String>,
    /// How many columns, from the left, hold text. The rest hold numbers.
    pub(super) text_columns: usize,
    pub(super) blocks: Vec<Block>,
}

/// Lines that belong together.
#[derive(Serialize)]
pub(super) struct Block {
    /// May be empty.
    pub(super) heading: String,
    pub(super) lines: Vec<Line>,
}

#[derive(Serialize)]
pub(super) struct Line {
    pub(super) cells: Vec<String>,
    /// The places of the cells that are in bold.
    pub(super) bold: Vec<usize>,
}

impl Table {
    fn new(title: &str, text: &str, headers: &[&str], text_columns: usize) -> Self {
        let headers = headers.iter().map(|&header| header.to_owned()).collect();
        let (title, text) = (title.to_owned(), text.to_owned());
        Self { title, text, is_open: true, headers, text_columns, blocks: Vec::new() }
    }

    fn with_lines(self, lines: impl Iterator<Item = Vec<String>>) -> Self {
        let lines = lines.take(MAX_LINES).map(|cells| Line { cells, bold: Vec::new() });
        Self { blocks: vec![Block { heading: String::new(), lines: lines.collect() }], ..self }
    }
}

/// A sentence for each variant, if there are a few.
pub(super) fn answers_by_variant(results: &Results, groups: &[Group<'_>]) -> Vec<String> {
    let variants = split_by(groups, |group| describe(group.variant));
    if !(2..=MAX_VARIANT_ANSWERS).contains(&variants.len()) {
        return Vec::new();
    }
    let answer = |groups: &Vec<&Group<'_>>| {
        format!(
            "{}: {}",
            describe(groups[0].variant),
            results.answer_for(Some(groups[0].variant)).join(" ")
        )
    };
    variants.iter().map(answer).collect()
}

pub(super) fn all(
    results: &Results,
    groups: &[Group<'_>],
    consumers: &[Consumers<'_>],
) -> Vec<Table> {
    let mut tables = of_main_measures(results, groups, consumers);
    tables.extend([published(results, groups), flagged(results)]);
    if results.chosen_measures().is_none() {
        let main = main_measures(results);
        let others: Vec<_> = known(results).filter(|measure| !main.contains(measure)).collect();
        tables.push(Table { is_open: false, ..means("Other measures", "", groups, &others) });
    }
    tables.extend([routers(groups), allocation(groups), parameters(results)]);
    tables.retain(|table| table.blocks.iter().any(|block| !block.lines.is_empty()));
    tables
}

/// Those that are of a size for a paper, and a table of its own for each measure that was chosen.
pub(super) fn for_paper(
    results: &Results,
    groups: &[Group<'_>],
    consumers: &[Consumers<'_>],
) -> Vec<Table> {
    let mut tables = of_main_measures(results, groups, consumers);
    let measures = results.chosen_measures().unwrap_or_else(|| vec![HIT_RATIO]);
    tables.extend(measures.into_iter().filter_map(|measure| by_policy(groups, measure)));
    tables.push(published(results, groups));
    tables
}

fn known(results: &Results) -> impl Iterator<Item = &'static Measure> {
    measure::ALL.iter().filter(|m| results.chosen_runs().any(|row| m.of(row).is_some()))
}

fn main_measures(results: &Results) -> Vec<&'static Measure> {
    let is_main = |it: &&Measure| measure::listed(MAIN).any(|m| m == *it) && results.is_telling(it);
    match results.chosen_measures() {
        Some(chosen) => chosen.into_iter().filter(|it| known(results).any(|m| m == *it)).collect(),
        None => known(results).filter(is_main).collect(),
    }
}

/// For all requests, and then for each group of consumers.
fn of_main_measures(
    results: &Results,
    groups: &[Group<'_>],
    consumers: &[Consumers<'_>],
) -> Vec<Table> {
    let main = main_measures(results);
    let mut text = MEANS.to_owned();
    if main.contains(&HIT_RATIO) {
        text += " The highest hit ratio of each setting is in bold, even within the noise.";
    }
    if let Some(baseline) = &results.baseline {
        text += &format!(" The baseline is {baseline}.");
    }
    if groups.len() > MAX_LINES {
        text += &format!(" These are the first {MAX_LINES} lines; results.csv has all.");
    }
    if consumers.len() > MAX_GROUP_TABLES {
        text += &format!(" The first {MAX_GROUP_TABLES} groups have tables; groups.csv has all.");
    }
    let of_group = |Consumers { name, results }: &Consumers<'_>| {
        let (title, measures) = (format!("Group {name}"), main_measures(results));
        (!measures.is_empty()).then(|| means(&title, "", &results.summary(), &measures))
    };
    let of_groups = consumers.iter().take(MAX_GROUP_TABLES).filter_map(of_group);
    [means("Results", &text, groups, &main)].into_iter().chain(of_groups).collect()
}

/// One measure, with a line for each setting and a column for each policy.
fn by_policy(groups: &[Group<'_>], measure: &Measure) -> Option<Table> {
    let policies = besides([], groups.iter().map(|group| group.label));
    let line = |setting: Vec<&Group<'_>>| {
        let cells = policies.iter().map(|&policy| {
            let group = setting.iter().find(|group| group.label == policy);
            group.map(|group| group.show(measure, true)).unwrap_or_default()
        });
        [setting_of(setting[0])].into_iter().chain(cells).collect()
    };
    let headers = [&["Setting"], &policies[..]].concat();
    let table = Table::new(&measure.label(), MEANS, &headers, 1);
    let lines = split_by(groups, setting_of).into_iter().map(line);
    (policies.len() <= MAX_POLICY_COLUMNS).then(|| table.with_lines(lines))
}

fn means(title: &str, text: &str, groups: &[Group<'_>], measures: &[&Measure]) -> Table {
    let mut table = Table::new(title, text, &["Policy"], 1);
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
            let ratio = group.estimate(HIT_RATIO).map(|estimate| estimate.mean);
            let is_best = setting.len() > 1 && !group.is_oracle && ratio.is_some() && ratio == top;
            let place = measures.iter().position(|&it| it == HIT_RATIO).filter(|_| is_best);
            let bold = place.map_or(Vec::new(), |place| vec![0, place + 1]);
            Line { cells: [policy].into_iter().chain(figures).collect(), bold }
        };
        let lines = setting.iter().map(line).collect();
        table.blocks.push(Block { heading: setting_of(setting[0]), lines });
    }
    table
}

fn published(results: &Results, groups: &[Group<'_>]) -> Table {
    let headers = ["Source", "Policy", "Setting", "Measure", "Published", "Ours", "Difference"];
    let lines = results.published.iter().filter_map(|figure| {
        let measure = measure::named(&figure.metric)?;
        if figure.policy.as_ref().is_some_and(|policy| !results.is_chosen(policy))
            || results.chosen_measures().is_some_and(|chosen| !chosen.contains(&measure))
        {
            return None;
        }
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
    let rows = results.chosen_runs().filter(|row| !row.flags.is_empty());
    let lines =
        rows.map(|row| vec![row.name(), row.flags.join("; "), HIT_RATIO.show(row.hit_ratio)]);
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
            ratio.map(|&ratio| HIT_RATIO.show(ratio)).unwrap_or_default()
        });
        [router.name.clone()].into_iter().chain(cells).collect()
    });
    let text = format!("Each router's own hit ratio in per cent, at {name}.");
    Table { is_open: false, ..Table::new("Routers", &text, &headers, 1).with_lines(lines) }
}

/// Each router's capacity in a few settings; no lines if they all have the same.
fn allocation(groups: &[Group<'_>]) -> Table {
    let settings = sample_settings(groups);
    let runs = settings.iter().filter_map(|setting| {
        let run = setting.iter().find_map(|group| group.trusted.first())?;
        let differs = run.routers.iter().any(|router| router.capacity != Some(run.capacity));
        let is_known = run.routers.iter().any(|router| router.capacity.is_some());
        (differs && is_known).then(|| (setting_of(setting[0]), *run))
    });
    let (names, runs): (Vec<_>, Vec<_>) = runs.unzip();
    let routers = runs.iter().flat_map(|run| &run.routers).map(|router| &router.name);
    let lines = besides([], routers).into_iter().take(MAX_DRAWN_NODES).map(|name| {
        let cells = runs.iter().map(|run| {
            let capacity =
                run.routers.iter().find(|it| it.name == *name).and_then(|it| it.capacity);
            capacity.map(|capacity| capacity.to_string()).unwrap_or_default()
        });
        [name.clone()].into_iter().chain(cells).collect()
    });
    let headers: Vec<_> = ["Router"].into_iter().chain(names.iter().map(String::as_str)).collect();
    let table = Table::new("Allocation", "Each router's capacity.", &headers, 1);
    Table { is_open: false, ..table.with_lines(lines) }
}

fn parameters(results: &Results) -> Table {
    let rows = results.chosen_runs();
    let spelled: BTreeSet<_> = rows.map(|row| (&row.policy, &row.parameters)).collect();
    let lines = spelled.into_iter().map(|(typed, full)| vec![typed.clone(), full.clone()]);
    let table = Table::new("Policy parameters", "", &["Policy", "In full"], 2);
    Table { is_open: false, ..table.with_lines(lines) }
}
