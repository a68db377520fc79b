//! How much a store may hold, and how users write that.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Largest first, which is the order that printing tries them in.
const UNITS: [(&str, u64); 11] = [
    ("PiB", 1 << 50),
    ("PB", 1_000_000_000_000_000),
    ("TiB", 1 << 40),
    ("TB", 1_000_000_000_000),
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("KiB", 1 << 10),
    ("kB", 1_000),
    ("B", 1),
];

/// How much a store may hold. Zero caches nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Capacity {
    Entries(u64),
    Bytes(u64),
}

impl Capacity {
    /// No store holds more entries than this, whatever the unit of its capacity.
    pub const MAX_ENTRIES: u64 = 1_000_000_000;
    /// The largest size, 1,024 PiB.
    pub const MAX_BYTES: u64 = 1 << 60;

    /// The number of entries or bytes, held to the maximum.
    #[inline]
    pub fn limit(self) -> u64 {
        match self {
            Self::Entries(entries) => entries.min(Self::MAX_ENTRIES),
            Self::Bytes(bytes) => bytes.min(Self::MAX_BYTES),
        }
    }

    /// How much of [`limit`](Self::limit) an entry of `size` bytes takes.
    #[inline]
    pub fn weight(self, size: u64) -> u64 {
        match self {
            Self::Entries(_) => 1,
            Self::Bytes(_) => size.max(1),
        }
    }

    fn entries(count: u64) -> Result<Self, SizeError> {
        if count > Self::MAX_ENTRIES {
            return Err(too_many_entries(count));
        }
        Ok(Self::Entries(count))
    }
}

/// Why a text is not a capacity or a size.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SizeError(String);

fn too_many_entries(count: impl fmt::Display) -> SizeError {
    SizeError(format!(
        "{count} entries is more than the maximum of {}; for bytes, add a unit, as in 64MiB",
        Capacity::MAX_ENTRIES
    ))
}

/// Reads a size such as `4096`, `64MiB`, `64 MB` or `1.5gib`, rounded down to whole bytes.
pub fn parse_bytes(text: &str) -> Result<u64, SizeError> {
    let text = text.trim();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if whole.len() + fraction.len() == 0 || fraction.contains('.') {
        return Err(SizeError(format!("{text:?} is not a size such as 64MiB or 1.5GB")));
    }
    let unit = if unit.is_empty() { "B" } else { unit.trim_start() };
    let Some(&(_, scale)) = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit)) else {
        let names: Vec<_> = UNITS.iter().rev().map(|(name, _)| *name).collect();
        return Err(SizeError(format!(
            "unknown unit {unit:?} in {text:?}; the units are {}",
            names.join(", ")
        )));
    };
    if scale == 1 && fraction.bytes().any(|digit| digit != b'0') {
        return Err(SizeError(format!("{text:?} is not a whole number of bytes")));
    }
    let fraction = &fraction[..fraction.len().min(18)];
    format!("{whole}{fraction}")
        .parse::<u128>()
        .ok()
        .and_then(|digits| digits.checked_mul(scale.into()))
        .and_then(|scaled| u64::try_from(scaled / 10u128.pow(fraction.len() as u32)).ok())
        .filter(|&bytes| bytes <= Capacity::MAX_BYTES)
        .ok_or_else(|| SizeError(format!("{text:?} is more than the maximum of 1024PiB")))
}

impl FromStr for Capacity {
    type Err = SizeError;

    fn from_str(text: &str) -> Result<Self, SizeError> {
        let text = text.trim();
        if !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Self::entries(text.parse().map_err(|_| too_many_entries(text))?);
        }
        if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') && text.ends_with(['b', 'B'])
        {
            return parse_bytes(text).map(Self::Bytes);
        }
        Err(SizeError(format!(
            "{text:?} is not a capacity; give a whole number of entries, such as 1000, \
             or a size, such as 64MiB or 1.5GB"
        )))
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Entries(entries) => entries.fmt(f),
            Self::Bytes(bytes) => {
                let exact = UNITS.iter().find(|(_, scale)| bytes >= *scale && bytes % scale == 0);
                let (unit, scale) = exact.unwrap_or(&("B", 1));
                f.pad(&format!("{}{unit}", bytes / scale))
            }
        }
    }
}

impl Serialize for Capacity {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Entries(entries) => serializer.serialize_u64(*entries),
            Self::Bytes(_) => serializer.collect_str(self),
        }
    }
}

impl<'de> Deserialize<'de> for Capacity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl de::Visitor<'_> for Visitor {
            type Value = Capacity;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a whole number of entries, such as 1000, or a size, such as 64MiB")
            }

            fn visit_u64<E: de::Error>(self, count: u64) -> Result<Capacity, E> {
                Capacity::entries(count).map_err(E::custom)
            }

            fn visit_i64<E: de::Error>(self, count: i64) -> Result<Capacity, E> {
                self.visit_str(&count.to_string())
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Capacity, E> {
                text.parse().map_err(E::custom)
            }
        }

        deserializer.deserialize_any(Visitor)
    }
}
