//! Who may change the router.

use std::fmt;

use pitstop_wire::Signature;
use serde::Deserialize;

use crate::keys::Certificate;

/// NFD's modules, and the prefix announcements that become routes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Privilege {
    Faces,
    Fib,
    Cs,
    StrategyChoice,
    Rib,
    Announcements,
}

impl fmt::Display for Privilege {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            ["faces", "fib", "cs", "strategy-choice", "rib", "announcements"][*self as usize],
        )
    }
}

pub(crate) enum Holder {
    Anyone,
    Nobody,
    Key(Certificate),
}

pub(crate) struct Grant {
    pub(crate) holder: Holder,
    pub(crate) privileges: Vec<Privilege>,
}

/// `None` lets every local face do everything.
pub(crate) struct Grants(pub(crate) Option<Vec<Grant>>);

impl Grants {
    /// The certificate that has the privilege and made the signature, or `None` if none is needed.
    /// As in NFD, applications may register unless the list says who may.
    pub(crate) fn check<'a>(
        &self,
        privilege: Privilege,
        signature: impl FnOnce() -> Option<Signature<'a>>,
    ) -> Result<Option<(&Certificate, Signature<'a>)>, String> {
        let Some(grants) = &self.0 else { return Ok(None) };
        let granted = grants.iter().filter(|grant| grant.privileges.contains(&privilege));
        let mut holders = granted.map(|grant| &grant.holder);
        let is_open = matches!(privilege, Privilege::Rib | Privilege::Announcements)
            && holders.clone().next().is_none();
        if is_open || holders.clone().any(|holder| matches!(holder, Holder::Anyone)) {
            return Ok(None);
        }
        let signer = signature().and_then(|signature| {
            holders.find_map(|holder| match holder {
                Holder::Key(key) if key.is_named_by(&signature) => Some((key, signature.clone())),
                _ => None,
            })
        });
        let (certificate, signature) = signer
            .ok_or(format!("it is not signed by a key that has the privilege `{privilege}`"))?;
        certificate.verify(&signature)?;
        Ok(Some((certificate, signature)))
    }
}
