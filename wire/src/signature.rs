//! What a signature covers and says. The keys and the mathematics are the caller's.

use std::time::{Duration, SystemTime};

use crate::tlv::{self, Element, Elements, kind};
use crate::{Component, Data, Interest, NameRef};

const KEY_LOCATOR: u32 = 28;
const VALIDITY: u32 = 253;
const NOT_BEFORE: u32 = 254;
const NOT_AFTER: u32 = 255;

/// Signs packets with a key.
pub trait Signer {
    /// The SignatureType.
    fn kind(&self) -> u64;

    /// The name of the key or of its certificate.
    fn key_name(&self) -> NameRef<'_>;

    fn sign(&self, covered: &[u8]) -> Vec<u8>;
}

/// Appends the type and the key locator. With no signer, a digest stands for the signature.
pub(crate) fn put_info(out: &mut Vec<u8>, signer: Option<&dyn Signer>) {
    tlv::put_number(out, kind::SIGNATURE_TYPE, signer.map_or(tlv::DIGEST_SHA256, Signer::kind));
    if let Some(signer) = signer {
        tlv::put_nested(out, KEY_LOCATOR, |out| signer.key_name().encode(out));
    }
}

/// Appends a validity period that will not end for anyone now alive.
pub(crate) fn put_lasting_validity(out: &mut Vec<u8>) {
    tlv::put_nested(out, VALIDITY, |out| {
        tlv::put(out, NOT_BEFORE, b"19700101T000000");
        tlv::put(out, NOT_AFTER, b"22000101T000000");
    });
}

/// When a certificate or an announcement holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Validity {
    /// Unix seconds.
    first: i64,
    last: i64,
}

impl Validity {
    /// The one among `fields`, if there is one. `None` if it is malformed.
    pub(crate) fn find(fields: &[u8]) -> Option<Option<Self>> {
        let Some(period) = field(fields, VALIDITY) else { return Some(None) };
        let time = |kind| unix_time(str::from_utf8(field(period.value, kind)?.value).ok()?);
        Some(Some(Self { first: time(NOT_BEFORE)?, last: time(NOT_AFTER)? }))
    }

    /// Zero outside the period.
    pub fn time_left(&self, now: SystemTime) -> Duration {
        let now = now.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let at = |second: i64| Duration::from_secs(second.max(0) as u64);
        if now < at(self.first) { Duration::ZERO } else { at(self.last).saturating_sub(now) }
    }
}

/// The signature of a command or of Data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signature<'a> {
    /// The SignatureType.
    pub kind: u64,
    pub key_name: Option<NameRef<'a>>,
    /// When a command was signed, in Unix milliseconds.
    pub time: Option<u64>,
    /// That of a certificate.
    pub validity: Option<Validity>,
    pub covered: Vec<u8>,
    pub value: &'a [u8],
}

fn field(fields: &[u8], kind: u32) -> Option<Element<'_>> {
    Elements(fields).map_while(Result::ok).find(|element| element.kind == kind)
}

impl<'a> Signature<'a> {
    fn read(info: &'a [u8], covered: Vec<u8>, value: &'a [u8]) -> Option<Self> {
        let locator = field(info, KEY_LOCATOR);
        Some(Self {
            kind: field(info, kind::SIGNATURE_TYPE)?.number().ok()?,
            key_name: locator.and_then(|locator| NameRef::parse_element(locator.value).ok()),
            time: field(info, kind::SIGNATURE_TIME).and_then(|time| time.number().ok()),
            validity: Validity::find(info)?,
            covered,
            value,
        })
    }

    pub fn of_data(data: &Data<'a>) -> Option<Self> {
        let info = field(data.signed, kind::SIGNATURE_INFO)?;
        Self::read(info.value, data.signed.to_vec(), data.signature)
    }

    /// In either form: after the parameters, or in the last four components of the name.
    pub fn of_command(interest: &Interest<'a>) -> Option<Self> {
        let (name, last) = (interest.name, interest.name.last()?);
        let mut covered = name.prefix(name.len() - 1).as_bytes().to_vec();
        if last.kind != Component::PARAMETERS_DIGEST {
            let before_last = |back| name.get(name.len().checked_sub(back)?).map(|it| it.value);
            let info = tlv::expect(kind::SIGNATURE_INFO, before_last(2)?).ok()?;
            let value = tlv::expect(kind::SIGNATURE_VALUE, last.value).ok()?;
            let time = tlv::number(before_last(4)?);
            let signature = Self::read(info.value, covered, value.value)?;
            return interest.parameters.is_none().then_some(Self { time, ..signature });
        }
        let elements =
            Elements(tlv::whole_element(interest.wire).ok()?.value).map_while(Result::ok);
        let mut info = None;
        for element in elements.skip_while(|element| element.kind != kind::PARAMETERS) {
            match element.kind {
                kind::INTEREST_SIGNATURE_VALUE => return Self::read(info?, covered, element.value),
                kind::INTEREST_SIGNATURE_INFO => info = Some(element.value),
                _ => {}
            }
            covered.extend_from_slice(element.wire);
        }
        None
    }
}

/// Reads `YYYYMMDDThhmmss`, in UTC.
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
