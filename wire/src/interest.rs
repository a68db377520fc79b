//! Interests.

use std::time::Duration;

use bytes::Bytes;
use sha2::{Digest, Sha256};

use crate::signature::{Signer, put_info};
use crate::tlv::{self, Element, Elements, kind};
use crate::{Component, NameRef, WireError};

/// The place of each known element after the Name.
#[inline]
fn rank(kind: u32) -> Option<u8> {
    Some(match kind {
        kind::CAN_BE_PREFIX => 1,
        kind::MUST_BE_FRESH => 2,
        kind::FORWARDING_HINT => 3,
        kind::NONCE => 4,
        kind::LIFETIME => 5,
        kind::HOP_LIMIT => 6,
        kind::PARAMETERS => 7,
        _ => return None,
    })
}

/// A parsed Interest.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Interest<'a> {
    /// The whole packet.
    pub wire: &'a [u8],
    pub name: NameRef<'a>,
    pub can_be_prefix: bool,
    pub must_be_fresh: bool,
    pub nonce: Option<u32>,
    pub lifetime: Duration,
    pub hop_limit: Option<u8>,
    /// The value of ApplicationParameters. Like NFD, the parser does not check their digest.
    pub parameters: Option<&'a [u8]>,
    hint: &'a [u8],
    ends_in_digest: bool,
}

impl<'a> Interest<'a> {
    /// The lifetime of an Interest that states none.
    pub const DEFAULT_LIFETIME: Duration = Duration::from_secs(4);

    /// Parses exactly one Interest.
    #[inline]
    pub fn parse(wire: &'a [u8]) -> Result<Self, WireError> {
        Self::from_element(tlv::expect(kind::INTEREST, wire)?)
    }

    #[inline(always)]
    pub(crate) fn from_element(outer: Element<'a>) -> Result<Self, WireError> {
        let mut elements = Elements(outer.value);
        let first = elements.next().transpose()?.filter(|first| first.kind == kind::NAME);
        let (name, digests) = NameRef::scan(first.ok_or(WireError::Missing(kind::NAME))?.value)?;
        let mut interest = Interest {
            wire: outer.wire,
            name,
            can_be_prefix: false,
            must_be_fresh: false,
            nonce: None,
            lifetime: Self::DEFAULT_LIFETIME,
            hop_limit: None,
            parameters: None,
            hint: &[],
            ends_in_digest: digests.ends_in_implicit,
        };
        let mut reached = 0;
        for element in elements {
            let element = element?;
            match rank(element.kind).filter(|&rank| rank > reached) {
                Some(rank) => {
                    interest.read(element)?;
                    reached = rank;
                }
                None => element.skip()?,
            }
        }
        if name.is_empty() || digests.parameters != usize::from(interest.parameters.is_some()) {
            return Err(WireError::Invalid(kind::NAME));
        }
        Ok(interest)
    }

    #[inline(always)]
    fn read(&mut self, element: Element<'a>) -> Result<(), WireError> {
        match element.kind {
            kind::CAN_BE_PREFIX => self.can_be_prefix = element.array::<0>().map(|_| true)?,
            kind::MUST_BE_FRESH => self.must_be_fresh = element.array::<0>().map(|_| true)?,
            kind::FORWARDING_HINT => self.hint = checked_hint(element.value)?,
            kind::NONCE => self.nonce = Some(u32::from_be_bytes(element.array()?)),
            kind::LIFETIME => self.lifetime = Duration::from_millis(element.number()?),
            kind::HOP_LIMIT => self.hop_limit = Some(u8::from_be_bytes(element.array()?)),
            _ => self.parameters = Some(element.value),
        }
        Ok(())
    }

    /// The names of the forwarding hint, best first.
    #[inline]
    pub fn forwarding_hint(&self) -> impl Iterator<Item = NameRef<'a>> + use<'a> {
        hint_names(self.hint).map_while(Result::ok)
    }

    #[inline]
    pub fn has_forwarding_hint(&self) -> bool {
        !self.hint.is_empty()
    }

