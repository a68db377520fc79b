//! What strategies remember of each route.

use std::any::Any;

use foldhash::HashMap;
use pitstop_cs::Time;
use slab::Slab;

use super::deadlines::Deadlines;

/// The serial numbers of a strategy choice and of a FIB entry.
pub(crate) type Subject = (u64, u64);
pub(crate) type Measured = Box<dyn Any + Send>;

pub(crate) struct Measurements {
    pub(crate) limit: usize,
    positions: HashMap<Subject, u32>,
    entries: Slab<(Subject, Measured)>,
    expiries: Deadlines,
}

impl Measurements {
    pub(crate) fn new(limit: usize) -> Self {
        let (positions, entries, expiries) = Default::default();
        Self { limit, positions, entries, expiries }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The measurements of `subject`, which then last until `expiry`. At the limit, new ones
    /// take the place of those that would expire first.
    pub(crate) fn renew(
        &mut self,
        subject: Subject,
        expiry: Time,
        new: impl FnOnce() -> Measured,
    ) -> &mut (dyn Any + Send) {
        let position = match self.positions.get(&subject) {
            Some(&position) => {
                self.expiries.change(position, expiry);
                position
            }
            None => {
                while self.len() >= self.limit && self.remove_earliest() {}
                let position = self.entries.insert((subject, new())) as u32;
                self.positions.insert(subject, position);
                self.expiries.insert(position, expiry);
                position
            }
        };
        &mut *self.entries[position as usize].1
    }

    #[inline]
    pub(crate) fn next_expiry(&self) -> Option<Time> {
        self.expiries.earliest().map(|(expiry, _)| expiry)
    }

    /// False if there was none.
    pub(crate) fn remove_earliest(&mut self) -> bool {
        let Some((_, position)) = self.expiries.earliest() else { return false };
        self.expiries.remove(position);
        let (subject, _) = self.entries.remove(position as usize);
        self.positions.remove(&subject);
        true
    }
}
