//! Replays of several traces, and how far each policy is from the best over all of them.

mod forms;
#[cfg(test)]
mod tests;

use pitstop_cs::Capacity;
use serde::Serialize;

use crate::results::measure::{BYTE_HIT_RATIO, HIT_RATIO, Measure};
use crate::results::{Group, Results, besides, counted, listed};

/// Raised only when a field changes its meaning or goes.
const FORMAT_VERSION: u32 = 1;
const MAX_NAMED: usize = 6;

/// Policies ranked over cases, each of which is one trace at one capacity. The fields are those of
/// league.json.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct League {
    format_version: u32,
    pub program_version: String,
    /// Best first, by the mean gap in hits. Policies that know the future come last.
    pub standings: Vec<Standing>,
    pub cases: Vec<Case>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Each trace's name and its replay.
    #[serde(skip)]
    pub replays: Vec<(String, Results)>,
}

/// One policy over all cases.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Standing {
    pub policy: String,
    /// The policy as it is shown.
    pub label: String,
    /// If so, it is never the best, and its gaps can be above 0.
    pub knows_future: bool,
    /// `None` if all its runs of some case are flagged.
    pub hits: Option<Gaps>,
    /// Over the cases whose sizes differ.
    pub bytes: Option<Gaps>,
}

/// A policy's ratio less the best policy's, over cases that all count alike.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Gaps {
    pub mean: f64,
    pub worst: f64,
    /// A position in [`League::cases`].
    pub worst_case: usize,
    /// The cases in which no policy is ahead of it.
    pub wins: usize,
}

/// One trace at one capacity.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Case {
    pub trace: String,
    pub capacity: Capacity,
    /// From 0 to 1, if the capacity was given as a share.
    pub capacity_share: Option<f64>,
    pub scores: Vec<Score>,
}

/// One policy in one case. Its ratios are means over the seeds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    pub policy: String,
    pub hit_ratio: Option<f64>,
    pub gap: Option<f64>,
    /// `None` where sizes do not differ.
    pub byte_hit_ratio: Option<f64>,
    pub byte_gap: Option<f64>,
}

impl League {
    pub(crate) fn of(replays: Vec<(String, Results)>) -> Self {
        let cases: Vec<_> = replays.iter().flat_map(|(name, it)| cases_of(name, it)).collect();
        let groups = replays.iter().flat_map(|(_, results)| results.summary());
        let entrants = besides([], groups.map(|it| (it.policy, it.label, it.is_oracle)));
        let standing = |(policy, label, knows_future): (&str, &str, bool)| Standing {
            policy: policy.to_owned(),
            label: label.to_owned(),
            knows_future,
            hits: Gaps::of(&cases, policy, |score| score.gap),
            bytes: Gaps::of(&cases, policy, |score| score.byte_gap),
        };
        let mut standings: Vec<_> = entrants.into_iter().map(standing).collect();
        let mean = |it: &Standing| it.hits.map_or(f64::NEG_INFINITY, |gaps| gaps.mean);
        standings
            .sort_by(|a, b| a.knows_future.cmp(&b.knows_future).then(mean(b).total_cmp(&mean(a))));

        let mut warnings = gather(&replays, Results::warnings);
        let rivals = standings.iter().filter(|it| !it.knows_future).count();
        if rivals < 2 {
            let count = counted(rivals as u64, "rival");
            warnings.push(format!("With {count} that a router can run, the gaps rank nothing."));
        }
        Self {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            notes: gather(&replays, |results| results.notes.clone()),
            standings,
            cases,
            warnings,
            replays,
        }
    }
}

fn cases_of(trace: &str, results: &Results) -> Vec<Case> {
    let (groups, sizes_differ) = (results.summary(), results.sizes_differ());
    let case = |groups: &[Group<'_>]| {
        let ratio = |group: &Group<'_>, measure: &Measure| Some(group.estimate(measure)?.mean);
        let best = |measure| {
            let rivals = groups.iter().filter(|group| !group.is_oracle);
            rivals.filter_map(|group| ratio(group, measure)).max_by(f64::total_cmp)
        };
        let gap = |own: Option<f64>, best: Option<f64>| Some(own? - best?);
        let (most_hits, most_bytes) = (best(HIT_RATIO), best(BYTE_HIT_RATIO));
        let score = |group: &Group<'_>| {
            let hit_ratio = ratio(group, HIT_RATIO);
            let byte_hit_ratio = ratio(group, BYTE_HIT_RATIO).filter(|_| sizes_differ);
            Score {
                policy: group.policy.to_owned(),
                hit_ratio,
                gap: gap(hit_ratio, most_hits),
                byte_hit_ratio,
                byte_gap: gap(byte_hit_ratio, most_bytes),
            }
        };
        Case {
            trace: trace.to_owned(),
            capacity: groups[0].capacity,
            capacity_share: groups[0].capacity_share,
            scores: groups.iter().map(score).collect(),
        }
    };
    groups.chunk_by(|a, b| a.capacity == b.capacity).map(case).collect()
}

impl Gaps {
    /// There are none if the policy lacks a case that others have, since the rest could flatter it.
    fn of(cases: &[Case], policy: &str, gap: fn(&Score) -> Option<f64>) -> Option<Self> {
        let scored =
            cases.iter().zip(0..).filter(|it| it.0.scores.iter().any(|s| gap(s).is_some()));
        let own = |case: &Case| gap(case.scores.iter().find(|score| score.policy == policy)?);
        let gaps: Vec<_> =
            scored.map(|(case, at)| Some((own(case)?, at))).collect::<Option<_>>()?;
        let &(worst, worst_case) = gaps.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(Self {
            mean: gaps.iter().map(|it| it.0).sum::<f64>() / gaps.len() as f64,
            worst,
            worst_case,
            wins: gaps.iter().filter(|it| it.0 >= 0.0).count(),
        })
    }
}

/// Each sentence once, after the names of its traces unless it is of them all.
fn gather(replays: &[(String, Results)], lines: impl Fn(&Results) -> Vec<String>) -> Vec<String> {
    let each: Vec<_> = replays.iter().map(|(name, results)| (name, lines(results))).collect();
    let with_names = |line: &String| {
        let names: Vec<_> = each.iter().filter(|it| it.1.contains(line)).map(|it| it.0).collect();
        match names.len() == each.len() {
            true => line.clone(),
            false => format!("{}: {line}", listed(names, MAX_NAMED)),
        }
    };
    besides([], each.iter().flat_map(|it| &it.1)).into_iter().map(with_names).collect()
}
