//! The `cs` and `strategy-choice` commands.

use pitstop_cs::Capacity;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::mgmt::{ControlParameters, Strategy, cs_flag};

use super::{Command, Outcome, done, refusal};
use crate::daemon::router::Router;
use crate::engine::{StrategyChoice, StrategyError};

const MAX_ERASE: u64 = 256;
const MAX_STRATEGY_CHOICES: usize = 4096;

impl Router {
    /// NFD's protocol knows only packets, so a size is given as the packets sure to fit.
    pub(super) fn capacity_in_packets(&self) -> u64 {
        match self.engine.store().ledger().capacity() {
            Capacity::Entries(entries) => entries,
            Capacity::Bytes(bytes) => bytes / MAX_PACKET_SIZE as u64,
        }
    }

    pub(super) fn store_flags(&self) -> u64 {
        let store = self.engine.store();
        u64::from(store.admit) * cs_flag::ADMIT + u64::from(store.serve) * cs_flag::SERVE
    }

    pub(super) fn configure_store(&mut self, command: &Command) -> Outcome {
        command.expect(&[], &["Capacity", "Flags", "Mask"])?;
        if let Some(entries) = command.parameters.capacity {
            let capacity =
                entries.to_string().parse().map_err(|e| refusal(400, &format!("{e}")))?;
            self.change_store(None, Some(capacity));
        }
        let store = self.engine.store_mut();
        store.admit = command.flag(cs_flag::ADMIT).unwrap_or(store.admit);
        store.serve = command.flag(cs_flag::SERVE).unwrap_or(store.serve);
        done(
            ControlParameters::default()
                .capacity(self.capacity_in_packets())
                .flags(self.store_flags()),
        )
    }

    pub(super) fn erase(&mut self, command: &Command) -> Outcome {
        command.expect(&["Name"], &["Count"])?;
        let prefix = command.parameters.name.clone().unwrap_or_default();
        let wanted = command.parameters.count.unwrap_or(u64::MAX);
        if wanted == 0 {
            return Err(refusal(400, "Count must be above 0"));
        }
        let keys = self.engine.store_mut().erase(prefix.view(), wanted.min(MAX_ERASE) as usize);
        let was_capped = wanted > MAX_ERASE && self.engine.store().holds(prefix.view());
        let body = ControlParameters::default().name(prefix).count(keys.len() as u64);
        self.links.tap.tell(move |observer| observer.erase(&keys));
        done(body.capacity(was_capped.then_some(MAX_ERASE)))
    }

    pub(super) fn set_strategy(&mut self, command: &Command) -> Outcome {
        command.expect(&["Name", "Strategy"], &[])?;
        let (prefix, strategy) =
            (command.prefix()?, command.parameters.strategy.clone().unwrap_or_default());
        let choice = StrategyChoice::from_name(&strategy.name).map_err(|error| {
            refusal(
                if matches!(error, StrategyError::Unknown(_)) { 404 } else { 409 },
                &error.to_string(),
            )
        })?;
        if self.engine.strategies().filter(|(other, _)| **other != prefix).count()
            >= MAX_STRATEGY_CHOICES
        {
            return Err(refusal(503, "too many strategy choices"));
        }
        let strategy = Strategy::default().name(choice.name().clone());
        self.engine.set_strategy(&prefix, choice);
        done(ControlParameters::default().name(prefix).strategy(strategy))
    }

    pub(super) fn unset_strategy(&mut self, command: &Command) -> Outcome {
        command.expect(&["Name"], &[])?;
        let prefix = command.parameters.name.clone().unwrap_or_default();
        if prefix.view().is_empty() {
            return Err(refusal(400, "the root must have a strategy"));
        }
        self.engine.unset_strategy(&prefix);
        done(ControlParameters::default().name(prefix))
    }
}
