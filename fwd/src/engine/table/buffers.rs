//! Buffers of evicted packets, kept for newcomers of about their size. Where sizes vary, the
//! allocator is slow to find one.

const STEP: usize = 32;
const MAX_SPARE_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Buffers {
    /// By capacity, in steps.
    spares: Vec<Vec<Vec<u8>>>,
    spare_bytes: usize,
}

impl Buffers {
    #[inline]
    pub(super) fn copy_of(&mut self, packet: &[u8]) -> Vec<u8> {
        let class = packet.len().div_ceil(STEP);
        let spare = self.spares.get_mut(class).and_then(Vec::pop);
        self.spare_bytes -= spare.as_ref().map_or(0, Vec::capacity);
        let mut buffer = spare.unwrap_or_else(|| Vec::with_capacity(class * STEP));
        buffer.clear();
        buffer.extend_from_slice(packet);
        buffer
    }

    #[inline]
    pub(super) fn give_back(&mut self, buffer: Vec<u8>) {
        // What piles up is of sizes that no longer come.
        if self.spare_bytes + buffer.capacity() > MAX_SPARE_BYTES {
            *self = Self::default();
        }
        let class = buffer.capacity() / STEP;
        if self.spares.len() <= class {
            self.spares.resize_with(class + 1, Vec::new);
        }
        self.spare_bytes += buffer.capacity();
        self.spares[class].push(buffer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_is_reused_only_by_a_packet_of_about_its_size() {
        let mut buffers = Buffers::default();
        let first = buffers.copy_of(&[1; 1000]);
        let address = first.as_ptr();
        buffers.give_back(first);
        assert!(buffers.copy_of(&[2; 100]).capacity() < 100 + STEP);
        let second = buffers.copy_of(&[3; 1010]);
        assert_eq!((second.as_ptr(), &second[..]), (address, &[3; 1010][..]));
        assert_eq!(buffers.spare_bytes, 0);
    }

    #[test]
    fn spares_that_nobody_takes_are_bounded() {
        let mut buffers = Buffers::default();
        for size in 1..8800 {
            buffers.give_back(Vec::with_capacity(size));
            let held: usize = buffers.spares.iter().flatten().map(Vec::capacity).sum();
            assert!(held == buffers.spare_bytes && held <= MAX_SPARE_BYTES);
        }
    }
}
