//! A league as tables, a sentence, JSON and CSV.

use std::io::{self, Write};

use super::{Case, Gaps, League, MAX_NAMED, Standing};
use crate::results::{brief, counted, inert, listed};

impl League {
    /// The headers, then a row for each policy. Gaps are in points.
    pub fn table(&self) -> Vec<Vec<String>> {
        let has_bytes = self.standings.iter().any(|standing| standing.bytes.is_some());
        let row = |standing: &Standing| {
            let cell = |gaps: Option<Gaps>, show: &dyn Fn(Gaps) -> String| {
                gaps.map(show).unwrap_or_default()
            };
            let Standing { hits, bytes, knows_future, .. } = *standing;
            let worst_case = |gaps: Gaps| self.cases[gaps.worst_case].name();
            [
                standing.label.clone(),
                cell(hits, &|gaps| points(gaps.mean)),
                cell(hits, &|gaps| points(gaps.worst)),
                cell(hits.filter(|_| !knows_future), &|gaps| gaps.wins.to_string()),
                cell(hits.filter(|gaps| gaps.worst != 0.0), &worst_case),
                cell(bytes, &|gaps| points(gaps.mean)),
                cell(bytes, &|gaps| points(gaps.worst)),
            ]
        };
        let headers =
            ["policy", "mean gap", "worst gap", "wins", "worst on", "bytes: mean", "bytes: worst"];
        let rows = [headers.map(str::to_owned)].into_iter().chain(self.standings.iter().map(row));
        rows.map(|cells| cells[..if has_bytes { 7 } else { 5 }].to_vec()).collect()
    }

    /// The headers, then a row for each case with its winner.
    pub fn case_table(&self) -> Vec<Vec<String>> {
        let row = |case: &Case| {
            let winners = case.scores.iter().filter(|score| score.gap == Some(0.0));
            let rivals = winners.clone().filter_map(|score| {
                self.standings.iter().find(|it| it.policy == score.policy && !it.knows_future)
            });
            let best = winners.filter_map(|score| score.hit_ratio).next();
            vec![
                case.trace.clone(),
                case.show_capacity(),
                best.map(|ratio| format!("{:.2}", 100.0 * ratio)).unwrap_or_default(),
                listed(rivals.map(|it| &it.label), 2),
            ]
        };
        let headers = ["trace", "capacity", "best hit %", "by"].map(str::to_owned).to_vec();
        [headers].into_iter().chain(self.cases.iter().map(row)).collect()
    }

    /// What the figures of the [`table`](Self::table) are.
    pub fn legend(&self) -> String {
        let sized = |case: &&Case| case.scores.iter().any(|score| score.byte_gap.is_some());
        let bytes = match self.cases.iter().filter(sized).count() {
            0 => String::new(),
            count => format!(" Those by bytes are over the {count} whose sizes differ."),
        };
        format!(
            "A gap is in points of hit ratio from the best of these policies that a router can \
             run. The gaps are over {}, each a trace at a capacity, which count alike.{bytes}",
            counted(self.cases.len() as u64, "case")
        )
    }

    /// Who leads, as a sentence.
    pub fn answer(&self) -> String {
        let rivals = self.standings.iter().filter(|standing| !standing.knows_future);
        let mut ranked = rivals.filter_map(|standing| Some((&standing.label, standing.hits?)));
        let Some((_, first)) = ranked.clone().next() else {
            return "No policy that a router can run has a figure in every case.".to_owned();
        };
        let leaders = ranked.clone().filter(|it| it.1.mean == first.mean).map(|it| it.0);
        let next = ranked.find(|it| it.1.mean < first.mean);
        let next =
            next.map(|(label, gaps)| format!(", and next is {label} with {}", points(gaps.mean)));
        format!(
            "The smallest mean gap is that of {}, {} points{}. Other traces may rank them otherwise.",
            listed(leaders, MAX_NAMED),
            points(first.mean),
            next.unwrap_or_default()
        )
    }

    /// What league.json holds.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut *out, self)?;
        writeln!(out)
    }

    /// What league.csv holds: a line for each policy.
    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        let figures = ["mean_gap", "worst_gap", "wins", "worst_trace", "worst_capacity"];
        let figures = ["", "byte_"].map(|prefix| figures.map(|name| format!("{prefix}{name}")));
        let names = ["policy", "label", "knows_future"].map(str::to_owned);
        csv.write_record([&names[..], &figures.concat()].concat())?;
        for Standing { policy, label, knows_future, hits, bytes } in &self.standings {
            let cells = |Gaps { mean, worst, worst_case, wins }| {
                let Case { trace, capacity, .. } = &self.cases[worst_case];
                let numbers = [mean, worst, wins as f64].map(|number| number.to_string());
                let [mean, worst, wins] = numbers;
                [mean, worst, wins, trace.clone(), capacity.to_string()]
            };
            let figures = [hits, bytes].map(|gaps| gaps.map(cells).unwrap_or_default()).concat();
            let names = [policy.clone(), label.clone(), knows_future.to_string()];
            csv.write_record(names.iter().chain(&figures).map(|cell| inert(cell).into_owned()))?;
        }
        csv.flush()
    }
}

impl Case {
    fn show_capacity(&self) -> String {
        let share = self.capacity_share.map(|share| format!(" ({}%)", brief(share * 100.0)));
        format!("{}{}", self.capacity, share.unwrap_or_default())
    }

    fn name(&self) -> String {
        let share = self.capacity_share.map(|share| format!("{}%", brief(share * 100.0)));
        format!("{} at {}", self.trace, share.unwrap_or_else(|| self.capacity.to_string()))
    }
}

fn points(gap: f64) -> String {
    if gap == 0.0 { "0.00".to_owned() } else { format!("{:+.2}", 100.0 * gap) }
}
