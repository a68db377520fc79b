//! Type-length-value elements.

use bytes::BufMut;
use nom::IResult;
use nom::number::complete::{be_u16, be_u32, be_u64};

use crate::WireError;

/// The TLV types of Interest and Data.
pub(crate) mod kind {
    pub(crate) const INTEREST: u32 = 5;
    pub(crate) const DATA: u32 = 6;
    pub(crate) const NAME: u32 = 7;
    pub(crate) const NONCE: u32 = 10;
    pub(crate) const LIFETIME: u32 = 12;
    pub(crate) const MUST_BE_FRESH: u32 = 18;
    pub(crate) const META_INFO: u32 = 20;
    pub(crate) const CONTENT: u32 = 21;
    pub(crate) const SIGNATURE_INFO: u32 = 22;
    pub(crate) const SIGNATURE_VALUE: u32 = 23;
    pub(crate) const CONTENT_TYPE: u32 = 24;
    pub(crate) const FRESHNESS: u32 = 25;
    pub(crate) const FINAL_BLOCK: u32 = 26;
    pub(crate) const SIGNATURE_TYPE: u32 = 27;
    pub(crate) const FORWARDING_HINT: u32 = 30;
    pub(crate) const DELEGATION: u32 = 31;
    pub(crate) const CAN_BE_PREFIX: u32 = 33;
    pub(crate) const HOP_LIMIT: u32 = 34;
    pub(crate) const PARAMETERS: u32 = 36;
    pub(crate) const SIGNATURE_NONCE: u32 = 38;
    pub(crate) const SIGNATURE_TIME: u32 = 40;
    pub(crate) const INTEREST_SIGNATURE_INFO: u32 = 44;
    pub(crate) const INTEREST_SIGNATURE_VALUE: u32 = 46;
}

pub(crate) const DIGEST_SHA256: u64 = 0;

type Parsed<'a, T> = IResult<&'a [u8], T, WireError>;

/// One element, borrowed from the input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Element<'a> {
    pub(crate) kind: u32,
    pub(crate) value: &'a [u8],
    /// Type, length and value.
    pub(crate) wire: &'a [u8],
}

impl Element<'_> {
    #[inline]
    pub(crate) fn number(&self) -> Result<u64, WireError> {
        number(self.value).ok_or(WireError::Invalid(self.kind))
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&self) -> Result<[u8; N], WireError> {
        self.value.try_into().map_err(|_| WireError::Invalid(self.kind))
    }

    /// The verdict on an element that is unknown or out of place.
    #[inline]
    pub(crate) fn skip(&self) -> Result<(), WireError> {
        let critical = self.kind <= 31 || self.kind % 2 == 1;
        if critical { Err(WireError::Unexpected(self.kind)) } else { Ok(()) }
    }
}

fn var_number(input: &[u8]) -> Parsed<'_, u64> {
    let (rest, marker) = nom::number::complete::u8(input)?;
    match marker {
        0..=252 => Ok((rest, marker.into())),
        253 => be_u16(rest).map(|(rest, n)| (rest, n.into())),
        254 => be_u32(rest).map(|(rest, n)| (rest, n.into())),
        255 => be_u64(rest),
    }
}

/// The type of the element that starts `input`, and where its value starts and ends.
#[cold]
fn any_header(input: &[u8]) -> Result<(u32, usize, usize), WireError> {
    let (rest, kind) = var_number(input)?;
    let (rest, length) = var_number(rest)?;
    let kind = u32::try_from(kind).ok().filter(|&kind| kind != 0).ok_or(WireError::InvalidType)?;
    let start = input.len() - rest.len();
    Ok((kind, start, start.saturating_add(length.try_into().unwrap_or(usize::MAX))))
}

/// The element that starts `input`, after what follows it.
#[inline(always)]
pub(crate) fn element(input: &[u8]) -> Result<(&[u8], Element<'_>), WireError> {
    let wide = |high, low| u16::from_be_bytes([high, low]);
    let (kind, start, end) = match *input {
        [kind @ 1..=252, length @ 0..=252, ..] => (kind.into(), 2, 2 + usize::from(length)),
        [kind @ 1..=252, 253, high, low, ..] => (kind.into(), 4, 4 + usize::from(wide(high, low))),
        [253, high @ 1..=255, low, length @ 0..=252, ..] => {
            (wide(high, low).into(), 4, 4 + usize::from(length))
        }
        _ => any_header(input)?,
    };
    let (wire, rest) = input.split_at_checked(end).ok_or(WireError::Truncated)?;
    Ok((rest, Element { kind, value: wire.get(start..).ok_or(WireError::Truncated)?, wire }))
}

