//! Decodes text files as people save them, and makes their text safe for a terminal.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// How much of a file [`sniff`] looks at.
const SNIFF_BYTES: usize = 4096;

/// Why a file could not be read as text.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {cause}", printable(&path.to_string_lossy()), line.map(|n| format!(", line {n}")).unwrap_or_default())]
pub struct TextError {
    path: PathBuf,
    line: Option<usize>,
    cause: String,
}

impl TextError {
    fn new(path: &Path, line: Option<usize>, cause: impl ToString) -> Self {
        Self { path: path.to_owned(), line, cause: cause.to_string() }
    }
}

/// Reads a UTF-8 or UTF-16 file, with no byte-order mark and `\n` line ends in the result.
///
/// A code page cannot be told from the bytes, so it is accepted in `#` comments alone.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String, TextError> {
    decode(path, &read_bytes(path, max_bytes)?, None)
}

/// Reads a whole file of at most `max_bytes`.
pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, TextError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes))
        .map_err(|error| TextError::new(path, None, error))?;
    if bytes.len() as u64 > max_bytes {
        let cause = format!("the file is larger than the limit of {max_bytes} bytes");
        return Err(TextError::new(path, None, cause));
    }
    Ok(bytes)
}

/// Decodes the contents of `path` as [`read_text`] does, or by `code_page` if they are not Unicode.
pub fn decode(
    path: &Path,
    bytes: &[u8],
    code_page: Option<&'static Encoding>,
) -> Result<String, TextError> {
    let (marked, mark_len) = sniff(bytes).map_err(|cause| TextError::new(path, None, cause))?;
    let mut bytes = &bytes[mark_len..];
    let encoding = marked.or(code_page.filter(|_| str::from_utf8(bytes).is_err()));
    let mut decoded = Vec::new();
    if let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) {
        if let Err(error) = Utf8Reader::new(bytes, encoding).read_to_end(&mut decoded) {
            let line = unix_line_ends(&decoded).split(|&byte| byte == b'\n').count();
            return Err(TextError::new(path, Some(line), error));
        }
        bytes = &decoded;
    }
    let bytes = unix_line_ends(bytes);
    for (index, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
        check_line(line).map_err(|cause| TextError::new(path, Some(index + 1), cause))?;
    }
    // Some editors add a second mark, and DOS ones an end-of-file character.
    let text = String::from_utf8_lossy(&bytes);
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned())
}

fn check_line(line: &[u8]) -> Result<(), String> {
    if line.contains(&0) {
        return Err("the file holds a zero byte, so it is not text".into());
    }
    let Err(error) = str::from_utf8(line) else { return Ok(()) };
    let (valid, rest) = line.split_at(error.valid_up_to());
    if ends_in_comment(valid) {
        return Ok(());
    }
    Err(format!(
        "byte 0x{:02X} is not UTF-8; the file seems to be in a Windows code page, so save it as UTF-8",
        rest[0]
    ))
}

