//! Perfect LFU: keep the names with the most requests, counted whether or not they were cached.
//! It is CCEP's replacement where all content is equally far.
//!
//! Breslau et al., "Web Caching and Zipf-like Distributions: Evidence and Implications".

use super::ccep::{Ccep, Distance};
use crate::popularity::Popularity;
use crate::{About, Registry};

pub(super) fn register(registry: &mut Registry) {
    let summary = "Evicts the fewest requests, cached or not, or refuses the newcomer";
    let about = About::new("perfect-lfu", summary)
        .source(
            "Breslau et al., Web Caching and Zipf-like Distributions: Evidence and Implications",
        )
        .parameter(Popularity::parameter());
    registry.add_eviction(about, |setup| Ccep::new(setup, Distance::Ignored));
}
