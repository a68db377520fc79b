//! One cache between the node that answered and the consumer keeps a copy, each as likely as the
//! next: all bid a random number. Icarus has it as RAND_CHOICE.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{About, Candidate, Key, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about =
        About::new("random-choice", "One cache on the path, chosen at random, keeps a copy")
            .caveat(|_, around| super::needless_alone("random-choice", around));
    registry.add_placement(about, |setup| Lottery(Pcg64Mcg::seed_from_u64(setup.seed)));
}

struct Lottery(Pcg64Mcg);

impl Placement for Lottery {
    /// Routers in a line that have one seed would otherwise draw alike, and always tie.
    fn bid(&mut self, _: Key, distance: u32) -> Option<f64> {
        Some(Pcg64Mcg::seed_from_u64(self.0.random::<u64>() ^ u64::from(distance)).random())
    }

    fn keep(&mut self, _: &Candidate<'_>, path: &Path, _: bool) -> bool {
        path.won_bid
    }
}
