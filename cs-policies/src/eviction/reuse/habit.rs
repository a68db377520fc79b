//! How a name has been requested, and the class that this puts it in.

/// Classes of the count of requests: 1, 2, 3 to 5, 6 to 11, and so on.
pub(super) const COUNTS: usize = 8;
/// Classes of the mean gap between requests, each eight times as long as the one before.
pub(super) const GAPS: usize = 12;

/// The least weight of the latest gap in the mean.
const SMOOTHING: f32 = 0.1;
/// A gap of this many requests for each entry held halves the count.
const FADE: f32 = 100.0;

#[derive(Clone, Copy)]
pub(super) struct Habit {
    /// The store's count of requests at the latest one. It wraps.
    pub(super) used: u32,
    count: f32,
    /// 0 until there has been one.
    mean_gap: f32,
    pub(super) class: u8,
}

impl Habit {
    #[inline]
    pub(super) fn new(now: u32, requests: u32) -> Self {
        Self { used: now, count: requests as f32, mean_gap: 0.0, class: 0 }.classed(requests > 1)
    }

    #[inline]
    pub(super) fn age(&self, now: u32) -> u32 {
        now.wrapping_sub(self.used)
    }

    #[inline]
    pub(super) fn after_request(self, now: u32, held: usize) -> Self {
        let gap = self.age(now).max(1) as f32;
        let weight = if self.mean_gap == 0.0 { 1.0 } else { self.count.recip().max(SMOOTHING) };
        let horizon = FADE * held.max(1) as f32;
        let count = 1.0 + self.count * horizon / (horizon + gap);
        let mean_gap = self.mean_gap + weight * (gap - self.mean_gap);
        Self { used: now, count, mean_gap, ..self }.classed(true)
    }

    #[inline]
    fn classed(self, has_returned: bool) -> Self {
        let doublings = |number: f32| (number.to_bits() >> 23).saturating_sub(127) as usize;
        let count =
            doublings(self.count * std::f32::consts::SQRT_2).clamp(has_returned.into(), COUNTS - 1);
        let gap = (doublings(self.mean_gap) / 3).min(GAPS - 1);
        Self { class: (count * GAPS + gap) as u8, ..self }
    }
}
