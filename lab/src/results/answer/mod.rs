//! Says which policy won, by how much, and what that rests on.

mod groups;
mod loss;

use std::collections::{BTreeMap, BTreeSet};

use pitstop_cs::Registry;

use super::measure::{self, BYTE_HIT_RATIO, HIT_RATIO, Measure};
use super::{Estimate, Group, Kind, Results, Variant, besides, describe, listed};

const MAX_NAMED_SETTINGS: usize = 5;
/// In points. A smaller loss, of bytes or of requests, is not worth a sentence.
const NOTABLE: f64 = 0.05;

/// A policy's trusted runs, by setting: a variant at a capacity.
struct Entrant<'a> {
    label: &'a str,
    groups: Vec<&'a Group<'a>>,
    /// The hit ratio in per cent, over all settings.
    mean: f64,
}

impl Entrant<'_> {
    fn is_level_with(&self, lower: &Entrant<'_>) -> bool {
        self.mean - lower.mean < 1e-9
    }

    /// How many points more of `measure` a lower one has, if that is half of their gap or more.
    fn gap_made_up_by(&self, lower: &Entrant<'_>, measure: &Measure) -> Option<f64> {
        let more = percent(&lower.groups, measure)? - percent(&self.groups, measure)?;
        (2.0 * more >= self.mean - lower.mean).then_some(more)
    }
}

impl Results {
    /// The outcome in a few sentences.
    pub fn answer(&self) -> String {
        self.answer_for(None).join(" ")
    }

    /// The outcome in one variant, or over all, as paragraphs.
    pub(crate) fn answer_for(&self, variant: Option<&Variant>) -> Vec<String> {
        let summary = self.summary();
        let groups = contenders(&summary, variant);
        let entrants = rank(&groups);
        let Some((first, others)) = entrants.split_first() else {
            let why = if groups.is_empty() {
                "Nothing has been run."
            } else if groups.iter().all(|group| group.trusted.is_empty()) {
                "No run can be trusted, so there is no winner."
            } else {
                "No setting has trusted runs of every policy, so there is no winner."
            };
            return vec![why.to_owned()];
        };
        let mut sentences = vec![self.by_hits(first, others)];
        sentences.extend(self.by_timing(first, others));
        sentences.extend(left_out(&groups, &entrants));
        sentences.extend(self.by_bytes(first, others));
        sentences.extend(source_of_pi_crepls_gain(&entrants));
        sentences.extend(self.not_chosen().filter(|_| variant.is_none()));
        let mut paragraphs = vec![sentences.join(" ")];
        paragraphs.extend(self.by_group(variant, &entrants));
        paragraphs.extend(loss::remark(&entrants, variant.is_none()));
        paragraphs
    }

    /// Those of `others` that cannot be told from `first`.
    fn tied<'a>(&self, first: &Entrant<'_>, others: &'a [Entrant<'a>]) -> Vec<&'a Entrant<'a>> {
        let is_in_noise =
            |other: &Entrant<'_>| self.noise(&first.groups, &other.groups).hides_gap();
        others.iter().filter(|other| first.is_level_with(other) || is_in_noise(other)).collect()
    }

    fn by_hits(&self, first: &Entrant<'_>, others: &[Entrant<'_>]) -> String {
        let (Entrant { label, mean, .. }, settings) = (first, first.groups.len());
        let over = match settings {
            1 => String::new(),
            _ if first.groups.iter().all(|group| group.variant == first.groups[0].variant) => {
                format!(" on average over {settings} capacities")
            }
            _ => format!(" on average over {settings} settings"),
        };
        let Some(second) = others.first() else {
            return format!("{label} has a hit ratio of {mean:.2}%{over}.");
        };
        let noise = |other: &Entrant<'_>| self.noise(&first.groups, &other.groups);
        let above = |other: &Entrant<'_>| {
            let gap = mean - other.mean;
            let gap = if gap < 0.005 { "under 0.01".into() } else { format!("{gap:.2}") };
            format!("{gap} points above {}; {}", other.label, noise(other).verdict())
        };
        let tied = self.tied(first, others);
        if let Some(last) = tied.last() {
            let names = listed([label].into_iter().chain(tied.iter().map(|o| &o.label)), 99);
            let tie = format!("{names} tie for the highest hit ratio");
            return if first.is_level_with(last) {
                format!("{tie}, {mean:.2}%{over}.")
            } else {
                format!("{tie}: {label} has {mean:.2}%{over}, {}.", above(last))
            };
        }
        let ratio = |entrant: &Entrant<'_>, at: usize| percent(&entrant.groups[at..=at], HIT_RATIO);
        let leads = |&at: &usize| others.iter().all(|other| ratio(other, at) <= ratio(first, at));
        let wins = match (0..settings).filter(leads).count() {
            _ if settings == 1 => String::new(),
            wins if wins == settings => " (best in each)".into(),
            wins => format!(" (best in {wins})"),
        };
        format!("{label} has the highest hit ratio, {mean:.2}%{over}{wins}, {}.", above(second))
    }

    /// On live routers, a slower policy or a busier host turns hits into aggregated requests.
    fn by_timing(&self, first: &Entrant<'_>, others: &[Entrant<'_>]) -> Option<String> {
        let second = others.first().filter(|_| self.kind == Kind::Live)?;
        let more = first.gap_made_up_by(second, measure::named("aggregation_ratio")?)?;
        self.tied(first, others).is_empty().then(|| {
            format!(
                "But timing may explain it: under {}, {more:.2} points more of the requests joined a \
                 pending one, which is no hit. --simulate has the same timing for every policy.",
                second.label
            )
        })
    }

    /// Names the best by bytes, and the baseline, where they beat the best by hits.
    fn by_bytes(&self, first: &Entrant<'_>, others: &[Entrant<'_>]) -> Option<String> {
        let own = percent(&first.groups, BYTE_HIT_RATIO)?;
        let rated = others.iter().filter_map(|o| Some((o, percent(&o.groups, BYTE_HIT_RATIO)?)));
        let mut better: Vec<_> = rated.filter(|&(_, ratio)| ratio > own + NOTABLE).collect();
        better.sort_by(|a, b| b.1.total_cmp(&a.1));
        let is_baseline =
            |other: &Entrant<'_>| self.baseline.as_deref() == Some(other.groups[0].policy);
        let named =
            [better.first()?].into_iter().chain(better[1..].iter().filter(|b| is_baseline(b.0)));
        let named = named.map(|(other, ratio)| format!("{ratio:.2}% for {}", other.label));
        Some(format!(
            "But {} loses by bytes: its byte hit ratio is {own:.2}%, against {}.",
            first.label,
            listed(named, 2)
        ))
    }
}

