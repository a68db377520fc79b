//! What a reader must know before trusting the figures.

use foldhash::HashMap;

use super::measure::{self, DURATION, RECOVERY};
use super::{Group, GroupRow, Results, Row, besides, describe, listed};

const MAX_NAMED: usize = 6;

impl Results {
    /// What could make the figures mislead, as sentences.
    pub fn warnings(&self) -> Vec<String> {
        let (mut warnings, groups) = (self.cautions.clone(), self.summary());
        warnings.extend(self.swept().into_iter().filter_map(|name| self.idle_sweep(name)));
        warnings.extend(idle_seeds(&groups).filter(|_| self.is_of_trace()));
        warnings.extend(unfilled(&groups));
        warnings.extend(unrecovered(&groups));
        let done = self.results.len() as u64;
        if let Some(planned) = self.planned_runs.filter(|&planned| planned > done && done > 0) {
            warnings.push(format!("{} of {planned} planned runs are missing.", planned - done));
        }
        let done = self.chosen_runs().count();
        let flagged = self.chosen_runs().filter(|row| !row.flags.is_empty()).count();
        if flagged > 0 {
            let verb = if flagged == 1 { "is" } else { "are" };
            warnings
                .push(format!("{flagged} of {done} runs {verb} flagged and left out of means."));
        }
        warnings
    }

    /// Catches a setting that does nothing for a reason that no caution foresaw.
    fn idle_sweep(&self, name: &str) -> Option<String> {
        let (mut firsts, mut has_pairs, mut but) = (HashMap::default(), false, "");
        for row in &self.results {
            let mut others = row.variant.clone();
            others.shift_remove(name);
            // A share is the same setting whatever it comes to.
            let capacity = row.capacity_share.map(f64::to_bits).ok_or(row.capacity);
            let first =
                *firsts.entry((&row.policy, capacity, row.seed, describe(&others))).or_insert(row);
            has_pairs |= !std::ptr::eq(first, row);
            let mut measures = measure::ALL.iter().filter(|&measure| measure != DURATION);
            if measures.any(|it| it.of(first) != it.of(row)) || groups_differ(first, row) {
                return None;
            }
            if first.duration_seconds != row.duration_seconds {
                but = " but the duration";
            }
        }
        let is_news = !self.cautions.iter().any(|caution| caution.contains(name));
        (has_pairs && is_news)
            .then(|| format!("The sweep of {name} has no effect on any figure{but}."))
    }
}

fn groups_differ(a: &Row, b: &Row) -> bool {
    let figures = |it: &GroupRow| (it.requests, it.hits, it.lost, it.latency_mean_ms);
    a.groups.iter().map(figures).ne(b.groups.iter().map(figures))
}

fn idle_seeds(groups: &[Group<'_>]) -> Option<String> {
    let repeats =
        |group: &Group<'_>| group.trusted.windows(2).all(|two| two[0].hits == two[1].hits);
    let is_idle = groups.iter().any(|group| group.trusted.len() > 1) && groups.iter().all(repeats);
    let warning = "The seeds have no effect on hits: the trace is fixed, so each repeats one run.";
    is_idle.then(|| warning.to_owned())
}

/// Whether most of the caches that were used evicted nothing.
fn never_filled(row: &Row) -> bool {
    let used = row.routers.iter().filter(|router| router.hits + router.insertions > 0);
    match used.clone().count() {
        0 => row.evictions == Some(0) && (row.hits > 0 || row.cache_operations > Some(0)),
        count => 2 * used.filter(|router| router.evictions == 0).count() > count,
    }
}

/// A policy that refuses newcomers evicts nothing though it is full, so all must agree.
fn unfilled(groups: &[Group<'_>]) -> Option<String> {
    let fills = |group: &&Group<'_>| !group.trusted.iter().all(|row| never_filled(row));
    let settings = groups.iter().filter(|group| !group.trusted.is_empty()).map(Group::setting);
    let settings = besides(groups.iter().filter(fills).map(Group::setting), settings);
    let is_network = groups.iter().flat_map(|g| &g.trusted).any(|row| row.routers.len() > 1);
    let which = if is_network { "Most caches never fill" } else { "The cache never fills" };
    let names = listed(settings.iter().map(|setting| format!("[{setting}]")), MAX_NAMED);
    (!settings.is_empty())
        .then(|| format!("{which} at {names}, so eviction is hardly tested there."))
}

fn unrecovered(groups: &[Group<'_>]) -> Option<String> {
    let policies = groups.iter().filter(|group| group.lacking(RECOVERY) > 0);
    let policies = besides([], policies.map(|group| group.label));
    (!policies.is_empty()).then(|| {
        format!(
            "Some runs of {} never recovered from a shift, so their settings have no mean recovery.",
            listed(policies, MAX_NAMED)
        )
    })
}
