//! Says which policy won, by how much, and whether the gap is beyond the noise.

use std::collections::{BTreeMap, BTreeSet};

use super::measure::HIT_RATIO;
use super::{Estimate, Group, Kind, Results, describe};

/// A policy's trusted runs, by setting: a variant at a capacity.
struct Entrant<'a> {
    policy: &'a str,
    groups: Vec<&'a Group<'a>>,
    /// The hit ratio in per cent, over all settings.
    mean: f64,
}

impl Results {
    /// The outcome in a sentence.
    pub(crate) fn answer(&self) -> String {
        self.answer_for(&self.summary().iter().collect::<Vec<_>>())
    }

    /// The outcome among `groups` alone.
    pub(crate) fn answer_for(&self, groups: &[&Group<'_>]) -> String {
        let entrants = rank(groups);
        let Some(first) = entrants.first() else {
            return if groups.iter().all(|group| group.trusted.is_empty()) {
                "No run can be trusted, so there is no winner.".into()
            } else {
                "No setting has trusted runs of every policy, so there is no winner.".into()
            };
        };
        let (Entrant { policy, mean, .. }, settings) = (first, first.groups.len());
        let over = match settings {
            1 => String::new(),
            _ if first.groups.iter().all(|group| group.variant == first.groups[0].variant) => {
                format!(" on average over {settings} capacities")
            }
            _ => format!(" on average over {settings} settings"),
        };
        let Some(second) = entrants.get(1) else {
            return format!("{policy} has a hit ratio of {mean:.2}%{over}.");
        };
        let tied: Vec<_> = entrants.iter().take_while(|other| other.mean == *mean).collect();
        if let [others @ .., last] = &tied[..]
            && !others.is_empty()
        {
            let others: Vec<_> = others.iter().map(|entrant| entrant.policy).collect();
            let names = format!("{} and {}", others.join(", "), last.policy);
            return format!("{names} tie for the highest hit ratio, {mean:.2}%{over}.");
        }
        let leads = |&at: &usize| {
            entrants.iter().all(|other| percent(other.groups[at]) <= percent(first.groups[at]))
        };
        let wins = match (0..settings).filter(leads).count() {
            _ if settings == 1 => String::new(),
            wins if wins == settings => " (best in each)".into(),
            wins => format!(" (best in {wins})"),
        };
        let gap = mean - second.mean;
        let gap = if gap < 0.005 { "under 0.01".into() } else { format!("{gap:.2}") };
        format!(
            "{policy} has the highest hit ratio, {mean:.2}%{over}{wins}, {gap} points above {}{}.",
            second.policy,
            self.noise(first, second)
        )
    }

    /// Policies get the same requests for a seed, so the gap is tested seed by seed.
    fn noise(&self, first: &Entrant<'_>, second: &Entrant<'_>) -> String {
        let (ours, theirs) = (by_seed(first), by_seed(second));
        let gaps: Vec<_> =
            ours.iter().filter_map(|(seed, ratio)| Some(ratio - theirs.get(seed)?)).collect();
        let seeds = gaps.len();
        match Estimate::of(gaps) {
            Some(Estimate { ci95: Some(0.0), .. }) => {
                format!("; the gap is the same with each of {seeds} seeds")
            }
            Some(Estimate { mean, ci95: Some(half) }) => {
                let side = if mean > half { "beyond" } else { "within" };
                format!("; the gap is {side} the noise (±{half:.2} at 95%, {seeds} seeds)")
            }
            _ if self.kind == Kind::Replay => " on this trace".into(),
            _ => "; it takes two seeds or more to tell that from noise".into(),
        }
    }
}

fn percent(group: &Group<'_>) -> f64 {
    group.estimate(HIT_RATIO).map_or(0.0, |estimate| estimate.mean * 100.0)
}

/// Best first, over the settings that every policy has a trusted run in.
fn rank<'a>(groups: &[&'a Group<'a>]) -> Vec<Entrant<'a>> {
    let has_rivals = groups.iter().any(|group| !group.is_oracle);
    let mut settings: BTreeMap<_, Vec<&Group<'_>>> = BTreeMap::new();
    let mut policies = BTreeSet::new();
    for group in groups.iter().filter(|g| !g.trusted.is_empty() && g.is_oracle != has_rivals) {
        settings.entry((describe(group.variant), group.capacity)).or_default().push(group);
        policies.insert(group.policy);
    }
    settings.retain(|_, groups| groups.len() == policies.len());
    let entrant = |policy| {
        let groups: Vec<_> =
            settings.values().flatten().copied().filter(|group| group.policy == policy).collect();
        let mean = Estimate::of(groups.iter().map(|group| percent(group)))?.mean;
        Some(Entrant { policy, groups, mean })
    };
    let mut entrants: Vec<_> = policies.into_iter().filter_map(entrant).collect();
    entrants.sort_by(|a, b| b.mean.total_cmp(&a.mean));
    entrants
}

/// The mean hit ratio in per cent, for each seed that has a trusted run in every setting.
fn by_seed(entrant: &Entrant<'_>) -> BTreeMap<u64, f64> {
    let mut ratios: BTreeMap<u64, Vec<f64>> = BTreeMap::new();
    for row in entrant.groups.iter().flat_map(|group| &group.trusted) {
        ratios.entry(row.seed).or_default().push(row.hit_ratio * 100.0);
    }
    let whole = ratios.into_iter().filter(|(_, all)| all.len() == entrant.groups.len());
    whole.filter_map(|(seed, all)| Some((seed, Estimate::of(all)?.mean))).collect()
}
