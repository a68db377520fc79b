//! The main figures as rows of text.

use super::measure::{self, BYTE_HIT_RATIO, HIT_RATIO, Measure};
use super::{Group, Kind, Results, plain};

const REPLAY_COLUMNS: &str = "hits hit_ratio byte_hit_ratio latency_saving evictions_per_1000 \
    lifetime_mean lifetime_median improvement";
const NETWORK_COLUMNS: &str = "hit_ratio byte_hit_ratio hop_reduction latency_mean_ms cache_operations \
    evictions_per_1000 recovery_requests improvement";

type Cell<'a> = Box<dyn Fn(&Group<'_>) -> String + 'a>;

impl Results {
    /// The headers, then a row of means for each policy and setting.
    pub fn table(&self) -> Vec<Vec<String>> {
        let (groups, mut columns) = (self.summary(), self.columns());
        columns.retain(|(_, cell)| groups.iter().any(|group| !cell(group).is_empty()));
        let headers = columns.iter().map(|(header, _)| header.clone()).collect();
        let rows = groups.iter().map(|group| columns.iter().map(|(_, cell)| cell(group)).collect());
        [headers].into_iter().chain(rows).collect()
    }

    /// What the figures of the [`table`](Self::table) are, if they are not single runs.
    pub fn legend(&self) -> Option<String> {
        let scope = if self.is_of_trace() { " over seeds, on this trace alone" } else { "" };
        let has_means = self.summary().iter().any(|group| group.trusted.len() > 1);
        has_means.then(|| format!("Figures are means over seeds; ± gives the 95% interval{scope}."))
    }

    fn columns(&self) -> Vec<(String, Cell<'_>)> {
        let mut columns: Vec<(String, Cell<'_>)> = Vec::new();
        for name in self.swept() {
            let value = move |group: &Group<'_>| group.variant.get(name).map(plain);
            columns.push((name.into(), Box::new(move |group| value(group).unwrap_or_default())));
        }
        columns.push(("capacity".into(), Box::new(|group| group.capacity.to_string())));
        columns.push(("policy".into(), Box::new(|group| group.label.to_owned())));

        let usual = if self.kind == Kind::Replay { REPLAY_COLUMNS } else { NETWORK_COLUMNS };
        for measure in measure::ALL {
            let is_published = self.published.iter().any(|figure| figure.metric == measure.key);
            if !is_published && !usual.split_whitespace().any(|key| key == measure.key) {
                continue;
            }
            if measure.key == BYTE_HIT_RATIO.key
                && self.kind != Kind::Replay
                && !self.sizes_differ()
            {
                continue;
            }
            let header = match &self.baseline {
                Some(baseline) if measure.key == "improvement" => format!("vs {baseline} %"),
                _ => measure.short.to_owned(),
            };
            // To keep lines short, the hit ratio alone has its interval.
            let with_interval = measure.key == HIT_RATIO.key;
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

fn flagged(group: &Group<'_>) -> String {
    match group.flagged.len() {
        0 => String::new(),
        count => format!("{count} of {}", count + group.trusted.len()),
    }
}
