//! Exponential suppression of retransmissions, which is all the aggregation that NFD has.

use pitstop_cs::Time;

use super::parameters::Parameters;
use super::pending::Pending;
use crate::engine::FaceId;

/// Holds back an Interest that repeats a pending one too soon.
pub struct Suppression {
    initial_ms: f64,
    max_ms: f64,
    multiplier: f64,
}

impl Suppression {
    pub(crate) const DEFAULT: Self = Self { initial_ms: 10.0, max_ms: 250.0, multiplier: 2.0 };

    /// Reads `retx-suppression-initial`, `-max` and `-multiplier`.
    pub fn new(parameters: &mut Parameters<'_>) -> Result<Self, String> {
        let usual = Self::DEFAULT;
        let initial_ms = parameters.number("retx-suppression-initial", usual.initial_ms, 1.0)?;
        let max_ms = parameters.number("retx-suppression-max", usual.max_ms, 1.0)?;
        let multiplier = parameters.number("retx-suppression-multiplier", usual.multiplier, 1.0)?;
        if max_ms < initial_ms {
            return Err("retx-suppression-max is below retx-suppression-initial".to_owned());
        }
        Ok(Self { initial_ms, max_ms, multiplier })
    }

    /// Whether it is too soon to send the Interest anywhere.
    #[inline]
    pub fn holds(&self, pending: &Pending<'_>) -> bool {
        let last_send = || pending.upstreams().map(|upstream| upstream.sent).max();
        pending.is_forwarded()
            && last_send().is_some_and(|sent| self.is_early(pending.now(), sent, pending.resends()))
    }

    /// Whether it is too soon to send it to `face`.
    pub fn holds_for(&self, pending: &Pending<'_>, face: FaceId) -> bool {
        let upstream = pending.upstream(face).filter(|upstream| upstream.expiry > pending.now());
        upstream.is_some_and(|up| self.is_early(pending.now(), up.sent, up.resends))
    }

    pub(crate) fn is_early(&self, now: Time, sent: Time, resends: u8) -> bool {
        let interval_ms = (self.initial_ms * self.multiplier.powi(resends.into())).min(self.max_ms);
        (now.since(sent).as_nanos() as f64) < interval_ms * 1e6
    }
}
