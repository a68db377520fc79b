//! Cuts a byte stream into frames.

use pitstop_wire::{MAX_PACKET_SIZE, tlv};

use crate::engine::DropReason;

/// A length beyond this is no frame at all: the stream has lost its framing for good.
const MAX_SKIP: u64 = 16 << 20;

/// The state of one stream between reads. It holds less than one frame.
#[derive(Default)]
pub struct Deframer {
    partial: Vec<u8>,
    /// What is left of an oversized frame.
    skip: u64,
}

impl Deframer {
    /// Hands on each frame that `input` completes, or the reason it was passed over.
    /// False if the stream cannot be read any further.
    #[must_use]
    pub fn feed(
        &mut self,
        input: &[u8],
        mut deliver: impl FnMut(Result<&[u8], DropReason>),
    ) -> bool {
        let mut input = self.skip_from(input);
        // Only a frame that spans two reads is copied.
        while !self.partial.is_empty() && !input.is_empty() {
            let wanted =
                tlv::element_size(&self.partial).map_or(1, |s| s as usize - self.partial.len());
            let (head, tail) = input.split_at(wanted.min(input.len()));
            let mut joined = std::mem::take(&mut self.partial);
            joined.extend_from_slice(head);
            if !self.cut(&joined, &mut deliver) {
                return false;
            }
            input = self.skip_from(tail);
        }
        input.is_empty() || self.cut(input, &mut deliver)
    }

    fn cut(
        &mut self,
        mut input: &[u8],
        deliver: &mut impl FnMut(Result<&[u8], DropReason>),
    ) -> bool {
        while let Some(size) = tlv::element_size(input) {
            if size > MAX_PACKET_SIZE as u64 {
                deliver(Err(DropReason::Oversized));
                if size > MAX_SKIP {
                    return false;
                }
                self.skip = size;
                input = self.skip_from(input);
            } else if let Some((frame, rest)) = input.split_at_checked(size as usize) {
                deliver(Ok(frame));
                input = rest;
            } else {
                break;
            }
        }
        self.partial.extend_from_slice(input);
        true
    }

    fn skip_from<'a>(&mut self, input: &'a [u8]) -> &'a [u8] {
        let skipped = self.skip.min(input.len() as u64);
        self.skip -= skipped;
        &input[skipped as usize..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_come_out_the_same_however_the_reads_fall() {
        let mut stream = Vec::new();
        for size in [0, 300, 9000, 5, 8796] {
            tlv::put(&mut stream, 6, &vec![7; size]);
        }
        for read_size in [1, 2, 3, 7, 301, 4096, stream.len()] {
            let (mut deframer, mut sizes) = (Deframer::default(), Vec::new());
            for read in stream.chunks(read_size) {
                assert!(deframer.feed(read, |frame| sizes.push(frame.map(<[u8]>::len))));
            }
            assert_eq!(sizes, [Ok(2), Ok(304), Err(DropReason::Oversized), Ok(7), Ok(8800)]);
        }
    }

    #[test]
    fn an_absurd_length_ends_the_stream() {
        assert!(!Deframer::default().feed(&[6, 255, 9, 9, 9, 9, 9, 9, 9, 9], |_| {}));
    }
}
