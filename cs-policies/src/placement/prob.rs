//! Fixed probability: each router tosses its own coin.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{About, Candidate, Parameter, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("prob", "Each router keeps a copy with a fixed probability")
        .source("Laoutaris, Syntila and Stavrakakis, Meta Algorithms for Hierarchical Web Caches")
        .parameter(Parameter::number("p", 0.5, 0.0..=1.0, "The probability"));
    registry.add_placement(about, |setup| Coin {
        p: setup.number("p"),
        random: Pcg64Mcg::seed_from_u64(setup.seed),
    });
}

struct Coin {
    p: f64,
    random: Pcg64Mcg,
}

impl Placement for Coin {
    fn keep(&mut self, _: &Candidate<'_>, _: &Path, _: bool) -> bool {
        self.random.random::<f64>() < self.p
    }

    fn needs_path(&self) -> bool {
        false
    }
}
