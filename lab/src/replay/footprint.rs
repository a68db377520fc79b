//! Capacities that depend on how much distinct content a trace has.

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

/// In bytes if sizes differ, else in entries.
pub(super) struct Footprint {
    in_bytes: bool,
    objects: u64,
    is_estimate: bool,
    /// Of each object, or of a sample of them, in order.
    weights: Vec<u64>,
}

impl Footprint {
    pub(super) fn measure(mut trace: Trace, plan: &Plan, cancel: &Cancel) -> anyhow::Result<Self> {
        let mut objects = Distinct::default();
        while plan.limit.is_none_or(|limit| trace.summary().requests < limit)
            && let Some(record) = trace.next_record()?
        {
            ensure!(!cancel.is_cancelled(), "cancelled");
            objects.add(record.key_hash, record.size);
        }
        let in_bytes = trace.summary().sizes_differ();
        let weight = |size: Option<u64>| size.or(plan.default_size).filter(|_| in_bytes);
        let (held, scale) = (objects.held() as u64, objects.scale());
        let sizes = objects.into_values().into_iter();
        let mut weights: Vec<_> = sizes.map(|size| weight(size).unwrap_or(1)).collect();
        weights.sort_unstable();
        Ok(Self { in_bytes, objects: held * scale, is_estimate: scale > 1, weights })
    }

    /// The capacities of a replay that names none, and a sentence on how they came about.
    pub(super) fn usual_capacities(&self) -> (Vec<Capacity>, String) {
        let whole = u128::from(self.weight_of(self.objects.min(MOST_OBJECTS)));
        let least = self.weights.get(self.weights.len() / 2).copied().unwrap_or(1);
        let share = |percent| rounded((whole * u128::from(percent) / 100) as u64, 2).max(least);
        let whole = match self.objects > MOST_OBJECTS {
            true => format!("what {MOST_OBJECTS} of the trace's objects take"),
            false => self.describe(),
        };
        let note = format!(
            "The capacities are {} of {whole}, and at least one usual object. --capacity sets others.",
            listed(SHARES.map(|percent| format!("{percent}%")), SHARES.len())
        );
        (sorted_once(SHARES.into_iter().map(|percent| self.capacity(share(percent)))), note)
    }

    pub(super) fn share(&self, percent: f64) -> Capacity {
        self.capacity((self.weight_of(self.objects) as f64 * percent / 100.0).round() as u64)
    }

    pub(super) fn describe(&self) -> String {
        let about = if self.is_estimate { "roughly " } else { "" };
        let noun = if self.in_bytes { "bytes" } else { "objects" };
        format!("the trace's {about}{} distinct {noun}", self.weight_of(self.objects))
    }

    fn weight_of(&self, objects: u64) -> u64 {
        let all = self.weights.iter().map(|&weight| u128::from(weight)).sum::<u128>();
        let weight = all * u128::from(objects) / self.weights.len().max(1) as u128;
        weight.min(Capacity::MAX_BYTES.into()) as u64
    }

    fn capacity(&self, number: u64) -> Capacity {
        match self.in_bytes {
            true => Capacity::Bytes(number.min(Capacity::MAX_BYTES)),
            false => Capacity::Entries(number.min(Capacity::MAX_ENTRIES)),
        }
    }
}
