//! Capacities for a replay that names none.

use anyhow::ensure;
use pitstop_client::Cancel;
use pitstop_cs::Capacity;

use super::plan::Plan;
use crate::results::{listed, rounded};
use crate::selection::sorted_once;
use crate::trace::{Distinct, Trace};

/// Of the distinct content, in per cent.
const SHARES: [u64; 4] = [1, 3, 10, 30];
/// So that the caches of every policy together stay within a replay's limit on entries.
const MOST_OBJECTS: u64 = 2_000_000;

/// The capacities, in bytes if sizes differ, and a sentence on how they came about.
pub(super) fn capacities(
    mut trace: Trace,
    plan: &Plan,
    cancel: &Cancel,
) -> anyhow::Result<(Vec<Capacity>, String)> {
    let mut objects = Distinct::default();
    while plan.limit.is_none_or(|limit| trace.summary().requests < limit)
        && let Some(record) = trace.next_record()?
    {
        ensure!(!cancel.is_cancelled(), "cancelled");
        objects.add(record.key_hash, record.size);
    }
    let in_bytes = trace.summary().sizes_differ();
    let (unit, noun): (fn(_) -> _, _) =
        if in_bytes { (Capacity::Bytes, "bytes") } else { (Capacity::Entries, "objects") };
    let weight = |size: Option<u64>| unit(0).weight(size.or(plan.default_size).unwrap_or(1));
    let about = if objects.scale() > 1 { "roughly " } else { "" };
    let count = objects.held() as u64 * objects.scale();
    let mut weights: Vec<_> = objects.into_values().into_iter().map(weight).collect();
    weights.sort_unstable();

    let all = weights.iter().map(|&weight| u128::from(weight)).sum::<u128>();
    let footprint = all * u128::from(count.min(MOST_OBJECTS)) / weights.len().max(1) as u128;
    let footprint = footprint.min(Capacity::MAX_BYTES.into());
    let least = weights.get(weights.len() / 2).copied().unwrap_or(1);
    let share = |percent| rounded((footprint * u128::from(percent) / 100) as u64, 2).max(least);
    let whole = match count > MOST_OBJECTS {
        true => format!("what {MOST_OBJECTS} of the trace's objects take"),
        false => format!("the trace's {about}{footprint} distinct {noun}"),
    };
    let note = format!(
        "The capacities are {} of {whole}, and at least one usual object. --capacity sets others.",
        listed(SHARES.map(|percent| format!("{percent}%")), SHARES.len())
    );
    Ok((sorted_once(SHARES.into_iter().map(share).map(unit)), note))
}
