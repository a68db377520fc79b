//! ProbCache: keep a copy with a probability that weighs the cache space left on the path against
//! nearness to the consumer.
//!
//! Psaras, Chai and Pavlou, "Probabilistic In-Network Content Caching for Information-Centric
//! Networks". A router does not know the others' capacities, so it takes them to equal its own.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{About, Candidate, Parameter, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("probcache", "Keeps a copy with a probability set by place on the path")
        .source(
            "Psaras, Chai and Pavlou, Probabilistic In-Network Content Caching for \
             Information-Centric Networks",
        )
        .parameter(Parameter::number(
            "window",
            10.0,
            0.001..=1e6,
            "The target time window, which divides the probability",
        ));
    registry.add_placement(about, |setup| ProbCache {
        window: setup.number("window"),
        random: Pcg64Mcg::seed_from_u64(setup.seed),
    });
}

struct ProbCache {
    window: f64,
    random: Pcg64Mcg,
}

impl Placement for ProbCache {
    fn keep(&mut self, _: &Candidate<'_>, path: &Path, _: bool) -> bool {
        // Both counts include this router.
        let (passed, left) = (f64::from(path.from_source), f64::from(path.to_consumer));
        let times_in = left / self.window;
        let cache_weight = passed / (passed + left - 1.0);
        self.random.random::<f64>() < times_in * cache_weight
    }
}