/// The groups of `variant`, or of all. An oracle is among them only if it has no rival.
fn contenders<'a>(summary: &'a [Group<'a>], variant: Option<&Variant>) -> Vec<&'a Group<'a>> {
    let groups = summary.iter().filter(|group| variant.is_none_or(|it| it == group.variant));
    let has_rivals = groups.clone().any(|group| !group.is_oracle);
    groups.filter(|group| group.is_oracle != has_rivals).collect()
}

/// The mean over `groups`, if all have the measure.
fn percent(groups: &[&Group<'_>], measure: &Measure) -> Option<f64> {
    let means = groups.iter().map(|group| Some(group.estimate(measure)?.mean * 100.0));
    Some(Estimate::of(means.collect::<Option<Vec<_>>>()?)?.mean)
}

/// Best first, over the settings that every policy has a trusted run in.
fn rank<'a>(groups: &[&'a Group<'a>]) -> Vec<Entrant<'a>> {
    let mut settings: BTreeMap<_, Vec<&Group<'_>>> = BTreeMap::new();
    let mut labels = BTreeSet::new();
    for group in groups.iter().filter(|group| !group.trusted.is_empty()) {
        settings.entry((describe(group.variant), group.capacity)).or_default().push(group);
        labels.insert(group.label);
    }
    settings.retain(|_, groups| groups.len() == labels.len());
    let entrant = |label| {
        let groups: Vec<_> =
            settings.values().flatten().copied().filter(|group| group.label == label).collect();
        Some(Entrant { label, mean: percent(&groups, HIT_RATIO)?, groups })
    };
    let mut entrants: Vec<_> = labels.into_iter().filter_map(entrant).collect();
    entrants.sort_by(|a, b| b.mean.total_cmp(&a.mean));
    entrants
}

/// The settings and the policies that the ranking does not cover.
fn left_out(groups: &[&Group<'_>], entrants: &[Entrant<'_>]) -> Vec<String> {
    let ranked = entrants[0].groups.iter().map(|group| group.setting());
    let settings = besides(ranked, groups.iter().map(|group| group.setting()));
    let policies = besides(entrants.iter().map(|it| it.label), groups.iter().map(|it| it.label));
    let mut sentences = Vec::new();
    if !settings.is_empty() {
        let names =
            listed(settings.iter().map(|setting| format!("[{setting}]")), MAX_NAMED_SETTINGS);
        sentences.push(format!("Left out, as not every policy has a trusted run there: {names}."));
    }
    if !policies.is_empty() {
        sentences.push(format!("Left out, with no trusted run: {}.", listed(policies, 99)));
    }
    sentences
}

/// PI-CREPL differs from PIT-REPL in two things, and its paper credits only the second.
fn source_of_pi_crepls_gain(entrants: &[Entrant<'_>]) -> Option<String> {
    let registry = Registry::builtin();
    let [plain, remembering, learned] =
        ["pit-repl", "pit-repl:history=8", "pi-crepl"].map(|name| {
            let parameters = registry.parse(name).ok()?.canonical();
            let entrant = entrants.iter().find(|e| e.groups[0].trusted[0].parameters == parameters);
            entrant.map(|entrant| entrant.mean)
        });
    // Adding zero turns -0 into 0.
    let [history, model] = [remembering? - plain?, learned? - remembering?]
        .map(|gain| (gain * 100.0).round() / 100.0 + 0.0);
    Some(format!(
        "Against pit-repl, pi-crepl gets {history:+.2} points from its history of evicted names \
         and {model:+.2} from Pitstop's learned model."
    ))
}

#[cfg(test)]
mod tests;