fn ends_in_comment(line: &[u8]) -> bool {
    let mut quote = None;
    let mut after_space = true;
    for &byte in line {
        match (quote, byte) {
            (None, b'#') if after_space => return true,
            (None, b'"' | b'\'') if after_space => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        after_space = byte.is_ascii_whitespace();
    }
    false
}

fn unix_line_ends(bytes: &[u8]) -> Vec<u8> {
    let mut result = Vec::with_capacity(bytes.len());
    let mut previous = 0;
    for &byte in bytes {
        match (previous, byte) {
            (b'\r', b'\n') => {}
            (_, b'\r') => result.push(b'\n'),
            _ => result.push(byte),
        }
        previous = byte;
    }
    result
}

/// The encoding that the start of a file shows, if any, and the length of its byte-order mark.
pub fn sniff(head: &[u8]) -> Result<(Option<&'static Encoding>, usize), &'static str> {
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err("the file is in UTF-32; save it as UTF-8");
    }
    if let Some((encoding, mark_len)) = Encoding::for_bom(head) {
        return Ok((Some(encoding), mark_len));
    }
    // Text in any script has some ASCII, if only its line ends, and UTF-16 pads that with zeros.
    let units = head[..head.len().min(SNIFF_BYTES)].as_chunks::<2>().0;
    if units.contains(&[0, 0]) {
        return Ok((None, 0));
    }
    let is_ascii = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let little = units.iter().filter(|&&[low, high]| high == 0 && is_ascii(low)).count();
    let big = units.iter().filter(|&&[high, low]| high == 0 && is_ascii(low)).count();
    let is_utf16 = little.max(big) * 32 > units.len();
    Ok((is_utf16.then_some(if little >= big { UTF_16LE } else { UTF_16BE }), 0))
}

/// Turns a stream in another encoding into UTF-8. Bad bytes fail after all text before them.
pub struct Utf8Reader<R> {
    input: R,
    decoder: Decoder,
    output: Box<[u8]>,
    unread: std::ops::Range<usize>,
    state: State,
}

enum State {
    Reading,
    Ended,
    Failed(String),
}

impl<R: BufRead> Utf8Reader<R> {
    /// `input` starts after any byte-order mark.
    pub fn new(input: R, encoding: &'static Encoding) -> Self {
        Self {
            input,
            decoder: encoding.new_decoder_without_bom_handling(),
            output: vec![0; 16 * 1024].into(),
            unread: 0..0,
            state: State::Reading,
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        let name = self.decoder.encoding().name();
        let input = self.input.fill_buf()?;
        let is_last = input.is_empty();
        let (result, read, written) =
            self.decoder.decode_to_utf8_without_replacement(input, &mut self.output, is_last);
        self.input.consume(read);
        self.unread = 0..written;
        self.state = match (result, is_last) {
            (DecoderResult::Malformed(..), true) => {
                State::Failed(format!("the file is cut off inside a {name} character"))
            }
            (DecoderResult::Malformed(..), false) => {
                State::Failed(format!("the text is not valid {name}"))
            }
            (DecoderResult::InputEmpty, true) => State::Ended,
            _ => State::Reading,
        };
        Ok(())
    }
}

impl<R: BufRead> Read for Utf8Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            match &self.state {
                State::Reading => self.refill()?,
                State::Ended => return Ok(0),
                State::Failed(cause) => {
                    return Err(io::Error::new(io::ErrorKind::InvalidData, cause.clone()));
                }
            }
        }
        let count = (&self.output[self.unread.clone()]).read(buffer)?;
        self.unread.start += count;
        Ok(count)
    }
}

/// Escapes the characters that could move a terminal's cursor or reorder its line.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut result = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_unsafe(c) {
            result.extend(c.escape_default());
        } else {
            result.push(c);
        }
    }
    Cow::Owned(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> Result<String, String> {
        decode(Path::new("a.yaml"), bytes, None).map_err(|error| error.to_string())
    }

    fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_unicode_form_and_line_end_reads_the_same() {
        let clean = "name: 東京\nsize: 1\n";
        for mark in ["", "\u{feff}"] {
            for line_end in ["\n", "\r\n", "\r"] {
                let text = format!("{mark}{}", clean.replace('\n', line_end));
                let (little, big) =
                    (utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes));
                for bytes in [text.as_bytes(), &little, &big] {
                    assert_eq!(decoded(bytes).unwrap(), clean);
                }
            }
        }
    }

    #[test]
    fn a_code_page_is_accepted_in_comments_and_refused_in_values() {
        assert!(decoded(b"# caf\xe9\na: 1 # l'\xe9t\xe9\n").is_ok());
        let error = decoded(b"a: 1\r\nb: \"x #\xe9\"\r\n").unwrap_err();
        assert!(error.starts_with("a.yaml, line 2: byte 0xE9 is not UTF-8"), "{error}");
    }

    #[test]
    fn cut_off_utf16_names_its_line() {
        let mut bytes = utf16("a: 1\nb: 2", u16::to_le_bytes);
        bytes.pop();
        assert!(decoded(&bytes).unwrap_err().starts_with("a.yaml, line 2: the file is cut off"));
    }

    #[test]
    fn a_file_past_the_limit_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "12345").unwrap();
        assert_eq!(read_text(file.path(), 5).unwrap(), "12345");
        assert!(read_text(file.path(), 4).unwrap_err().to_string().contains("limit of 4 bytes"));
    }

    #[test]
    fn control_characters_are_escaped_and_other_scripts_are_not() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}é東"), "a\\u{1b}[2J\\n\\u{202e}é東");
    }
}
