//! The distinct faces that asked for each name, in four bytes a name for all but busy ones.

use slab::Slab;

use crate::collections::KeyList;
use crate::{Face, Key};

/// A face that has been silent while this many others asked counts as new when it returns.
const MAX_KNOWN_FACES: usize = 65_536;
/// A name's count of faces stops here.
const MAX_FACES_PER_NAME: usize = 1024;

const PAYLOAD_BITS: u32 = 30;
const PAYLOAD: u32 = (1 << PAYLOAD_BITS) - 1;
/// The payload has a bit for each of the first faces seen.
const BITS: u32 = 0;
/// The payload is the number of the only face.
const ONE: u32 = 1 << PAYLOAD_BITS;
/// The payload is the position of a sorted list of numbers.
const LISTED: u32 = 2 << PAYLOAD_BITS;

/// A handle into [`FaceSets`]; the default is the empty set.
#[derive(Clone, Copy, Default)]
pub(super) struct FaceSet(u32);

impl FaceSet {
    #[inline]
    fn parts(self) -> (u32, u32) {
        (self.0 & !PAYLOAD, self.0 & PAYLOAD)
    }
}

/// Numbers faces in order of appearance, so that their own values never matter.
#[derive(Default)]
pub(super) struct FaceSets {
    numbers: KeyList<u32>,
    next_number: u32,
    latest: Option<(Face, u32)>,
    lists: Slab<Vec<u32>>,
}

impl FaceSets {
    #[inline]
    fn number(&mut self, face: Face) -> u32 {
        if let Some((_, number)) = self.latest.filter(|&(latest, _)| latest == face) {
            return number;
        }
        let number = *self.numbers.touch_or(Key(face.0), self.next_number);
        if number == self.next_number {
            self.next_number = (number + 1) & PAYLOAD;
            self.numbers.trim(MAX_KNOWN_FACES);
        }
        self.latest = Some((face, number));
        number
    }

    #[inline]
    pub(super) fn add(&mut self, set: &mut FaceSet, face: Face) {
        let number = self.number(face);
        match set.parts() {
            (BITS, _) if number < PAYLOAD_BITS => set.0 |= 1 << number,
            (BITS, 0) => set.0 = ONE | number,
            (BITS, bits) => {
                let earlier = (0..PAYLOAD_BITS).filter(|bit| bits >> bit & 1 == 1);
                self.list(set, earlier.chain([number]).collect());
            }
            (ONE, only) if only == number => {}
            (ONE, only) => self.list(set, vec![only.min(number), only.max(number)]),
            (_, position) => {
                let list = &mut self.lists[position as usize];
                if let (Err(at), ..MAX_FACES_PER_NAME) = (list.binary_search(&number), list.len()) {
                    list.insert(at, number);
                }
            }
        }
    }

    fn list(&mut self, set: &mut FaceSet, numbers: Vec<u32>) {
        if self.lists.len() <= PAYLOAD as usize {
            set.0 = LISTED | self.lists.insert(numbers) as u32;
        }
    }

    #[inline]
    pub(super) fn len(&self, set: FaceSet) -> u64 {
        match set.parts() {
            (BITS, bits) => bits.count_ones().into(),
            (ONE, _) => 1,
            (_, position) => self.lists[position as usize].len() as u64,
        }
    }

    #[inline]
    pub(super) fn release(&mut self, set: FaceSet) {
        if let (LISTED, position) = set.parts() {
            self.lists.remove(position as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn every_form_of_set_counts_distinct_faces(
            adds in prop::collection::vec((0..40usize, 0..70u64), 0..200),
        ) {
            let mut sets = FaceSets::default();
            let mut names = vec![(FaceSet::default(), HashSet::new()); 40];
            for (name, face) in adds {
                let (set, plain) = &mut names[name];
                sets.add(set, Face(face));
                plain.insert(face);
                prop_assert_eq!(sets.len(*set), plain.len() as u64);
            }
            names.iter().for_each(|(set, _)| sets.release(*set));
            prop_assert!(sets.lists.is_empty());
        }
    }

    #[test]
    fn faces_without_end_take_bounded_room() {
        let (mut sets, mut set) = (FaceSets::default(), FaceSet::default());
        (0..70_000).for_each(|face| sets.add(&mut set, Face(face)));
        assert_eq!((sets.len(set), sets.numbers.len()), (1024, MAX_KNOWN_FACES));
    }
}
