//! What must be said beside a store's figures.

use pitstop_fwd::control::StoreStatus;
use pitstop_text::printable;

use super::Session;
use crate::server::note;

/// The store's status, after any warnings about it.
pub(super) fn status(session: &mut Session) -> anyhow::Result<StoreStatus> {
    let cs = session.connection.status()?.cs;
    cs.warnings.iter().for_each(|warning| note(format_args!("warning: {}", printable(warning))));
    Ok(cs)
}

/// A router of an older release sends no label.
pub(super) fn label<'a>(label: &'a str, policy: &'a str) -> &'a str {
    if label.is_empty() { policy } else { label }
}
