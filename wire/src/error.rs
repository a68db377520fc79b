//! Why bytes are not a packet.

/// What a parser found wrong. The numbers are TLV types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    #[error("the input ends inside an element")]
    Truncated,
    #[error("bytes follow the end of the packet")]
    TrailingBytes,
    #[error("a TLV type is 0 or above 2^32-1")]
    InvalidType,
    #[error("element {0} is unknown, repeated or out of order, and may not be skipped")]
    Unexpected(u32),
    #[error("element {0} is missing")]
    Missing(u32),
    #[error("element {0} has an invalid value")]
    Invalid(u32),
}

impl nom::error::ParseError<&[u8]> for WireError {
    // The nom primitives used here can fail only by running out of input.
    fn from_error_kind(_: &[u8], _: nom::error::ErrorKind) -> Self {
        WireError::Truncated
    }

    fn append(_: &[u8], _: nom::error::ErrorKind, other: Self) -> Self {
        other
    }
}

impl From<nom::Err<WireError>> for WireError {
    fn from(error: nom::Err<WireError>) -> Self {
        match error {
            nom::Err::Error(error) | nom::Err::Failure(error) => error,
            nom::Err::Incomplete(_) => WireError::Truncated,
        }
    }
}
