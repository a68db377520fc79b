//! Undoes a trace's compression and text encoding.

use std::io::{self, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, anyhow, bail, ensure};
use encoding_rs::UTF_8;
use pitstop_text::{self as text, Utf8Reader};

use super::lines::Input;
use super::options::TraceOptions;

/// A compressed trace may expand to this many bytes, plus [`MAX_EXPANSION`] times its size.
const FREE_EXPANSION_BYTES: u64 = 64 << 20;
const MAX_EXPANSION: u64 = 500;
/// The memory that a decompressor may ask for is 2 to this power.
const MAX_WINDOW_LOG: u32 = 31;
const HEAD_BYTES: u64 = 4096;

/// Starts of files that people take for traces, and what to tell them.
const FOREIGN: [(&[u8], &str); 6] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"),
    (b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive; unpack it"),
    (b"\x04\x22\x4d\x18", "compressed with lz4; pipe it through `lz4 -dc` and read `-`"),
    (b"\x1f\x9d", "packed with compress; pipe it through `gzip -dc` and read `-`"),
    (b"PAR1\x15", "in Parquet format; export it as CSV"),
];

/// A trace's plain bytes. Text is UTF-8, or in a code page that leaves ASCII alone.
pub(super) struct Source {
    pub(super) reader: Input,
    pub(super) compression: Option<&'static str>,
    pub(super) bytes_read: ByteCount,
}

impl Source {
    /// `is_binary` sees the first bytes, and says whether they are to be left as they are.
    pub(super) fn open(
        input: impl Read + Send + 'static,
        options: &TraceOptions,
        is_binary: impl FnOnce(&[u8]) -> bool,
    ) -> anyhow::Result<Self> {
        let named_encoding = options.named_encoding()?;
        let bytes_read = ByteCount::default();
        let counted = Box::new(Counted { input, count: bytes_read.clone() });
        let (input, compression) = decompress(counted, &bytes_read)?;
        let (head, rest) = split_head(input)?;

        if is_binary(&head) {
            return Ok(Self { reader: rejoin(head, rest), compression, bytes_read });
        }
        if let Some((_, advice)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
            bail!("the file is {advice}");
        }
        ensure!(
            head.get(257..262) != Some(b"ustar"),
            "the file is a tar archive; unpack it, and give its files"
        );
        let (shown, mark_len) = text::sniff(&head).map_err(|cause| anyhow!(cause))?;
        let encoding = if mark_len > 0 { shown } else { named_encoding.or(shown) };
        ensure!(
            encoding.is_some() || !head.contains(&0),
            "the file is neither text nor a capture nor oracleGeneral records; \
             unpack it if it is an archive, or give --format or --encoding"
        );
        let mut reader = rejoin(head[mark_len..].to_vec(), rest);
        if let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) {
            reader = Box::new(Utf8Reader::new(BufReader::new(reader), encoding));
        }
        Ok(Self { reader, compression, bytes_read })
    }
}

fn split_head(mut input: Input) -> anyhow::Result<(Vec<u8>, Input)> {
    let mut head = Vec::new();
    (&mut input).take(HEAD_BYTES).read_to_end(&mut head).context("cannot read its first lines")?;
    Ok((head, input))
}

fn rejoin(head: Vec<u8>, rest: Input) -> Input {
    // A terminal would wait for a second end of file.
    if (head.len() as u64) < HEAD_BYTES / 2 {
        return Box::new(Cursor::new(head));
    }
    Box::new(Cursor::new(head).chain(rest))
}

fn decompress(input: Input, packed: &ByteCount) -> anyhow::Result<(Input, Option<&'static str>)> {
    let (head, rest) = split_head(input)?;
    let input = rejoin(head.clone(), rest);
    let (decoder, name): (Input, _) = match head[..] {
        [0x1f, 0x8b, 0x08, 0..0x20, ..] => {
            (Box::new(flate2::read::MultiGzDecoder::new(input)), "gzip")
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            use liblzma::stream::{CONCATENATED, Stream};
            let stream = Stream::new_stream_decoder(1 << MAX_WINDOW_LOG, CONCATENATED)?;
            (Box::new(liblzma::read::XzDecoder::new_stream(input, stream)), "xz")
        }
        // The first block is one of data, or the end of an empty file.
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..]
        | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, 0x38, ..] => {
            (Box::new(bzip2::read::MultiBzDecoder::new(input)), "bzip2")
        }
        // The second form is a skippable frame, which parallel compressors put first.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(input)?;
            decoder.window_log_max(MAX_WINDOW_LOG)?;
            (Box::new(decoder), "zstd")
        }
        _ => return Ok((input, None)),
    };
    Ok((Box::new(Expanding { decoder, name, packed: packed.clone(), unpacked: 0 }), Some(name)))
}

/// How many bytes have been taken from the file.
#[derive(Clone, Default)]
pub(super) struct ByteCount(Arc<AtomicU64>);

impl ByteCount {
    pub(super) fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

struct Counted<R> {
    input: R,
    count: ByteCount,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.input.read(buffer)?;
        self.count.0.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

/// Bounds a decompressor's output and words its errors.
struct Expanding {
    decoder: Input,
    name: &'static str,
    packed: ByteCount,
    unpacked: u64,
}

impl Read for Expanding {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.name;
        let len = self.decoder.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            io::ErrorKind::UnexpectedEof => io::Error::other(format!("the {name} data is cut off")),
            _ if error.to_string().contains("memory") => io::Error::other(format!(
                "the {name} data needs more than the limit of 2 GiB of memory to unpack; \
                 pipe it through `{name} -dc` and read `-`"
            )),
            _ => io::Error::other(format!("the {name} data is damaged or cut off ({error})")),
        })?;
        self.unpacked += len as u64;
        if self.unpacked.saturating_sub(FREE_EXPANSION_BYTES) / MAX_EXPANSION > self.packed.get() {
            return Err(io::Error::other(format!(
                "the {name} data expands more than {MAX_EXPANSION} times; \
                 if that is meant, pipe it through `{name} -dc` and read `-`"
            )));
        }
        Ok(len)
    }
}