    /// The number that [`InterestBuilder::extension`] added under `kind`.
    pub fn extension(&self, kind: u32) -> Option<u64> {
        let elements = Elements(tlv::whole_element(self.wire).ok()?.value);
        elements.map_while(Result::ok).find(|element| element.kind == kind)?.number().ok()
    }

    /// For a name that ends in an implicit digest: the Data's name and that digest.
    #[inline]
    pub fn implicit_digest(&self) -> Option<(NameRef<'a>, &'a [u8; 32])> {
        if self.ends_in_digest { self.name.split_digest() } else { None }
    }

    /// Appends this Interest with the fields that a forwarder may change.
    /// Unknown elements and everything that is signed stay as they are.
    pub fn rewrite(&self, nonce: u32, hop_limit: Option<u8>, keep_hint: bool, out: &mut Vec<u8>) {
        let Ok(outer) = tlv::whole_element(self.wire) else { return };
        let mut nonce = Some(nonce.to_be_bytes());
        let mut hop_limit = hop_limit;
        let mut put_before = |next: u32, out: &mut Vec<u8>| {
            if let Some(nonce) = nonce.take_if(|_| rank(next) >= rank(kind::NONCE)) {
                tlv::put(out, kind::NONCE, &nonce);
            }
            if let Some(limit) = hop_limit.take_if(|_| rank(next) >= rank(kind::HOP_LIMIT)) {
                tlv::put(out, kind::HOP_LIMIT, &[limit]);
            }
        };
        tlv::put_nested(out, kind::INTEREST, |out| {
            let mut elements = Elements(outer.value);
            while let Some(Ok(element)) = elements.next() {
                put_before(element.kind, out);
                match element.kind {
                    kind::NONCE | kind::HOP_LIMIT => {}
                    kind::FORWARDING_HINT if !keep_hint => {}
                    kind::PARAMETERS => {
                        out.extend_from_slice(element.wire);
                        out.extend_from_slice(elements.0);
                        return;
                    }
                    _ => out.extend_from_slice(element.wire),
                }
            }
            put_before(kind::PARAMETERS, out);
        });
    }
}

#[cold]
fn checked_hint(hint: &[u8]) -> Result<&[u8], WireError> {
    hint_names(hint).try_for_each(|name| name.map(drop)).map(|()| hint)
}

/// Reads both today's hints, which are names, and the older delegations.
fn hint_names(hint: &[u8]) -> impl Iterator<Item = Result<NameRef<'_>, WireError>> {
    Elements(hint).filter_map(|element| hint_name(element).transpose())
}

fn hint_name(element: Result<Element<'_>, WireError>) -> Result<Option<NameRef<'_>>, WireError> {
    let element = element?;
    match element.kind {
        kind::NAME => NameRef::parse(element.value).map(Some),
        kind::DELEGATION => {
            let name = Elements(element.value).map_while(Result::ok).find(|e| e.kind == kind::NAME);
            NameRef::parse(name.ok_or(WireError::Missing(kind::NAME))?.value).map(Some)
        }
        _ => element.skip().map(|()| None),
    }
}

/// Encodes an Interest.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct InterestBuilder<'a> {
    name: NameRef<'a>,
    can_be_prefix: bool,
    must_be_fresh: bool,
    hint: &'a [NameRef<'a>],
    nonce: Option<u32>,
    lifetime: Option<Duration>,
    hop_limit: Option<u8>,
    extension: Option<(u32, u64)>,
    parameters: Option<&'a [u8]>,
    signature: Option<(u64, u64)>,
}

impl<'a> InterestBuilder<'a> {
    /// An Interest for `name`, which has no parameters digest yet.
    pub fn new(name: NameRef<'a>) -> Self {
        Self { name, ..Self::default() }
    }

    pub fn can_be_prefix(self, can_be_prefix: bool) -> Self {
        Self { can_be_prefix, ..self }
    }

    pub fn must_be_fresh(self, must_be_fresh: bool) -> Self {
        Self { must_be_fresh, ..self }
    }

