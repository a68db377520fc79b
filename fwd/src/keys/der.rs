//! As much of DER as it takes to find a key in its wrapping.

pub(super) const BIT_STRING: u8 = 3;
pub(super) const OCTET_STRING: u8 = 4;
pub(super) const SEQUENCE: u8 = 0x30;

/// The value of the first element with this tag, among those that stand back to back.
pub(super) fn find(tag: u8, mut input: &[u8]) -> Option<&[u8]> {
    loop {
        let (found, length, rest) = match *input {
            [found, length @ ..=0x7f, ref rest @ ..] | [found, 0x81, length, ref rest @ ..] => {
                (found, length.into(), rest)
            }
            [found, 0x82, high, low, ref rest @ ..] => {
                (found, u16::from_be_bytes([high, low]), rest)
            }
            _ => return None,
        };
        let value;
        (value, input) = rest.split_at_checked(length.into())?;
        if found == tag {
            return Some(value);
        }
    }
}
