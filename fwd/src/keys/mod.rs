//! Certificates and private keys, in the files that `ndnsec` uses.

mod certificate;
mod der;
mod private;

use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub(crate) use certificate::Certificate;
pub use private::PrivateKey;

const MAX_FILE: u64 = 64 << 10;
/// SignatureTypes.
const RSA: u64 = 1;
const ECDSA: u64 = 3;

pub(crate) fn unix_millis() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

/// The time to sign a command with. One that is not above the one before is taken for a replay.
pub fn next_timestamp() -> u64 {
    static LATEST: AtomicU64 = AtomicU64::new(0);
    LATEST.fetch_max(unix_millis(), Relaxed);
    LATEST.fetch_add(1, Relaxed)
}

/// The bytes of a file that is binary, base64 or PEM.
fn read(path: &Path) -> Result<Vec<u8>, String> {
    pitstop_text::read_bytes(path, MAX_FILE).map(unarmoured).map_err(|cause| cause.to_string())
}

pub(crate) fn unarmoured(bytes: Vec<u8>) -> Vec<u8> {
    let decoded = pitstop_text::decode("".as_ref(), &bytes, None).ok().and_then(|text| {
        let lines = text.lines().filter(|line| !line.starts_with("-----"));
        BASE64_STANDARD.decode(String::from_iter(lines.flat_map(str::split_whitespace))).ok()
    });
    decoded.unwrap_or(bytes)
}

fn base64_lines(bytes: &[u8]) -> String {
    bytes.chunks(48).map(|line| BASE64_STANDARD.encode(line) + "\n").collect()
}
