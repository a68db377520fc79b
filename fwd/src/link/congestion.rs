//! NFD's congestion marking, a form of CoDel that looks at the queue's length.

use std::time::Duration;

use pitstop_cs::Time;

pub(crate) struct CongestionMarker {
    pub(crate) enabled: bool,
    pub(crate) interval: Duration,
    /// Bytes.
    pub(crate) threshold: u64,
    /// While the queue is long: when the next mark is due, and how many were made.
    episode: Option<(Time, u32)>,
}

impl Default for CongestionMarker {
    fn default() -> Self {
        Self {
            enabled: true,
            interval: Duration::from_millis(100),
            threshold: 65536,
            episode: None,
        }
    }
}

impl CongestionMarker {
    /// Whether the packet that is about to join a queue of `queued` bytes gets a mark.
    #[inline]
    pub(super) fn marks(&mut self, now: Time, queued: u64) -> bool {
        if !self.enabled || queued <= self.threshold {
            self.episode = None;
            return false;
        }
        let (due, marks) = self.episode.get_or_insert((now + self.interval, 0));
        let is_due = now >= *due;
        if is_due {
            *marks = marks.saturating_add(1);
            *due = now + self.interval.div_f64((f64::from(*marks) + 1.0).sqrt());
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_come_faster_while_the_queue_stays_long() {
        let mut marker = CongestionMarker::default();
        let mut marked = |ms: u64, queued| marker.marks(Time(ms * 1_000_000), queued);
        let times: Vec<u64> = (0..240).filter(|&ms| marked(ms, 70_000)).collect();
        assert_eq!(times, [100, 171, 229]);
        assert!(!marked(500, 65_536));
        assert!(!marked(501, 70_000), "a short queue starts the wait anew");
    }
}
