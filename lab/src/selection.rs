//! Which policies, capacities and seeds a comparison runs.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use anyhow::Context;
use pitstop_cs::{PolicySpec, Registry};

const MAX_SEEDS_IN_RANGE: u64 = 1000;

/// Reads a seed, or a range of them such as `1-10`.
pub fn parse_seeds(text: &str) -> Result<RangeInclusive<u64>, String> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse::<u64>(), last.trim().parse::<u64>()) {
        (Ok(first), Ok(last)) if first <= last && last - first < MAX_SEEDS_IN_RANGE => {
            Ok(first..=last)
        }
        _ => Err(format!(
            "give a whole number, or a range of up to {MAX_SEEDS_IN_RANGE}, as in 1-10"
        )),
    }
}

pub(crate) fn sorted_once<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

/// Each policy once, with `all` standing for every eviction policy.
pub(crate) fn policies(typed: &[String], registry: &Registry) -> anyhow::Result<Vec<PolicySpec>> {
    let mut policies: Vec<PolicySpec> = Vec::new();
    for text in typed.iter().map(|text| text.trim()) {
        let names = if text.eq_ignore_ascii_case("all") {
            registry.evictions().map(|about| about.name).collect()
        } else {
            vec![text]
        };
        for name in names {
            if policies.iter().all(|policy| policy.as_typed() != name) {
                policies.push(registry.parse(name)?);
            }
        }
    }
    Ok(policies)
}

/// Adds the digests of the plug-ins among `policies`, so that runs of two versions never meet.
pub(crate) fn record_plugins<'a>(
    policies: impl Iterator<Item = &'a PolicySpec>,
    experiment: &mut serde_json::Value,
) {
    let digests: BTreeMap<_, _> = policies.flat_map(PolicySpec::digests).collect();
    if !digests.is_empty() {
        experiment["plugins"] = serde_json::json!(digests);
    }
}

/// The baseline as it is typed in `policies`, which it joins if it is not there.
pub(crate) fn baseline(
    named: Option<&str>,
    policies: &mut Vec<PolicySpec>,
    registry: &Registry,
) -> anyhow::Result<Option<String>> {
    let wanted = registry.parse(named.unwrap_or("lru")).context("baseline")?;
    if named.is_some() && !policies.contains(&wanted) {
        policies.insert(0, wanted.clone());
    }
    let chosen = policies.iter().find(|&policy| *policy == wanted).or(policies.first());
    Ok(chosen.filter(|_| policies.len() > 1).map(|policy| policy.as_typed().to_owned()))
}
