//! Data packets.

use std::time::Duration;

use bytes::Bytes;
use sha2::{Digest, Sha256};

use crate::interest::millis;
use crate::signature::{Signer, put_info, put_lasting_validity};
use crate::tlv::{self, Element, Elements, kind};
use crate::{Component, NameRef, WireError};

/// A parsed Data packet.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Data<'a> {
    /// The whole packet.
    pub wire: &'a [u8],
    pub name: NameRef<'a>,
    pub content_type: u64,
    /// Zero if the packet states none: it is then stale at once.
    pub freshness: Duration,
    pub final_block: Option<Component<'a>>,
    pub content: &'a [u8],
    pub signature_type: u64,
    pub(crate) signed: &'a [u8],
    pub(crate) signature: &'a [u8],
}

impl<'a> Data<'a> {
    /// The content type by which an application says that it has no such content.
    pub const NACK_CONTENT: u64 = 3;

    /// Parses exactly one Data packet.
    #[inline]
    pub fn parse(wire: &'a [u8]) -> Result<Self, WireError> {
        Self::from_element(tlv::expect(kind::DATA, wire)?)
    }

    #[inline(always)]
    pub(crate) fn from_element(outer: Element<'a>) -> Result<Self, WireError> {
        let mut elements = Elements(outer.value);
        let first = elements.next().transpose()?.filter(|first| first.kind == kind::NAME);
        let mut data = Data {
            wire: outer.wire,
            name: NameRef::parse(first.ok_or(WireError::Missing(kind::NAME))?.value)?,
            content_type: 0,
            freshness: Duration::ZERO,
            final_block: None,
            content: &[],
            signature_type: 0,
            signed: &[],
            signature: &[],
        };
        // The known types after the Name happen to ascend.
        let mut reached = kind::NAME;
        while let Some(element) = elements.next() {
            let element = element?;
            match element.kind {
                early if early <= reached => return Err(WireError::Unexpected(early)),
                kind::META_INFO => data.read_meta_info(element.value)?,
                kind::CONTENT => data.content = element.value,
                kind::SIGNATURE_INFO => {
                    data.signature_type = signature_type(element.value)?;
                    data.signed = &outer.value[..outer.value.len() - elements.0.len()];
                }
                kind::SIGNATURE_VALUE => data.signature = element.value,
                _ => {
                    element.skip()?;
                    continue;
                }
            }
            reached = element.kind;
        }
        match reached {
            _ if data.signed.is_empty() => Err(WireError::Missing(kind::SIGNATURE_INFO)),
            kind::SIGNATURE_VALUE => Ok(data),
            _ => Err(WireError::Missing(kind::SIGNATURE_VALUE)),
        }
    }

    /// Applications may add elements of any type here, so none is critical.
    #[inline(always)]
    fn read_meta_info(&mut self, value: &'a [u8]) -> Result<(), WireError> {
        for element in Elements(value) {
            let element = element?;
            match element.kind {
                kind::CONTENT_TYPE => self.content_type = element.number()?,
                kind::FRESHNESS => self.freshness = Duration::from_millis(element.number()?),
                kind::FINAL_BLOCK => self.final_block = Some(final_block(element.value)?),
                _ => {}
            }
        }
        Ok(())
    }

    /// The implicit digest: SHA-256 of the whole packet.
    pub fn digest(&self) -> [u8; 32] {
        Sha256::digest(self.wire).into()
    }

    /// Whether a DigestSha256 signature is right; `None` for signatures that need a key.
    pub fn has_valid_digest(&self) -> Option<bool> {
        (self.signature_type == tlv::DIGEST_SHA256)
            .then(|| Sha256::digest(self.signed)[..] == *self.signature)
    }
}

#[inline(always)]
fn signature_type(info: &[u8]) -> Result<u64, WireError> {
    let first = Elements(info).next().transpose()?.filter(|e| e.kind == kind::SIGNATURE_TYPE);
    first.ok_or(WireError::Missing(kind::SIGNATURE_TYPE))?.number()
}

