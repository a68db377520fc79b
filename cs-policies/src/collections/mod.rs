//! The containers that policies are built from. None allocates ahead of its contents, and no
//! operation on one visits more than a small part of it.

mod heap;
mod index;
mod key_list;
mod list;
mod ranking;

pub(crate) use index::Index;
pub(crate) use key_list::KeyList;
pub(crate) use list::{Links, List};
pub(crate) use ranking::{Cohort, Ranking, Ranks, SMALL_SCORES, score_of};

/// Sets `items[index]`, growing `items` to reach it.
#[inline]
pub(crate) fn put<T: Clone>(items: &mut Vec<T>, index: usize, value: T) {
    match items.get_mut(index) {
        Some(item) => *item = value,
        None => items.resize(index + 1, value),
    }
}
