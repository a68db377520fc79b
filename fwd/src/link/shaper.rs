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
}

impl Shaper {
    pub(super) fn new(shaping: Shaping, seed: u64) -> Self {
        Self { shaping, rng: Pcg64Mcg::seed_from_u64(seed), busy_until: Time(0) }
    }

    /// Bytes that wait to be put on the link.
    #[inline]
    pub(super) fn backlog(&self, now: Time) -> u64 {
        let waiting = |rate| self.busy_until.since(now).as_secs_f64() * rate as f64 / 8.0;
        self.shaping.bandwidth.map_or(0, |rate| waiting(rate) as u64)
    }

    /// When a frame of `size` bytes that is sent now reaches the far end.
    #[inline]
    pub(super) fn admit(&mut self, now: Time, size: usize) -> Result<Time, DropReason> {
        let mut sent = now;
        if let Some(rate) = self.shaping.bandwidth {
            if self.backlog(now) + size as u64 > MAX_BACKLOG {
                return Err(DropReason::QueueFull);
            }
            let nanos = size as u64 * 8_000_000_000 / rate.max(1);
            sent = self.busy_until.max(now) + Duration::from_nanos(nanos);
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
}
