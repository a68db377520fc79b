//! What the formats with a request on each line share.

use crate::trace::lines::{Lines, SampleLine};
use crate::trace::reader::{Entry, Reader, Reading, Skip, Step};

/// Reads each line that is no comment with `parse`.
pub(super) struct ByLine<P> {
    pub(super) parse: P,
    /// Whether its sizes are those of responses.
    pub(super) is_log: bool,
    pub(super) reading: Reading,
}

impl<P: Fn(&[u8], &mut Entry) -> Step + Send + 'static> ByLine<P> {
    /// For a log that leaves nothing to choose.
    pub(super) fn log(parse: P) -> Box<dyn Reader> {
        Box::new(Self { parse, is_log: true, reading: Reading::default() })
    }
}

impl<P: Fn(&[u8], &mut Entry) -> Step + Send> Reader for ByLine<P> {
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        Ok(match lines.next()? {
            None => Step::End,
            Some(line) if is_comment(line) => Step::Skip(Skip::Comment),
            Some(line) => (self.parse)(line, entry),
        })
    }

    fn reading(&self) -> Reading {
        self.reading.clone()
    }

    fn has_unreliable_sizes(&self) -> bool {
        self.is_log
    }
}

/// The lines that are no comments.
pub(super) fn content<'a>(sample: &[SampleLine<'a>]) -> Vec<SampleLine<'a>> {
    sample.iter().copied().filter(|(_, line)| !is_comment(line)).collect()
}

/// A third is enough: no other format has such lines by chance, and logs can start with noise.
pub(super) fn mostly(sample: &[SampleLine<'_>], parse: fn(&[u8], &mut Entry) -> Step) -> bool {
    let fits = |line| parse(line, &mut Entry::default()) != Step::Skip(Skip::Malformed);
    let lines = content(sample);
    !lines.is_empty() && lines.iter().filter(|(_, line)| fits(line)).count() * 3 >= lines.len()
}

/// `#tag` can be a key, so a comment needs a space after its marks. Excel's `sep=;` and the fence
/// around text that was copied from a web page are comments too.
pub(super) fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    match line {
        [b'#', ..] => line.iter().find(|&&byte| byte != b'#').is_none_or(u8::is_ascii_whitespace),
        [b's', b'e', b'p', b'=', _] | [b'`', b'`', b'`', ..] => true,
        _ => false,
    }
}

/// Without a prefix such as `Mar  1 10:00:00 host squid[7]: `.
pub(super) fn after_syslog(line: &[u8]) -> &[u8] {
    let has_stamp = match line {
        [b'<', b'0'..=b'9', ..] | [b'A'..=b'Z', _, _, b' ', ..] => true,
        _ => line.get(4) == Some(&b'-') && line.get(10) == Some(&b'T'),
    };
    let end = has_stamp.then(|| memchr::memmem::find(line, b": ")).flatten();
    end.map_or(line, |end| &line[end + 2..])
}

/// Without the spaces around it, including the no-break ones that pasted text has.
#[inline]
pub(super) fn trim(mut text: &[u8]) -> &[u8] {
    loop {
        text = match text.trim_ascii() {
            [0xc2, 0xa0, rest @ ..] | [rest @ .., 0xc2, 0xa0] => rest,
            trimmed => return trimmed,
        }
    }
}

pub(super) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(super) fn split_once(text: &[u8], mark: u8) -> Option<(&[u8], &[u8])> {
    let at = memchr::memchr(mark, text)?;
    Some((&text[..at], &text[at + 1..]))
}
