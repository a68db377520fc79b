//! The built-in eviction policies, one to a file or folder.

use crate::{Registry, Slot};

mod a2lfu;
mod arc;
mod asc;
mod auto;
mod belady;
mod belady_size;
mod ccep;
mod fifo;
mod goal;
mod greedy_dual;
mod lfu;
mod lhd;
mod lirs;
mod lrfu;
mod lru;
mod lru_genaco;
mod perfect_lfu;
mod pi_crepl;
mod pit_repl;
mod priority_fifo;
mod random;
mod reuse;
mod s3_fifo;
mod scored;
mod segments;
mod sieve;
mod size;
mod slru;
mod two_q;
mod w_tinylfu;
mod w_tinylfu_adaptive;

/// What a policy answers if it is asked for a victim while empty, which a store never does.
const NO_VICTIM: Slot = Slot(u32::MAX);

/// How many entries one eviction may give a second chance. A store of a million entries that
/// have all been hit would otherwise stop forwarding while it visits each.
const MAX_SECOND_CHANCES: usize = 16_384;

/// In the order that `pitstop policies` lists them.
pub(crate) const BUILTIN: &[fn(&mut Registry)] = &[
    pit_repl::register,
    pi_crepl::register,
    a2lfu::register,
    ccep::register,
    asc::register,
    lru_genaco::register,
    lru::register,
    fifo::register,
    priority_fifo::register,
    random::register,
    lfu::register,
    perfect_lfu::register,
    lrfu::register,
    size::register,
    greedy_dual::register,
    slru::register,
    two_q::register,
    lirs::register,
    arc::register,
    sieve::register,
    s3_fifo::register,
    w_tinylfu::register,
    w_tinylfu_adaptive::register,
    lhd::register,
    reuse::register,
    auto::register,
    belady::register,
    belady_size::register,
];
