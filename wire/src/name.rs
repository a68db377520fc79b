//! Names and their components.
//!
//! A name is kept as the value of its TLV in shortest form, so that equality, prefixes and
//! canonical order are byte comparisons.

use bytes::Bytes;

use crate::WireError;
use crate::tlv::{self, Elements, kind};

/// One name component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Component<'a> {
    pub kind: u16,
    pub value: &'a [u8],
}

impl Component<'_> {
    pub const IMPLICIT_DIGEST: u16 = 1;
    pub const PARAMETERS_DIGEST: u16 = 2;
    pub const GENERIC: u16 = 8;
    pub const KEYWORD: u16 = 32;
    pub const SEGMENT: u16 = 50;
    pub const BYTE_OFFSET: u16 = 52;
    pub const VERSION: u16 = 54;
    pub const TIMESTAMP: u16 = 56;
    pub const SEQUENCE: u16 = 58;

    /// The number that this holds, if it is of type `kind`.
    pub fn number(&self, kind: u16) -> Option<u64> {
        tlv::number(self.value).filter(|_| self.kind == kind)
    }

    /// Whether this is a generic component that spells `text`.
    pub fn is(&self, text: &str) -> bool {
        self.kind == Self::GENERIC && self.value == text.as_bytes()
    }

    #[inline]
    pub(crate) fn is_valid(&self) -> bool {
        match self.kind {
            0 => false,
            Self::IMPLICIT_DIGEST | Self::PARAMETERS_DIGEST => self.value.len() == 32,
            _ => true,
        }
    }
}

/// A name borrowed from a packet or a [`Name`]. Its order is the canonical one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameRef<'a>(&'a [u8]);

/// The digest components that the validation of a name came across.
#[derive(Default)]
pub(crate) struct Digests {
    pub(crate) parameters: usize,
    pub(crate) ends_in_implicit: bool,
}

impl<'a> NameRef<'a> {
    /// Checks the value of a Name element.
    #[inline]
    pub fn parse(value: &'a [u8]) -> Result<Self, WireError> {
        Self::scan(value).map(|(name, _)| name)
    }

    /// Checks a whole Name element, with its type and length.
    pub fn parse_element(wire: &'a [u8]) -> Result<Self, WireError> {
        Self::parse(tlv::expect(kind::NAME, wire)?.value)
    }

    #[inline(always)]
    pub(crate) fn scan(value: &'a [u8]) -> Result<(Self, Digests), WireError> {
        // A short component that is no digest is valid if it fits.
        let mut rest = value;
        while let [3..=252, length @ 0..=252, tail @ ..] = rest
            && let Some(next) = tail.get(usize::from(*length)..)
        {
            rest = next;
        }
        let digests = if rest.is_empty() { Digests::default() } else { Self::check(rest)? };
        Ok((Self(value), digests))
    }

    fn check(components: &[u8]) -> Result<Digests, WireError> {
        let mut digests = Digests::default();
        for element in Elements(components) {
            let element = element?;
            let kind = u16::try_from(element.kind).unwrap_or(0);
            // A longer form would give one name two spellings, and so two cache entries.
            let is_shortest = element.wire.len() == tlv::size(element.kind, element.value.len());
            if !(is_shortest && Component { kind, value: element.value }.is_valid()) {
                return Err(WireError::Invalid(kind::NAME));
            }
            digests.parameters += usize::from(kind == Component::PARAMETERS_DIGEST);
            digests.ends_in_implicit = kind == Component::IMPLICIT_DIGEST;
        }
        Ok(digests)
    }

