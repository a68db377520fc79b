//! One key a line.

use super::line::{ByLine, trim};
use crate::trace::reader::{Entry, Format, Sign, Skip, Step};

pub(super) static FORMAT: Format = Format {
    name: "keys",
    aliases: &[],
    about: "One key a line",
    item: "a key",
    sign: Sign::None,
    open: |_, _| Ok(Box::new(ByLine { parse, is_log: false })),
};

fn parse(line: &[u8], entry: &mut Entry) -> Step {
    let key = trim(line);
    if key.contains(&0) {
        return Step::Skip(Skip::Malformed);
    }
    entry.key.extend_from_slice(key);
    if key.is_empty() { Step::Skip(Skip::NoKey) } else { Step::Request }
}
