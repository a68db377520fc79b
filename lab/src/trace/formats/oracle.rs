//! libCacheSim's oracleGeneral: little-endian records of seconds (32 bits), object id (64),
//! size (32) and the position of the object's next request (64).

use std::time::Duration;

use crate::trace::lines::Lines;
use crate::trace::reader::{Entry, Format, Reader, Sign, Skip, Step, Takes};

const RECORD_BYTES: usize = 24;

pub(super) static FORMAT: Format = Format {
    name: "oracle-general",
    aliases: &["oraclegeneral"],
    about: "libCacheSim's binary oracleGeneral",
    item: "an oracleGeneral record",
    sign: Sign::Bytes { fits: recognises, unit: "record" },
    takes: Takes::Nothing,
    open: |_, _| Ok(Box::new(Records { has_sizes: None })),
};

/// The format has no magic number, but the last field's high bytes are never text.
fn recognises(head: &[u8]) -> bool {
    let records = head.as_chunks::<RECORD_BYTES>().0;
    let is_position = |record: &[u8; RECORD_BYTES]| {
        matches!(i64::from_le_bytes(field(record, 16)), -2..0x100_0000_0000 | i64::MAX)
    };
    !records.is_empty() && records.iter().all(is_position) && head.iter().any(|&byte| byte != 0)
}

struct Records {
    /// Whether any of the first records has a size. If none does, 0 means unknown.
    has_sizes: Option<bool>,
}

impl Reader for Records {
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        if self.has_sizes.is_none() {
            let records = lines.ahead(RECORD_BYTES)?.as_chunks::<RECORD_BYTES>().0;
            self.has_sizes = Some(records.iter().any(|record| size(record) > 0));
        }
        let Some(record) = lines.next_record::<RECORD_BYTES>()? else { return Ok(Step::End) };
        if size(&record) == 0 && self.has_sizes == Some(true) {
            return Ok(Step::Skip(Skip::ZeroSize));
        }
        entry.time = Some(Duration::from_secs(u32::from_le_bytes(field(&record, 0)).into()));
        let id = u64::from_le_bytes(field(&record, 4));
        write_decimal(id, &mut entry.key);
        entry.size = Some(size(&record).into());
        Ok(Step::Request)
    }
}

/// A short number is split into digits within a register, with no branch on its length.
#[inline]
fn write_decimal(number: u64, text: &mut Vec<u8>) {
    if !(1..100_000_000).contains(&number) {
        return text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (pairs * 103) >> 10 & 0x000f_000f_000f_000f;
    let digits = tens | (pairs - 10 * tens) << 8;
    let zeros = digits.trailing_zeros() as usize / 8;
    text.extend_from_slice(&((digits | 0x3030_3030_3030_3030) >> (8 * zeros)).to_le_bytes());
    text.truncate(text.len() - zeros);
}

fn size(record: &[u8; RECORD_BYTES]) -> u32 {
    u32::from_le_bytes(field(record, 12))
}

fn field<const N: usize>(record: &[u8; RECORD_BYTES], start: usize) -> [u8; N] {
    std::array::from_fn(|index| record[start + index])
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_id_is_written_as_its_decimal_number() {
        let edges = (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]);
        for id in (0..10_000).map(|half| half * 10_001).chain(0..10_000).chain(edges) {
            let mut text = Vec::new();
            super::write_decimal(id, &mut text);
            assert_eq!(text, id.to_string().as_bytes());
        }
    }
}
