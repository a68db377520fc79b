//! The `cs` and `strategy-choice` commands.

use pitstop_cs::Capacity;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::mgmt::{ControlParameters, Strategy, cs_flag};

use super::command::{Command, Outcome, done, refusal};
use crate::daemon::router::Router;
use crate::engine::StrategyError;

const MAX_ERASE: u64 = 256;
const MAX_STRATEGY_CHOICES: usize = 4096;

/// NFD's protocol knows only packets, so a size is given as the packets sure to fit.
pub(super) fn capacity_in_packets(router: &Router) -> u64 {
    match router.forwarder.engine.store().ledger().capacity() {
        Capacity::Entries(entries) => entries,
        Capacity::Bytes(bytes) => bytes / MAX_PACKET_SIZE as u64,
    }
}

pub(super) fn store_flags(router: &Router) -> u64 {
    let store = router.forwarder.engine.store();
    u64::from(store.admit) * cs_flag::ADMIT + u64::from(store.serve) * cs_flag::SERVE
}

pub(super) fn configure_store(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&[], &["Capacity", "Flags", "Mask"])?;
    if let Some(entries) = command.parameters.capacity {
        let capacity = entries.to_string().parse().map_err(|e| refusal(400, &format!("{e}")))?;
        router.change_store(None, Some(capacity));
    }
    let store = router.forwarder.engine.store_mut();
    store.admit = command.flag(cs_flag::ADMIT).unwrap_or(store.admit);
    store.serve = command.flag(cs_flag::SERVE).unwrap_or(store.serve);
    done(
        ControlParameters::default()
            .capacity(capacity_in_packets(router))
            .flags(store_flags(router)),
    )
}

pub(super) fn erase(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Name"], &["Count"])?;
    let prefix = command.parameters.name.clone().unwrap_or_default();
    let wanted = command.parameters.count.unwrap_or(u64::MAX);
    if wanted == 0 {
        return Err(refusal(400, "Count must be above 0"));
    }
    let keys =
        router.forwarder.engine.store_mut().erase(prefix.view(), wanted.min(MAX_ERASE) as usize);
    let was_capped = wanted > MAX_ERASE && router.forwarder.engine.store().holds(prefix.view());
    let body = ControlParameters::default().name(prefix).count(keys.len() as u64);
    router.forwarder.faces.tap.tell(move |observer| observer.erase(&keys));
    done(body.capacity(was_capped.then_some(MAX_ERASE)))
}

pub(super) fn set_strategy(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Name", "Strategy"], &[])?;
    let (prefix, strategy) =
        (command.prefix()?, command.parameters.strategy.clone().unwrap_or_default());
    let choice = router.strategies.choose(&strategy.name).map_err(|error| {
        refusal(
            if matches!(error, StrategyError::Unknown(_)) { 404 } else { 409 },
            &error.to_string(),
        )
    })?;
    if router.forwarder.engine.strategies().filter(|(other, _)| **other != prefix).count()
        >= MAX_STRATEGY_CHOICES
    {
        return Err(refusal(503, "too many strategy choices"));
    }
    let strategy = Strategy::default().name(choice.name().clone());
    router.forwarder.engine.set_strategy(&prefix, choice);
    done(ControlParameters::default().name(prefix).strategy(strategy))
}

pub(super) fn unset_strategy(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Name"], &[])?;
    let prefix = command.parameters.name.clone().unwrap_or_default();
    if prefix.view().is_empty() {
        return Err(refusal(400, "the root must have a strategy"));
    }
    router.forwarder.engine.unset_strategy(&prefix);
    done(ControlParameters::default().name(prefix))
}
