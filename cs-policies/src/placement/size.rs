//! Admission by size: no router keeps content above a limit.

use crate::{About, Candidate, Parameter, Path, Placement, Registry};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("size", "Every router keeps a copy of content up to a size")
        .source("Abrams et al., Caching Proxies: Limitations and Potentials")
        .parameter(Parameter::size("max", 1 << 20, "The largest that is kept"))
        .caveat(|_, around| {
            let cause = "the placement size keeps everything or nothing where all sizes are equal";
            (!around.sizes_differ).then(|| cause.to_owned())
        });
    registry.add_placement(about, |setup| UpTo(setup.integer("max")));
}

struct UpTo(u64);

impl Placement for UpTo {
    fn keep(&mut self, candidate: &Candidate<'_>, _: &Path, _: bool) -> bool {
        candidate.size <= self.0
    }

    fn needs_path(&self) -> bool {
        false
    }
}
