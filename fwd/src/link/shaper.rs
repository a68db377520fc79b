//! Delay, loss and bandwidth on one direction of a link, the same live and simulated.

use std::time::Duration;

use pitstop_cs::Time;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::engine::DropReason;

/// Bytes that may wait for a link of limited bandwidth.
const MAX_BACKLOG: u64 = 1 << 20;

/// What a link does to frames. The default does nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Shaping {
    pub delay: Duration,
    /// The chance of losing a frame, from 0 to 1.
    pub loss: f64,
    /// Bits a second.
    pub bandwidth: Option<u64>,
}

pub(super) struct Shaper {
    pub(super) shaping: Shaping,
    rng: Pcg64Mcg,
    busy_until: Time,
    /// The bandwidth that `busy_until` was worked out for.
    busy_rate: u64,
}

impl Shaper {
    pub(super) fn new(shaping: Shaping, seed: u64) -> Self {
        Self { shaping, rng: Pcg64Mcg::seed_from_u64(seed), busy_until: Time(0), busy_rate: 0 }
    }

    /// Bytes that wait to be put on the link.
    #[inline]
    pub(super) fn backlog(&self, now: Time) -> u64 {
        if self.busy_until <= now || self.shaping.bandwidth.is_none() {
            return 0;
        }
        (self.busy_until.since(now).as_secs_f64() * self.busy_rate as f64 / 8.0) as u64
    }

    /// When a frame of `size` bytes that is sent now reaches the far end.
    #[inline]
    pub(super) fn admit(&mut self, now: Time, size: usize) -> Result<Time, DropReason> {
        let mut sent = now;
        if let Some(rate) = self.shaping.bandwidth {
            let backlog = self.backlog(now);
            let time_for = |bytes: u64| Duration::from_nanos(bytes * 8_000_000_000 / rate.max(1));
            if rate != self.busy_rate {
                // The same bytes wait, but for another time.
                (self.busy_until, self.busy_rate) = (now + time_for(backlog), rate);
            }
            if backlog + size as u64 > MAX_BACKLOG {
                return Err(DropReason::QueueFull);
            }
            sent = self.busy_until.max(now) + time_for(size as u64);
            self.busy_until = sent;
        }
        if self.shaping.loss > 0.0 && self.rng.random::<f64>() < self.shaping.loss {
            return Err(DropReason::LinkLoss);
        }
        Ok(sent + self.shaping.delay)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_queue_for_the_bandwidth_and_then_travel() {
        let delay = Duration::from_millis(10);
        let mut link = Shaper::new(Shaping { delay, loss: 0.0, bandwidth: Some(8_000_000) }, 1);
        assert_eq!(link.admit(Time(0), 1000), Ok(Time(11_000_000)));
        assert_eq!(link.admit(Time(0), 1000), Ok(Time(12_000_000)));
        let refused = (0..2000).find_map(|_| link.admit(Time(0), 1000).err());
        assert_eq!(refused, Some(DropReason::QueueFull));
    }

    #[test]
    fn the_share_lost_is_the_one_set() {
        let mut link = Shaper::new(Shaping { loss: 0.2, ..Shaping::default() }, 1);
        let lost = (0..10_000).filter(|_| link.admit(Time(0), 100).is_err()).count();
        assert!((1850..2150).contains(&lost), "{lost}");
    }

    #[test]
    fn a_new_bandwidth_finds_the_same_bytes_waiting() {
        for (rate, nanos) in [(8_000_000_000, 126_000), (8000, 126_000_000_000)] {
            let mut link =
                Shaper::new(Shaping { bandwidth: Some(1_000_000), ..Shaping::default() }, 1);
            link.admit(Time(0), 125_000).unwrap();
            link.shaping.bandwidth = Some(rate);
            assert_eq!(link.backlog(Time(0)), 125_000);
            assert_eq!(link.admit(Time(0), 1000), Ok(Time(nanos)));
        }
    }
}
