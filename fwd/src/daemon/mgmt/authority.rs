//! Checks a command's signature against `authorize`.

use std::collections::HashMap;

use pitstop_wire::mgmt::ControlResponse;
use pitstop_wire::{Interest, Name, Signature};

use super::command::refusal;
use crate::config::{Grants, Privilege};
use crate::keys::unix_millis;

/// How far a command's time may be from ours, as in NFD.
const GRACE_MILLIS: u64 = 120_000;

pub(super) struct Authority {
    /// What was signed before that may have been obeyed by an earlier run.
    pub(super) started: u64,
    /// The time of each key's latest command. Only keys of the config get here.
    latest: HashMap<Name, u64>,
}

impl Authority {
    pub(super) fn new() -> Self {
        Self { started: unix_millis(), latest: HashMap::new() }
    }

    pub(super) fn check(
        &mut self,
        grants: &Grants,
        privilege: Privilege,
        command: &Interest<'_>,
    ) -> Result<(), Box<ControlResponse>> {
        let refuse = |cause: &str| refusal(403, &format!("not authorized: {cause}"));
        let signer = grants.check(privilege, || Signature::of_command(command));
        let Some((certificate, signature)) = signer.map_err(|cause| refuse(&cause))? else {
            return Ok(());
        };
        let time = signature.time.filter(|time| time.abs_diff(unix_millis()) <= GRACE_MILLIS);
        let time =
            time.ok_or_else(|| refuse("its time is not within 2 minutes of the router's"))?;
        let latest = self.latest.entry(certificate.key_name().to_name()).or_insert(self.started);
        if time <= *latest {
            return Err(refuse("it is a replay, or older than this key's latest command"));
        }
        *latest = time;
        Ok(())
    }
}
