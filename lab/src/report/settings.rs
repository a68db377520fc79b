//! Sorts groups by their setting: a variant at a capacity.

use pitstop_cs::Capacity;

use crate::results::measure::HIT_RATIO;
use crate::results::{Group, describe};

const MAX_SAMPLE_SETTINGS: usize = 16;
const MAX_EXAMPLES: usize = 4;

/// The groups of all policies at one capacity in one variant.
pub(super) type Setting<'a> = Vec<&'a Group<'a>>;

/// Splits `groups` by `key`, keeping their order.
pub(super) fn split_by<'a>(
    groups: impl IntoIterator<Item = &'a Group<'a>>,
    key: impl Fn(&Group<'_>) -> String,
) -> Vec<Vec<&'a Group<'a>>> {
    let (mut parts, mut places) = (Vec::new(), foldhash::HashMap::default());
    for group in groups {
        let place = *places.entry(key(group)).or_insert(parts.len());
        parts.resize_with(parts.len().max(place + 1), Vec::new);
        parts[place].push(group);
    }
    parts
}

/// Such as `1000 entries, zipf.s=0.65`.
pub(super) fn setting_of(group: &Group<'_>) -> String {
    joined(&capacity_of(group), &describe(group.variant))
}

pub(super) fn capacity_of(group: &Group<'_>) -> String {
    let unit = match group.capacity {
        Capacity::Entries(1) => " entry",
        Capacity::Entries(_) => " entries",
        Capacity::Bytes(_) => "",
    };
    group.show_capacity(&format!("{unit}{}", if group.is_total { " in all" } else { "" }))
}

pub(super) fn joined(first: &str, second: &str) -> String {
    let parts = [first, second].into_iter().filter(|part| !part.is_empty());
    parts.collect::<Vec<_>>().join(", ")
}

/// The setting that stands for all where there is room for only one.
pub(super) fn middle_setting<'a>(groups: &'a [Group<'a>]) -> Option<Setting<'a>> {
    let trusted = groups.iter().filter(|group| !group.trusted.is_empty());
    let variant = middle(split_by(trusted, |group| describe(group.variant)))?;
    middle(split_by(variant, setting_of))
}

/// Every setting if there are few, else the middle capacity of each variant.
pub(super) fn sample_settings<'a>(groups: &'a [Group<'a>]) -> Vec<Setting<'a>> {
    let all = split_by(groups, setting_of);
    if all.len() <= 6 { all } else { middle_capacities(groups).take(MAX_SAMPLE_SETTINGS).collect() }
}

/// Where a policy takes a plot of its own: the best, the baseline and the next best, at the middle
/// capacity of the first variants.
pub(super) fn examples<'a>(groups: &'a [Group<'a>], baseline: Option<&str>) -> Vec<&'a Group<'a>> {
    let settings: Vec<_> = middle_capacities(groups).take(MAX_EXAMPLES).collect();
    let few = |setting: &Setting<'a>| {
        let mut ranked: Vec<_> = best_first(setting).into_iter().map(|it| it.0).collect();
        if let Some(others) = ranked.get_mut(1..) {
            others.sort_by_key(|group| Some(group.policy) != baseline);
        }
        ranked.into_iter().take(MAX_EXAMPLES / settings.len())
    };
    settings.iter().flat_map(few).collect()
}

pub(super) fn middle_capacities<'a>(groups: &'a [Group<'a>]) -> impl Iterator<Item = Setting<'a>> {
    let variants = split_by(groups, |group| describe(group.variant)).into_iter();
    variants.filter_map(|all| middle(split_by(all, setting_of)))
}

fn middle<T>(items: Vec<T>) -> Option<T> {
    let at = items.len().saturating_sub(1) / 2;
    items.into_iter().nth(at)
}

/// The groups with a trusted run, highest hit ratio first.
pub(super) fn best_first<'a>(setting: &[&'a Group<'a>]) -> Vec<(&'a Group<'a>, f64)> {
    let rated = setting.iter().filter_map(|&group| Some((group, group.estimate(HIT_RATIO)?.mean)));
    let mut rated: Vec<_> = rated.collect();
    rated.sort_by(|a, b| b.1.total_cmp(&a.1));
    rated
}