    pub fn forwarding_hint(self, hint: &'a [NameRef<'a>]) -> Self {
        Self { hint, ..self }
    }

    pub fn nonce(self, nonce: u32) -> Self {
        Self { nonce: Some(nonce), ..self }
    }

    /// Rounded up to a millisecond.
    pub fn lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    pub fn hop_limit(self, hop_limit: u8) -> Self {
        Self { hop_limit: Some(hop_limit), ..self }
    }

    /// Adds a number of the application's own, which leaves the name as it is. Forwarders pass it
    /// on if `kind` is even and above 31; 128 to 252 are set aside for applications.
    pub fn extension(self, kind: u32, number: u64) -> Self {
        Self { extension: Some((kind, number)), ..self }
    }

    /// Adds ApplicationParameters, and their digest to the name.
    pub fn parameters(self, parameters: &'a [u8]) -> Self {
        Self { parameters: Some(parameters), ..self }
    }

    /// Signs with DigestSha256, as management commands are.
    pub fn signed(self, nonce: u64, unix_millis: u64) -> Self {
        let parameters = self.parameters.or(Some(&[]));
        Self { parameters, signature: Some((nonce, unix_millis)), ..self }
    }

    pub fn build(&self) -> Bytes {
        self.signed_by(None)
    }

    /// As [`build`](Self::build). If it is [`signed`](Self::signed), a `signer` replaces the digest.
    pub fn signed_by(&self, signer: Option<&dyn Signer>) -> Bytes {
        let mut out = Vec::new();
        self.encode_with(signer, &mut out);
        out.into()
    }

    /// Appends the packet.
    pub fn encode(&self, out: &mut Vec<u8>) {
        self.encode_with(None, out);
    }

    #[inline]
    fn encode_with(&self, signer: Option<&dyn Signer>, out: &mut Vec<u8>) {
        let tail = self.parameters.map(|parameters| self.encode_tail(parameters, signer));
        tlv::put_nested(out, kind::INTEREST, |out| {
            tlv::put_nested(out, kind::NAME, |out| {
                out.extend_from_slice(self.name.as_bytes());
                if let Some(tail) = &tail {
                    tlv::put(out, Component::PARAMETERS_DIGEST.into(), &Sha256::digest(tail));
                }
            });
            if self.can_be_prefix {
                tlv::put(out, kind::CAN_BE_PREFIX, &[]);
            }
            if self.must_be_fresh {
                tlv::put(out, kind::MUST_BE_FRESH, &[]);
            }
            if !self.hint.is_empty() {
                tlv::put_nested(out, kind::FORWARDING_HINT, |out| {
                    self.hint.iter().for_each(|name| name.encode(out));
                });
            }
            if let Some(nonce) = self.nonce {
                tlv::put(out, kind::NONCE, &nonce.to_be_bytes());
            }
            if let Some(lifetime) = self.lifetime {
                tlv::put_number(out, kind::LIFETIME, millis(lifetime));
            }
            if let Some(hop_limit) = self.hop_limit {
                tlv::put(out, kind::HOP_LIMIT, &[hop_limit]);
            }
            if let Some((kind, number)) = self.extension {
                tlv::put_number(out, kind, number);
            }
            out.extend_from_slice(tail.as_deref().unwrap_or_default());
        });
    }

    /// The elements that the parameters digest covers.
    fn encode_tail(&self, parameters: &[u8], signer: Option<&dyn Signer>) -> Vec<u8> {
        let mut tail = Vec::new();
        tlv::put(&mut tail, kind::PARAMETERS, parameters);
        if let Some((nonce, unix_millis)) = self.signature {
            tlv::put_nested(&mut tail, kind::INTEREST_SIGNATURE_INFO, |out| {
                put_info(out, signer);
                tlv::put(out, kind::SIGNATURE_NONCE, &nonce.to_be_bytes());
                tlv::put_number(out, kind::SIGNATURE_TIME, unix_millis);
            });
            let covered = [self.name.as_bytes(), &tail].concat();
            let value =
                signer.map_or_else(|| Sha256::digest(&covered).to_vec(), |it| it.sign(&covered));
            tlv::put(&mut tail, kind::INTEREST_SIGNATURE_VALUE, &value);
        }
        tail
    }
}

/// Rounds up, so that a short period does not become none.
pub(crate) fn millis(period: Duration) -> u64 {
    u64::try_from(period.as_nanos().div_ceil(1_000_000)).unwrap_or(u64::MAX)
}