/// The one element that `input` consists of.
#[inline(always)]
pub(crate) fn whole_element(input: &[u8]) -> Result<Element<'_>, WireError> {
    match element(input)? {
        ([], element) => Ok(element),
        _ => Err(WireError::TrailingBytes),
    }
}

/// As [`whole_element`], for an element of a known type.
#[inline(always)]
pub(crate) fn expect(kind: u32, input: &[u8]) -> Result<Element<'_>, WireError> {
    let element = whole_element(input)?;
    if element.kind == kind { Ok(element) } else { Err(WireError::Unexpected(element.kind)) }
}

/// Elements that stand back to back. It ends after the first error.
#[derive(Clone, Debug)]
pub(crate) struct Elements<'a>(pub(crate) &'a [u8]);

impl<'a> Iterator for Elements<'a> {
    type Item = Result<Element<'a>, WireError>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.0.is_empty() {
            return None;
        }
        match element(std::mem::take(&mut self.0)) {
            Ok((rest, element)) => {
                self.0 = rest;
                Some(Ok(element))
            }
            Err(error) => Some(Err(error)),
        }
    }
}

/// The whole size of the element that starts `input`, once its type and length are there.
pub fn element_size(input: &[u8]) -> Option<u64> {
    let (rest, _) = var_number(input).ok()?;
    let (rest, length) = var_number(rest).ok()?;
    Some(length.saturating_add((input.len() - rest.len()) as u64))
}

/// Reads a non-negative integer of 1, 2, 4 or 8 bytes.
#[inline]
pub(crate) fn number(value: &[u8]) -> Option<u64> {
    match *value {
        [only] => Some(only.into()),
        [a, b] => Some(u16::from_be_bytes([a, b]).into()),
        [a, b, c, d] => Some(u32::from_be_bytes([a, b, c, d]).into()),
        _ => value.try_into().ok().map(u64::from_be_bytes),
    }
}

#[inline]
pub(crate) fn number_size(number: u64) -> usize {
    match number {
        0..=0xff => 1,
        0x100..=0xffff => 2,
        0x1_0000..=0xffff_ffff => 4,
        _ => 8,
    }
}

#[inline]
fn var_number_size(number: u64) -> usize {
    match number {
        0..=252 => 1,
        253..=0xffff => 3,
        _ => 1 + number_size(number),
    }
}

/// The size of an element in its shortest form.
#[inline]
pub(crate) fn size(kind: u32, length: usize) -> usize {
    var_number_size(kind.into()) + var_number_size(length as u64) + length
}

#[inline(always)]
fn put_var_number(out: &mut Vec<u8>, number: u64) {
    match var_number_size(number) {
        1 => out.push(number as u8),
        3 => out.extend_from_slice(&[253, (number >> 8) as u8, number as u8]),
        size => {
            out.push(if size == 5 { 254 } else { 255 });
            out.put_uint(number, size - 1);
        }
    }
}

#[inline(always)]
pub(crate) fn put_header(out: &mut Vec<u8>, kind: u32, length: usize) {
    if kind < 253 && length < 253 {
        out.extend_from_slice(&[kind as u8, length as u8]);
    } else {
        put_wide_header(out, kind, length);
    }
}

fn put_wide_header(out: &mut Vec<u8>, kind: u32, length: usize) {
    put_var_number(out, kind.into());
    put_var_number(out, length as u64);
}

/// Appends an element.
#[inline(always)]
pub fn put(out: &mut Vec<u8>, kind: u32, value: &[u8]) {
    put_header(out, kind, value.len());
    out.extend_from_slice(value);
}

/// Appends an element that holds a non-negative integer.
#[inline]
pub fn put_number(out: &mut Vec<u8>, kind: u32, number: u64) {
    put(out, kind, &number.to_be_bytes()[8 - number_size(number)..]);
}

/// Appends an element whose value `write` appends.
#[inline]
pub fn put_nested(out: &mut Vec<u8>, kind: u32, write: impl FnOnce(&mut Vec<u8>)) {
    put_header(out, kind, 0);
    let start = out.len();
    write(out);
    let length = out.len() - start;
    if length < 253 {
        out[start - 1] = length as u8;
    } else {
        put_var_number(out, length as u64);
        let width = out.len() - start - length;
        let mut encoded = [0; 9];
        encoded[..width].copy_from_slice(&out[start + length..]);
        out.copy_within(start..start + length, start - 1 + width);
        out[start - 1..][..width].copy_from_slice(&encoded[..width]);
        out.pop();
    }
}
