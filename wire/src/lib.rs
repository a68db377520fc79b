//! NDN packet format v0.3, NDNLPv2 and NFD's management TLVs.
//!
//! Parsers borrow from their input and copy nothing, so a parsed packet can be forwarded byte
//! for byte. Builders return [`bytes::Bytes`].

mod data;
mod error;
mod interest;
pub mod lp;
pub mod mgmt;
mod name;
mod signature;
pub mod tlv;
mod uri;

pub use data::{Data, DataBuilder};
pub use error::WireError;
pub use interest::{Interest, InterestBuilder};
pub use name::{Component, Name, NameRef};
pub use signature::{Signature, Signer, Validity};
pub use uri::UriError;

/// The largest packet, and the largest frame with its link headers, in bytes.
pub const MAX_PACKET_SIZE: usize = 8800;

/// A network-layer packet.
#[derive(Clone, Copy, Debug)]
pub enum Packet<'a> {
    Interest(Interest<'a>),
    Data(Data<'a>),
}

impl<'a> Packet<'a> {
    /// Parses exactly one Interest or Data.
    #[inline(always)]
    pub fn parse(wire: &'a [u8]) -> Result<Self, WireError> {
        let outer = tlv::whole_element(wire)?;
        match outer.kind {
            tlv::kind::INTEREST => Interest::from_element(outer).map(Packet::Interest),
            tlv::kind::DATA => Data::from_element(outer).map(Packet::Data),
            other => Err(WireError::Unexpected(other)),
        }
    }

    /// The bytes of the name that [`parse`](Self::parse) would find. Nothing is checked.
    #[inline]
    pub fn peek_name(wire: &'a [u8]) -> Option<&'a [u8]> {
        let (_, outer) = tlv::element(wire).ok()?;
        tlv::element(outer.value).ok().map(|(_, name)| name.value)
    }
}
