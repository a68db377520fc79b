//! Prefix announcements: Data named `<prefix>/32=PA/<version>/<segment>`.

use std::time::{Duration, SystemTime};

use super::Record;
use crate::{Component, Data, Name};

const CONTENT_TYPE: u64 = 5;

#[allow(unreachable_pub, dead_code, reason = "the macro makes public records with setters")]
mod content {
    record! {
        /// Each time is `YYYYMMDDThhmmss`, in UTC.
        Validity = 253 {
            not_before: String = 254,
            not_after: String = 255,
        }
    }

    record! {
        /// The fields of an announcement's content.
        Terms = 21 {
            expiration_period: u64 = 109,
            validity: Option<Validity> = 253,
        }
    }
}

/// A producer's claim to a prefix. Its signature is not checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrefixAnnouncement {
    pub prefix: Name,
    expiration: Duration,
    /// The first and the last Unix second.
    validity: Option<(i64, i64)>,
}

impl PrefixAnnouncement {
    /// Reads a whole Data packet.
    pub fn parse(wire: &[u8]) -> Option<Self> {
        let data = Data::parse(wire).ok().filter(|data| data.content_type == CONTENT_TYPE)?;
        let length = data.name.len().checked_sub(3)?;
        let terms = content::Terms::parse_fields(data.content).ok()?;
        let validity = match terms.validity {
            Some(given) => Some((unix_time(&given.not_before)?, unix_time(&given.not_after)?)),
            None => None,
        };
        (data.name.get(length)? == Component { kind: Component::KEYWORD, value: b"PA" }).then(
            || Self {
                prefix: data.name.prefix(length).to_name(),
                expiration: Duration::from_millis(terms.expiration_period),
                validity,
            },
        )
    }

    /// How long a route made `now` lasts. It is zero outside the validity period.
    pub fn time_left(&self, now: SystemTime) -> Duration {
        let now = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let at = |second: i64| Duration::from_secs(second.max(0) as u64);
        match self.validity {
            Some((first, _)) if now < at(first) => Duration::ZERO,
            Some((_, last)) => at(last).saturating_sub(now).min(self.expiration),
            None => self.expiration,
        }
    }
}

fn unix_time(text: &str) -> Option<i64> {
    let field = |from, to| text.get(from..to)?.parse::<u16>().ok().map(i64::from);
    let (year, month, day) = (field(0, 4)?, field(4, 6)?, field(6, 8)?);
    let is_valid = text.len() == 15 && text.as_bytes()[8] == b'T' && (1..=12).contains(&month);
    // In a year that starts with March, the leap day is the last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let days =
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469;
    is_valid.then_some(((days * 24 + field(9, 11)?) * 60 + field(11, 13)?) * 60 + field(13, 15)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_utc() {
        let times =
            ["19700101T000000", "20000229T235959", "21000301T000000", "20001301T000000", "x"];
        assert_eq!(
            times.map(unix_time),
            [Some(0), Some(951_868_799), Some(4_107_542_400), None, None]
        );
    }
}
