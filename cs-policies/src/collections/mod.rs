//! The containers that policies are built from. Each grows with its contents, and no
//! operation on one visits more than a small part of it.

mod bag;
mod heap;
mod index;
mod key_list;
mod list;
mod ranking;

use crate::Slot;

pub(crate) use bag::Bag;
pub(crate) use index::Index;
pub(crate) use key_list::KeyList;
pub(crate) use list::{Links, List};
pub(crate) use ranking::{Cohort, Ranking, Ranks, SMALL_SCORES, score_of};

/// For loading early: it costs less to load the first slot in vain than to mispredict a branch.
#[inline]
pub(crate) fn or_first(slot: Option<Slot>) -> Slot {
    slot.unwrap_or(Slot(0))
}

/// Sets `items[index]`, growing `items` to reach it.
#[inline]
pub(crate) fn put<T: Clone>(items: &mut Vec<T>, index: usize, value: T) {
    match items.get_mut(index) {
        Some(item) => *item = value,
        None => grow(items, index + 1, value),
    }
}

/// Lengthens `items` without ever copying more than a few megabytes.
///
/// glibc may copy a block of up to 32 MiB to grow it, which stops forwarding for tens of
/// milliseconds, but it remaps a larger one. So a table skips the sizes between. Pages that it has
/// not reached take no memory.
#[inline]
pub(crate) fn grow<T: Clone>(items: &mut Vec<T>, len: usize, value: T) {
    let size = size_of::<T>().max(1);
    if len > items.capacity() && items.capacity() * size >= 1 << 20 {
        // Where address space is limited, ordinary growth may still succeed.
        let _ = items.try_reserve(((33 << 20) / size).saturating_sub(items.len()));
    }
    items.resize(len, value);
}
