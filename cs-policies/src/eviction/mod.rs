//! The built-in eviction policies, one to a file.

use crate::{Registry, Slot};

mod fifo;
mod lru;

/// What a policy answers if it is asked for a victim while empty, which a store never does.
const NO_VICTIM: Slot = Slot(u32::MAX);

/// In the order that `pitstop policies` lists them.
pub(crate) const BUILTIN: &[fn(&mut Registry)] = &[lru::register, fifo::register];
