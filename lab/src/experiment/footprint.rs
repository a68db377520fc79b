//! How much all the contents that can be asked for come to.

use pitstop_client::traffic::packet_count;
use pitstop_cs::Capacity;

use super::traffic::Traffic;

#[derive(Clone, Copy, Default)]
pub(super) struct Footprint {
    pub(super) objects: u64,
    pub(super) packets: u64,
    /// Of content.
    pub(super) bytes: u64,
    pub(super) sizes_differ: bool,
    /// Whether any is fetched in segments.
    pub(super) has_sizes: bool,
}

impl Footprint {
    /// `payload` is the size of a content that has none of its own.
    pub(super) fn of(traffic: &Traffic, payload: usize) -> Self {
        let (mut all, mut first) = (Self::default(), None);
        traffic.for_each_size(|size, count| {
            let bytes = size.unwrap_or(payload as u64);
            all.objects += count;
            all.packets = all.packets.saturating_add(packet_count(size).saturating_mul(count));
            all.bytes = all.bytes.saturating_add(bytes.saturating_mul(count));
            all.sizes_differ |= *first.get_or_insert(bytes) != bytes;
            all.has_sizes |= size.is_some();
        });
        all
    }

    /// Where all objects are alike, a share is a whole number of them.
    pub(super) fn share(&self, share: f64) -> Capacity {
        let part = |whole: u64| (whole as f64 * share).round() as u64;
        if self.sizes_differ {
            return Capacity::Bytes(part(self.bytes).min(Capacity::MAX_BYTES));
        }
        let packets = part(self.objects).saturating_mul(self.packets / self.objects.max(1));
        Capacity::Entries(packets.min(Capacity::MAX_ENTRIES))
    }
}
