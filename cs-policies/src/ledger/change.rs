//! Changes of a store's policy and capacity, at once or in steps.

use super::{Ledger, Policies};
use crate::{Capacity, Key, PolicySpec, Slot, Time};

impl Ledger {
    /// Hands every entry to a new policy, least recently used first. Naming the policy that is
    /// in use changes nothing.
    pub fn set_policy(&mut self, spec: &PolicySpec, now: Time) {
        drop(self.begin_change(spec, self.capacity, now, |_| {}));
        self.roster.hand_over_all(now);
    }

    /// Lets the policy evict what no longer fits, then hands the rest to a new policy object.
    pub fn set_capacity(&mut self, capacity: Capacity, now: Time, mut on_evict: impl FnMut(Slot)) {
        self.set_capacity_keyed(capacity, now, |slot, _| on_evict(slot));
    }

    pub(crate) fn set_capacity_keyed(
        &mut self,
        capacity: Capacity,
        now: Time,
        on_evict: impl FnMut(Slot, Key),
    ) {
        drop(self.begin_keyed(&self.spec.clone(), capacity, now, on_evict));
        self.roster.hand_over_all(now);
    }

    /// As [`set_capacity`](Self::set_capacity) and [`set_policy`](Self::set_policy), but leaves the
    /// entries to [`hand_over_some`](Self::hand_over_some). The new policy is in charge at once, and
    /// chooses among those that it has. Returns the old one, which can be slow to drop.
    pub fn begin_change(
        &mut self,
        spec: &PolicySpec,
        capacity: Capacity,
        now: Time,
        mut on_evict: impl FnMut(Slot),
    ) -> Box<dyn Send> {
        self.begin_keyed(spec, capacity, now, |slot, _| on_evict(slot))
    }

    /// How many entries the policy has yet to hear of.
    #[inline]
    pub fn awaiting_handover(&self) -> u64 {
        self.roster.waiting()
    }

    /// Does some microseconds' work of a handover. `name_of` is asked if the policy needs names.
    pub fn hand_over_some(&mut self, now: Time, mut name_of: impl FnMut(Slot) -> String) {
        self.roster.hand_over_some(now, &mut name_of);
    }

    fn begin_keyed(
        &mut self,
        spec: &PolicySpec,
        capacity: Capacity,
        now: Time,
        mut on_evict: impl FnMut(Slot, Key),
    ) -> Box<dyn Send> {
        if std::mem::replace(&mut self.spec, spec.clone()) == *spec && capacity == self.capacity {
            return Box::new(());
        }
        let same_unit = std::mem::discriminant(&capacity) == std::mem::discriminant(&self.capacity);
        while let excess @ 1.. = self.load(capacity).saturating_sub(capacity.limit()) {
            let victim = self.evict(None, if same_unit { excess } else { 1 }, now);
            on_evict(victim, self.key(victim));
        }
        self.capacity = capacity;
        Box::new(self.roster.replace_policies(Policies::new(spec, capacity, self.seed)))
    }
}
