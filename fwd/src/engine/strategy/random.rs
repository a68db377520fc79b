//! Random: one next hop drawn for each Interest, with no suppression.

use rand::seq::IndexedRandom;

use super::{FaceList, Forwarding, Strategy};

pub(super) struct Random;

impl Strategy for Random {
    fn choose(&self, Forwarding { eligible, rng, .. }: Forwarding<'_>) -> FaceList {
        eligible.choose(rng).copied().into_iter().collect()
    }
}
