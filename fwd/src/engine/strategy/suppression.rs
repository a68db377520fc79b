//! Exponential suppression of retransmissions, which is all the aggregation that NFD has.

use std::time::Duration;

use super::Parameter;

pub(super) struct Suppression {
    initial_ms: f64,
    max_ms: f64,
    multiplier: f64,
}

impl Suppression {
    pub(super) fn new(parameters: &[Parameter<'_>]) -> Result<Self, String> {
        let mut chosen = Self { initial_ms: 10.0, max_ms: 250.0, multiplier: 2.0 };
        for &(key, value) in parameters {
            let setting = match key {
                "retx-suppression-initial" => &mut chosen.initial_ms,
                "retx-suppression-max" => &mut chosen.max_ms,
                "retx-suppression-multiplier" => &mut chosen.multiplier,
                _ => {
                    return Err(format!(
                        "unknown parameter {key:?}; allowed: retx-suppression-initial, \
                         retx-suppression-max, retx-suppression-multiplier"
                    ));
                }
            };
            let number = value.parse().ok().filter(|n: &f64| n.is_finite() && *n >= 1.0);
            *setting = number.ok_or_else(|| format!("{key} must be 1 or more, not {value:?}"))?;
        }
        if chosen.max_ms < chosen.initial_ms {
            return Err("retx-suppression-max is below retx-suppression-initial".to_owned());
        }
        Ok(chosen)
    }

    /// Whether a retransmission may pass, given how many have; if so it is counted.
    pub(super) fn lets_pass(&self, since_last_send: Duration, passed: &mut u8) -> bool {
        let interval_ms =
            (self.initial_ms * self.multiplier.powi((*passed).into())).min(self.max_ms);
        let passes = since_last_send.as_nanos() as f64 >= interval_ms * 1e6;
        *passed = passed.saturating_add(passes.into());
        passes
    }
}