fn final_block(value: &[u8]) -> Result<Component<'_>, WireError> {
    let only = NameRef::parse(value).ok().filter(|name| name.len() == 1);
    only.and_then(NameRef::last).ok_or(WireError::Invalid(kind::FINAL_BLOCK))
}

/// Encodes a Data packet, signed with DigestSha256 unless it is given a key.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct DataBuilder<'a> {
    name: NameRef<'a>,
    content_type: u64,
    freshness: Duration,
    final_segment: Option<u64>,
    content: &'a [u8],
}

impl<'a> DataBuilder<'a> {
    pub fn new(name: NameRef<'a>) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn content(self, content: &'a [u8]) -> Self {
        Self { content, ..self }
    }

    pub fn content_type(self, content_type: u64) -> Self {
        Self { content_type, ..self }
    }

    /// Rounded up to a millisecond.
    pub fn freshness(self, freshness: Duration) -> Self {
        Self { freshness, ..self }
    }

    /// Names the last segment in FinalBlockId.
    pub fn final_segment(self, segment: u64) -> Self {
        Self { final_segment: Some(segment), ..self }
    }

    pub fn build(&self) -> Bytes {
        let mut out = Vec::new();
        self.encode(&mut out);
        out.into()
    }

    /// Appends the packet.
    pub fn encode(&self, out: &mut Vec<u8>) {
        self.encode_with(out, |out| put_info(out, None), |signed| Sha256::digest(signed));
    }

    /// Appends a packet of the same size whose digest is zeros, for a simulation that checks none.
    pub fn encode_unsigned(&self, out: &mut Vec<u8>) {
        self.encode_with(out, |out| put_info(out, None), |_| [0; 32]);
    }

    /// As [`build`](Self::build), with a signature by `signer` if there is one.
    pub fn signed_by(&self, signer: Option<&dyn Signer>) -> Bytes {
        let (Some(key), mut out) = (signer, Vec::new()) else { return self.build() };
        self.encode_with(&mut out, |out| put_info(out, signer), |signed| key.sign(signed));
        out.into()
    }

    /// A certificate of the public key that is the content. It does not expire.
    pub fn certificate(self, issuer: &dyn Signer) -> Bytes {
        let (data, mut out) =
            (self.content_type(2).freshness(Duration::from_secs(3600)), Vec::new());
        let info = |out: &mut Vec<u8>| {
            put_info(out, Some(issuer));
            put_lasting_validity(out);
        };
        data.encode_with(&mut out, info, |signed| issuer.sign(signed));
        out.into()
    }

    fn encode_with<S: AsRef<[u8]>>(
        &self,
        out: &mut Vec<u8>,
        info: impl FnOnce(&mut Vec<u8>),
        sign: impl FnOnce(&[u8]) -> S,
    ) {
        tlv::put_nested(out, kind::DATA, |out| {
            let start = out.len();
            self.name.encode(out);
            tlv::put_nested(out, kind::META_INFO, |out| self.encode_meta_info(out));
            tlv::put(out, kind::CONTENT, self.content);
            tlv::put_nested(out, kind::SIGNATURE_INFO, info);
            let signature = sign(&out[start..]);
            tlv::put(out, kind::SIGNATURE_VALUE, signature.as_ref());
        });
    }

    fn encode_meta_info(&self, out: &mut Vec<u8>) {
        if self.content_type != 0 {
            tlv::put_number(out, kind::CONTENT_TYPE, self.content_type);
        }
        if !self.freshness.is_zero() {
            tlv::put_number(out, kind::FRESHNESS, millis(self.freshness));
        }
        if let Some(segment) = self.final_segment {
            tlv::put_nested(out, kind::FINAL_BLOCK, |out| {
                tlv::put_number(out, Component::SEGMENT.into(), segment);
            });
        }
    }
}
