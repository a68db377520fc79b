//! LRU's stack (Mattson, Gecsei, Slutz and Traiger, "Evaluation techniques for storage
//! hierarchies"): a request hits in every cache that is as large as its depth.
//!
//! Each object sits in the slot of its latest request, and a Fenwick tree sums the slots after it.

const NOWHERE: u32 = u32::MAX;
const LEAST_SLOTS: usize = 1024;

/// Of an object and all that were used since.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Depth {
    pub(super) entries: u64,
    /// Modulo 2^64.
    pub(super) bytes: u64,
}

impl Depth {
    fn plus(self, other: Self) -> Self {
        let entries = self.entries.wrapping_add(other.entries);
        Self { entries, bytes: self.bytes.wrapping_add(other.bytes) }
    }

    fn negated(self) -> Self {
        Self { entries: self.entries.wrapping_neg(), bytes: self.bytes.wrapping_neg() }
    }
}

#[derive(Default)]
pub(super) struct Stack {
    /// By object: its slot, and the size that it has there.
    places: Vec<(u32, u64)>,
    /// By slot: the object that was put there.
    owners: Vec<u32>,
    tree: Vec<Depth>,
    all: Depth,
}

impl Stack {
    pub(super) fn holds(&self, object: u32) -> bool {
        self.places.get(object as usize).is_some_and(|&(slot, _)| slot != NOWHERE)
    }

    /// Moves an object to the top, and gives the depth that it had.
    pub(super) fn touch(&mut self, object: u32, size: u64) -> Option<Depth> {
        if self.owners.len() == self.tree.len() {
            self.pack();
        }
        self.places.resize(self.places.len().max(object as usize + 1), (NOWHERE, 0));
        let top = self.owners.len();
        let (slot, old_size) =
            std::mem::replace(&mut self.places[object as usize], (top as u32, size));
        let depth = (slot != NOWHERE).then(|| {
            let depth = self.all.plus(self.before(slot as usize).negated());
            self.add(slot as usize, Depth { entries: 1, bytes: old_size }.negated());
            depth
        });
        self.owners.push(object);
        self.add(top, Depth { entries: 1, bytes: size });
        depth
    }

    fn before(&self, mut end: usize) -> Depth {
        let mut sum = Depth::default();
        while end > 0 {
            sum = sum.plus(self.tree[end - 1]);
            end &= end - 1;
        }
        sum
    }

    fn add(&mut self, mut slot: usize, change: Depth) {
        self.all = self.all.plus(change);
        while let Some(node) = self.tree.get_mut(slot) {
            *node = node.plus(change);
            slot |= slot + 1;
        }
    }

    /// Closes the gaps, so that memory follows the objects and not the requests.
    fn pack(&mut self) {
        let mut slots = 0..;
        self.owners.retain(|&object| Some(self.places[object as usize].0) == slots.next());
        self.tree.clear();
        for (slot, &object) in (0..).zip(&self.owners) {
            self.places[object as usize].0 = slot;
            self.tree.push(Depth { entries: 1, bytes: self.places[object as usize].1 });
        }
        self.tree.resize((2 * self.owners.len()).max(LEAST_SLOTS), Depth::default());
        for slot in 0..self.tree.len() {
            let node = self.tree[slot];
            if let Some(parent) = self.tree.get_mut(slot | (slot + 1)) {
                *parent = parent.plus(node);
            }
        }
    }
}
