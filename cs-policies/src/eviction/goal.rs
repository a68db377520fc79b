//! What a policy that weighs sizes is to get the most of.

use crate::registry::Given;
use crate::{Capacity, Parameter, Setup, Surroundings};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Hits,
    Bytes,
}

impl Goal {
    pub(super) const NAME: &'static str = "goal";

    pub(super) fn parameter() -> Parameter {
        Parameter::choice(Self::NAME, &["hits", "bytes"], "Whether to aim at hits or at bytes hit")
    }

    pub(super) fn caveat(given: &Given<'_>, around: &Surroundings) -> Option<String> {
        given.in_vain(&[Self::NAME], "where all sizes are equal").filter(|_| !around.sizes_differ)
    }

    pub(super) fn of(setup: &Setup<'_>) -> Self {
        if setup.choice(Self::NAME) == "bytes" { Self::Bytes } else { Self::Hits }
    }

    /// What a hit on `size` bytes gains, for each unit of `capacity` that they take.
    #[inline]
    pub(super) fn gain_per_weight(self, capacity: Capacity, size: u64) -> f32 {
        let gain = if self == Self::Bytes { size } else { 1 };
        gain as f32 / capacity.weight(size) as f32
    }
}
