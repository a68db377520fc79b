//! The main figures as rows of text.

use super::measure::{self, HIT_RATIO, Measure};
use super::{Group, Kind, Results, plain};

const REPLAY_COLUMNS: &str = "hits hit_ratio byte_hit_ratio latency_saving evictions_per_1000 \
    lifetime_mean lifetime_median improvement";
const NETWORK_COLUMNS: &str = "hit_ratio byte_hit_ratio hop_reduction latency_mean_ms cache_operations \
    evictions_per_1000 recovery_requests improvement loss_ratio pit_refusals";

type Cell<'a> = Box<dyn Fn(&Group<'_>) -> String + 'a>;

impl Results {
    /// The headers, then a row of means for each policy and setting.
    pub fn table(&self) -> Vec<Vec<String>> {
        without_blank_columns(self.cells(&self.table_measures()))
    }

    /// As [`table`](Self::table), with a row for each group of consumers too. Empty without groups.
    pub fn group_table(&self) -> Vec<Vec<String>> {
        let (mut rows, measures) = (Vec::new(), self.table_measures());
        for part in self.by_consumers() {
            let names = ["group"].into_iter().chain(std::iter::repeat(part.name));
            let named = names.zip(part.results.cells(&measures)).skip(rows.len().min(1));
            rows.extend(named.map(|(name, cells)| [vec![name.to_owned()], cells].concat()));
        }
        without_blank_columns(rows)
    }

    /// What the figures of the [`table`](Self::table) are, if they are not single runs.
    pub fn legend(&self) -> Option<String> {
        let scope = if self.is_of_trace() { " over seeds, on this trace alone" } else { "" };
        let has_means = self.summary().iter().any(|group| group.trusted.len() > 1);
        has_means.then(|| {
            format!(
                "Figures are means over seeds; ± gives the 95% interval{scope}. \
                 Each is rounded to what its interval supports."
            )
        })
    }

    fn table_measures(&self) -> Vec<&'static Measure> {
        let is_replay = self.kind == Kind::Replay;
        let usual = if is_replay { REPLAY_COLUMNS } else { NETWORK_COLUMNS };
        let is_shown = |measure: &&'static Measure| {
            let is_published = self.published.iter().any(|figure| figure.metric == measure.key);
            (is_published || measure::listed(usual).any(|it| it == *measure))
                && (is_replay || self.is_telling(measure))
        };
        self.chosen_measures().unwrap_or_else(|| measure::ALL.iter().filter(is_shown).collect())
    }

    fn cells(&self, measures: &[&'static Measure]) -> Vec<Vec<String>> {
        let (groups, columns) = (self.summary(), self.columns(measures));
        let headers = columns.iter().map(|(header, _)| header.clone()).collect();
        let rows = groups.iter().map(|group| columns.iter().map(|(_, cell)| cell(group)).collect());
        [headers].into_iter().chain(rows).collect()
    }

    fn columns(&self, measures: &[&'static Measure]) -> Vec<(String, Cell<'_>)> {
        let mut columns: Vec<(String, Cell<'_>)> = Vec::new();
        for name in self.swept() {
            let value = move |group: &Group<'_>| group.variant.get(name).map(plain);
            columns.push((name.into(), Box::new(move |group| value(group).unwrap_or_default())));
        }
        let capacity = if self.capacities_are_totals { "total capacity" } else { "capacity" };
        columns.push((capacity.into(), Box::new(|group| group.show_capacity(""))));
        columns.push(("policy".into(), Box::new(|group| group.label.to_owned())));

        for &measure in measures {
            let header = match &self.baseline {
                Some(baseline) if measure.key == "improvement" => format!("vs {baseline} %"),
                _ => measure.short.to_owned(),
            };
            // To keep lines short, the hit ratio alone has its interval unasked.
            let with_interval = measure == HIT_RATIO || self.chosen_measures().is_some();
            columns.push((header, Box::new(move |group| group.show(measure, with_interval))));
            columns.push(("paper".into(), Box::new(move |group| self.in_paper(group, measure))));
        }
        columns.push(("following".into(), Box::new(|group| group.following())));
        columns.push(("flagged".into(), Box::new(flagged)));
        columns
    }

    fn in_paper(&self, group: &Group<'_>, measure: &Measure) -> String {
        let figures =
            self.published.iter().filter(|f| f.metric == measure.key && f.describes(group));
        figures.map(|figure| measure.show(figure.value)).collect::<Vec<_>>().join(" / ")
    }
}

/// The first of `rows` has the headers.
fn without_blank_columns(mut rows: Vec<Vec<String>>) -> Vec<Vec<String>> {
    for column in (0..rows.first().map_or(0, Vec::len)).rev() {
        if rows[1..].iter().all(|cells| cells[column].is_empty()) {
            rows.iter_mut().for_each(|cells| drop(cells.remove(column)));
        }
    }
    rows
}

fn flagged(group: &Group<'_>) -> String {
    match group.flagged.len() {
        0 => String::new(),
        count => format!("{count} of {}", count + group.trusted.len()),
    }
}