    /// The encoded components.
    #[inline]
    pub fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    #[inline]
    pub fn components(self) -> impl Iterator<Item = Component<'a>> + Clone {
        Elements(self.0)
            .map_while(Result::ok)
            .map(|element| Component { kind: element.kind as u16, value: element.value })
    }

    /// The number of components.
    #[inline]
    pub fn len(self) -> usize {
        self.components().count()
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub fn get(self, index: usize) -> Option<Component<'a>> {
        self.components().nth(index)
    }

    pub fn last(self) -> Option<Component<'a>> {
        self.components().last()
    }

    /// Every prefix, from the empty name to this one.
    #[inline]
    pub fn prefixes(self) -> impl Iterator<Item = NameRef<'a>> {
        Prefixes { name: self.0, rest: Some(self.0) }
    }

    /// The first `count` components, or all if there are fewer.
    pub fn prefix(self, count: usize) -> NameRef<'a> {
        self.prefixes().nth(count).unwrap_or(self)
    }

    #[inline]
    pub fn starts_with(self, prefix: NameRef<'_>) -> bool {
        self.0.starts_with(prefix.0)
    }

    /// The components after `prefix`.
    #[inline]
    pub fn strip_prefix(self, prefix: NameRef<'_>) -> Option<NameRef<'a>> {
        self.0.strip_prefix(prefix.0).map(NameRef)
    }

    /// Whether this is under `/localhost`, which never leaves the machine.
    #[inline]
    pub fn is_localhost(self) -> bool {
        self.0.starts_with(b"\x08\x09localhost")
    }

    /// Whether this is under `/localhop`, which crosses one link at most.
    #[inline]
    pub fn is_localhop(self) -> bool {
        self.0.starts_with(b"\x08\x08localhop")
    }

    /// Copies the name, so that it keeps no receive buffer alive.
    pub fn to_name(self) -> Name {
        Name(Bytes::copy_from_slice(self.0))
    }

    /// Appends the Name element.
    #[inline]
    pub fn encode(self, out: &mut Vec<u8>) {
        tlv::put(out, kind::NAME, self.0);
    }

    /// Splits off a last component that is known to be a digest.
    pub(crate) fn split_digest(self) -> Option<(NameRef<'a>, &'a [u8; 32])> {
        let (head, digest) = self.0.split_last_chunk::<32>()?;
        Some((NameRef(head.get(..head.len().checked_sub(2)?)?), digest))
    }
}

struct Prefixes<'a> {
    name: &'a [u8],
    /// What follows the next prefix.
    rest: Option<&'a [u8]>,
}

impl<'a> Iterator for Prefixes<'a> {
    type Item = NameRef<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<NameRef<'a>> {
        let rest = self.rest.take()?;
        if !rest.is_empty() {
            self.rest = tlv::element(rest).ok().map(|(rest, _)| rest);
        }
        Some(NameRef(&self.name[..self.name.len() - rest.len()]))
    }
}

/// An owned name that is cheap to clone. Its order is the canonical one.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Bytes);

impl Name {
    /// The empty name, `/`.
    pub fn root() -> Self {
        Self::default()
    }

    #[inline]
    pub fn view(&self) -> NameRef<'_> {
        NameRef(&self.0)
    }

    /// This name with one more component.
    ///
    /// # Panics
    /// If `kind` is 0, or is a digest type and `value` is not 32 bytes.
    pub fn with(&self, kind: u16, value: &[u8]) -> Name {
        assert!(Component { kind, value }.is_valid(), "not a valid component of type {kind}");
        let mut encoded = Vec::with_capacity(self.0.len() + tlv::size(kind.into(), value.len()));
        encoded.extend_from_slice(&self.0);
        tlv::put(&mut encoded, kind.into(), value);
        Name(encoded.into())
    }

    /// This name with one more generic component.
    pub fn child(&self, value: impl AsRef<[u8]>) -> Name {
        self.with(Component::GENERIC, value.as_ref())
    }

    /// This name with a numeric component, such as a [`Component::SEGMENT`].
    pub fn with_number(&self, kind: u16, number: u64) -> Name {
        self.with(kind, &number.to_be_bytes()[8 - tlv::number_size(number)..])
    }

    /// This name followed by the components of `suffix`.
    pub fn join(&self, suffix: NameRef<'_>) -> Name {
        Name([&self.0[..], suffix.0].concat().into())
    }
}

/// Lets a map of names be searched by [`NameRef::as_bytes`].
impl std::borrow::Borrow<[u8]> for Name {
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}
