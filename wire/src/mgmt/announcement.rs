//! Prefix announcements: Data named `<prefix>/32=PA/<version>/<segment>`.

use std::time::{Duration, SystemTime};

use bytes::Bytes;

use super::record::Field;
use crate::{Component, Data, DataBuilder, Name, Signer, Validity, tlv};

const CONTENT_TYPE: u64 = 5;
const EXPIRATION_PERIOD: u32 = 109;

/// A producer's claim to a prefix. Its signature is not checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrefixAnnouncement {
    pub prefix: Name,
    expiration: Duration,
    validity: Option<Validity>,
}

impl PrefixAnnouncement {
    /// Reads a whole Data packet.
    pub fn parse(wire: &[u8]) -> Option<Self> {
        let data = Data::parse(wire).ok().filter(|data| data.content_type == CONTENT_TYPE)?;
        let length = data.name.len().checked_sub(3)?;
        let expiration = Duration::from_millis(u64::find(EXPIRATION_PERIOD, data.content).ok()?);
        let validity = Validity::find(data.content)?;
        (data.name.get(length)? == Component { kind: Component::KEYWORD, value: b"PA" })
            .then(|| Self { prefix: data.name.prefix(length).to_name(), expiration, validity })
    }

    /// The Data packet of one whose routes last for `expiration`.
    pub fn build(
        prefix: &Name,
        version: u64,
        expiration: Duration,
        signer: Option<&dyn Signer>,
    ) -> Bytes {
        let name = prefix.with(Component::KEYWORD, b"PA").with_number(Component::VERSION, version);
        let (name, mut content) = (name.with_number(Component::SEGMENT, 0), Vec::new());
        tlv::put_number(&mut content, EXPIRATION_PERIOD, expiration.as_millis() as u64);
        DataBuilder::new(name.view()).content_type(CONTENT_TYPE).content(&content).signed_by(signer)
    }

    /// How long a route made `now` lasts. It is zero outside the validity period.
    pub fn time_left(&self, now: SystemTime) -> Duration {
        self.validity.map_or(Duration::MAX, |validity| validity.time_left(now)).min(self.expiration)
    }
}
