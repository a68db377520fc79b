//! The engine's tables.

mod buffers;
pub(super) mod dead_nonces;
mod deadlines;
pub(super) mod entries;
pub(super) mod fib;
mod index;
pub(super) mod lingering;
pub(super) mod measurements;
mod packets;
pub(super) mod pit;
pub(super) mod pit_entry;
pub(super) mod prefix;
pub(super) mod store;
pub(super) mod trace_keys;

use pitstop_cs::Key;
use pitstop_wire::NameRef;
use siphasher::sip::SipHasher13;

/// Hashes a name once for the PIT, the store, the dead nonce list and the policies.
/// Strangers choose the names, so the hash is keyed.
pub(super) struct NameHasher(SipHasher13);

impl NameHasher {
    pub(super) fn new(secret: [u8; 16]) -> Self {
        Self(SipHasher13::new_with_key(&secret))
    }

    #[inline]
    pub(super) fn key(&self, name: NameRef<'_>) -> Key {
        self.key_of_encoded(name.as_bytes())
    }

    #[inline]
    pub(super) fn key_of_encoded(&self, name: &[u8]) -> Key {
        Key(self.0.hash(name))
    }
}
