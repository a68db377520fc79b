//! How much of the traffic is for objects that no cache of a capacity can hold.

use pitstop_cs::Capacity;

use super::{Results, add_once};

/// Each pair is what is too large, and all.
#[derive(Clone, Copy, Default)]
pub(crate) struct Fit {
    count: (u64, u64),
    bytes: (u128, u128),
}

impl Fit {
    /// Counts a request, or an object.
    #[inline]
    pub(crate) fn add(&mut self, size: u64, fits: bool) {
        self.add_many(size, fits, 1);
    }

    #[inline]
    pub(crate) fn add_many(&mut self, size: u64, fits: bool, count: u64) {
        let bytes = u128::from(size) * u128::from(count);
        self.count.1 += count;
        self.bytes.1 += bytes;
        if !fits {
            self.count.0 += count;
            self.bytes.0 += bytes;
        }
    }

    fn share(self) -> f64 {
        self.count.0 as f64 / self.count.1.max(1) as f64
    }

    /// Tells `results` if most of these requests, of the distinct `objects` or of the bytes do
    /// not fit. A capacity of 0 is meant to hold nothing.
    pub(crate) fn report(self, capacity: Capacity, objects: Option<Fit>, results: &mut Results) {
        let (objects, bytes) = (objects.unwrap_or_default(), self.bytes);
        let (lines, share, what) = if capacity.limit() == 0 {
            return;
        } else if objects.share() > 0.5 {
            (&mut results.cautions, objects.share(), "of the objects are")
        } else if self.share() > 0.5 {
            (&mut results.cautions, self.share(), "of the requests are for objects that are")
        } else if 2 * bytes.0 > bytes.1 {
            let share = bytes.0 as f64 / bytes.1 as f64;
            (&mut results.notes, share, "of the bytes requested are in objects that are")
        } else {
            return;
        };
        let percent = (share * 100.0).floor();
        add_once(lines, [format!("At capacity {capacity}, {percent}% {what} too large to fit.")]);
    }
}
