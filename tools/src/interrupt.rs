//! Lets a command finish tidily on Ctrl-C or SIGTERM.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use pitstop_client::Cancel;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// The longest that a command waits before it looks at [`requested`] again.
pub(crate) const POLL: Duration = Cancel::POLL;

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on the first signal only sets [`requested`], and a second ends the process.
pub(crate) fn catch() {
    for signal in [SIGINT, SIGTERM] {
        // If this fails the signal keeps its default, which also stops the command.
        let _ = flag::register_conditional_default(signal, Arc::clone(&REQUESTED));
        let _ = flag::register(signal, Arc::clone(&REQUESTED));
    }
}

/// The same, for work in the libraries.
pub(crate) fn switch() -> Cancel {
    Arc::clone(&REQUESTED).into()
}

#[inline]
pub(crate) fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
