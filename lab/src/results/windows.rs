//! The requests that each point of a timeline stands for.

use super::{Results, Row, TimelinePoint};

pub(crate) struct Window<'a> {
    pub(crate) end: &'a TimelinePoint,
    pub(crate) requests: u64,
    /// Whether any of them is of the warm-up.
    pub(crate) has_warmup: bool,
}

impl Results {
    pub(crate) fn windows<'a>(&self, row: &'a Row) -> impl Iterator<Item = Window<'a>> + use<'a> {
        let (first, warmup) = if self.is_of_one_group || !row.groups.is_empty() {
            // These windows hold the counted requests, all of them and no others.
            (row.timeline.last().map_or(0, |last| last.requests.saturating_sub(row.requests)), 0)
        } else {
            let stated = [&self.experiment["warmup"], &self.experiment["workload"]["warmup"]];
            (0, stated.into_iter().find_map(|warmup| warmup.as_u64()).unwrap_or(0))
        };
        let starts = [first].into_iter().chain(row.timeline.iter().map(|point| point.requests));
        starts.zip(&row.timeline).map(move |(start, end)| Window {
            end,
            requests: end.requests.saturating_sub(start),
            has_warmup: start < warmup,
        })
    }
}
