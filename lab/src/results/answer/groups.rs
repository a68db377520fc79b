//! Who is best for each group of consumers, where that is not who is best overall.

use std::collections::BTreeSet;

use super::{Entrant, contenders, rank};
use crate::results::{Results, Variant, listed};

const MAX_TOLD: usize = 6;

impl Results {
    pub(super) fn by_group(
        &self,
        variant: Option<&Variant>,
        overall: &[Entrant<'_>],
    ) -> Vec<String> {
        let (parts, overall) = (self.by_consumers(), self.leaders(overall));
        let verdicts = parts.iter().filter_map(|part| {
            let summary = part.results.summary();
            let entrants = rank(&contenders(&summary, variant));
            let (first, others) = entrants.split_first()?;
            let agrees = part.results.leaders(&entrants) == overall;
            Some((agrees, part.name, part.results.by_hits(first, others)))
        });
        let mut verdicts: Vec<_> = verdicts.collect();
        if verdicts.iter().all(|&(agrees, ..)| agrees) {
            return Vec::new();
        }
        if verdicts.len() > MAX_TOLD {
            verdicts.sort_by_key(|&(agrees, ..)| agrees);
        }
        let untold = verdicts.split_off(verdicts.len().min(MAX_TOLD));
        let mut sentences = vec!["That is over all requests, but the groups differ.".to_owned()];
        sentences.extend(verdicts.iter().map(|(_, name, text)| format!("For {name}, {text}")));
        if !untold.is_empty() {
            let names = listed(untold.iter().map(|&(_, name, _)| name), MAX_TOLD);
            sentences.push(format!("The tables have {names}."));
        }
        sentences
    }

    /// The first and those that tie with it.
    fn leaders(&self, entrants: &[Entrant<'_>]) -> BTreeSet<String> {
        let Some((first, others)) = entrants.split_first() else { return BTreeSet::new() };
        self.tied(first, others).into_iter().chain([first]).map(|it| it.label.to_owned()).collect()
    }
}
