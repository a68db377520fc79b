//! Keeps strangers from filling the log.

use std::time::Duration;

use pitstop_cs::Time;

const LINES: u32 = 20;
const PERIOD: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct LogLimit {
    period_end: Time,
    logged: u32,
    suppressed: u64,
}

impl LogLimit {
    /// Whether a line may be logged now.
    pub(super) fn allows(&mut self, now: Time) -> bool {
        if now >= self.period_end {
            if self.suppressed > 0 {
                tracing::warn!("{} lines were left out of the log", self.suppressed);
            }
            *self = Self { period_end: now + PERIOD, logged: 0, suppressed: 0 };
        }
        let allowed = self.logged < LINES;
        self.logged += u32::from(allowed);
        self.suppressed += u64::from(!allowed);
        allowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_cut_off_until_the_next_period() {
        let mut limit = LogLimit::default();
        assert_eq!((0..1000).filter(|_| limit.allows(Time(5))).count(), LINES as usize);
        assert!(limit.allows(Time(5) + PERIOD));
    }
}
