//! Gathers the policies of this crate.

use crate::{Registry, eviction, placement};

impl Registry {
    /// Every policy that Pitstop ships.
    pub fn builtin() -> Self {
        let mut registry = Self::empty();
        for register in placement::BUILTIN.iter().chain(eviction::BUILTIN) {
            register(&mut registry);
        }
        registry
    }
}
