//! The whole `pitstop` command line, with one more strategy.
//!
//! `cargo run --release --example own_strategy -- run`, and then `pitstop ctl strategy set / sticky`

use std::process::ExitCode;
use std::time::Duration;

use pitstop::FaceId;
use pitstop::strategy::{Parameters, Pending, Strategies, Strategy};

/// Asks the next hop that answered last, and all the others if that one takes too long.
struct Sticky {
    patience: Duration,
}

impl Sticky {
    fn new(parameters: &mut Parameters<'_>) -> Result<Self, String> {
        Ok(Self { patience: parameters.millis("patience", 100, 1)? })
    }
}

impl Strategy for Sticky {
    type Measurements = Option<FaceId>;

    fn on_interest(&self, pending: &mut Pending<'_>, last: &mut Option<FaceId>) {
        match pending.next_hops().iter().find(|hop| Some(hop.face) == *last) {
            Some(hop) if !pending.is_forwarded() => {
                pending.send(hop.face);
                pending.set_timer(self.patience);
            }
            _ => self.on_timer(pending, last),
        }
    }

    fn on_timer(&self, pending: &mut Pending<'_>, _: &mut Option<FaceId>) {
        for hop in pending.next_hops() {
            if pending.upstream(hop.face).is_none() {
                pending.send(hop.face);
            }
        }
    }

    fn on_data(&self, _: &Pending<'_>, face: FaceId, last: &mut Option<FaceId>) {
        *last = Some(face);
    }
}

fn main() -> ExitCode {
    let mut strategies = Strategies::default();
    strategies.add("sticky", 1, Sticky::new);
    pitstop::main_with_strategies(pitstop::cs::Registry::builtin(), strategies)
}
