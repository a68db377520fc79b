//! TCP's congestion control: slow start, AIMD, and a timeout from the round-trip times.

use std::time::Duration;

pub(super) const LEAST_TIMEOUT: Duration = Duration::from_millis(200);
const FIRST_TIMEOUT: Duration = Duration::from_secs(1);
const LEAST_SIZE: f64 = 2.0;
/// Full segments of this number still fit a router's send queue.
const MOST_SIZE: f64 = 400.0;

pub(super) struct Window {
    size: f64,
    threshold: f64,
    /// Trouble with earlier segments has been answered already.
    recovery_point: u64,
    /// The smoothed round-trip time and its variation.
    round_trip: Option<(Duration, Duration)>,
    /// The timeout until there is a round-trip time.
    first_timeout: Duration,
}

impl Default for Window {
    fn default() -> Self {
        Self {
            size: LEAST_SIZE,
            threshold: MOST_SIZE,
            recovery_point: 0,
            round_trip: None,
            first_timeout: FIRST_TIMEOUT,
        }
    }
}

impl Window {
    pub(super) fn size(&self) -> usize {
        self.size as usize
    }

    pub(super) fn grow(&mut self) {
        let step = if self.size < self.threshold { 1.0 } else { 1.0 / self.size };
        self.size = (self.size + step).min(MOST_SIZE);
    }

    /// Halves it for a loss or a mark on `segment`, but once a round trip at most.
    pub(super) fn shrink(&mut self, segment: u64, next_to_ask: u64) {
        if segment >= self.recovery_point {
            self.size = (self.size / 2.0).max(LEAST_SIZE);
            (self.threshold, self.recovery_point) = (self.size, next_to_ask);
        }
    }

    pub(super) fn measure(&mut self, sample: Duration) {
        self.round_trip = Some(self.round_trip.map_or((sample, sample / 2), |(mean, spread)| {
            ((mean * 7 + sample) / 8, (spread * 3 + mean.abs_diff(sample)) / 4)
        }));
    }

    /// After a retransmission it is unknown which Interest was answered. But where only a backup
    /// route works, every segment needs one, and a prompt answer is all that there is to go by.
    pub(super) fn guess(&mut self, since_retransmission: Duration) {
        let is_prompt = since_retransmission < LEAST_TIMEOUT / 2;
        self.first_timeout = if is_prompt { LEAST_TIMEOUT } else { FIRST_TIMEOUT };
    }

    /// How long to wait for an Interest that has been sent again so often.
    pub(super) fn timeout(&self, retries: u32) -> Duration {
        let base = self.round_trip.map_or(self.first_timeout, |(mean, spread)| mean + 4 * spread);
        base.max(LEAST_TIMEOUT).saturating_mul(1 << retries.min(20))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_of_losses_halves_it_once_and_ends_slow_start() {
        let mut window = Window::default();
        (0..30).for_each(|_| window.grow());
        (30..40).for_each(|lost| window.shrink(lost, 62));
        assert_eq!(window.size(), 16);
        (0..17).for_each(|_| window.grow());
        assert_eq!(window.size(), 17);
        window.shrink(62, 80);
        assert_eq!(window.size(), 8);
    }
}
