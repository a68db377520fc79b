//! Writes packets as a capture of Ethernet frames. The router is 02:00:00:00:00:00, and the peer of
//! a face has that address plus the face's id.

use std::io::{self, Write};

use pitstop_fwd::control::Passage;
use pitstop_os::EthernetSocket;

const MICROSECOND_MAGIC: u32 = 0xa1b2_c3d4;
/// 2.4, as two numbers of 16 bits.
const VERSION: u32 = 2 | 4 << 16;
const SNAP_LENGTH: u32 = 65_535;
const ETHERNET: u32 = 1;

pub(super) fn write_header(out: &mut impl Write) -> io::Result<()> {
    let fields = [MICROSECOND_MAGIC, VERSION, 0, 0, SNAP_LENGTH, ETHERNET];
    out.write_all(fields.map(u32::to_le_bytes).as_flattened())
}

pub(super) fn write_packet(out: &mut impl Write, passage: &Passage<'_>) -> io::Result<()> {
    let address = |id: u64| {
        let [.., a, b, c, d, e] = id.to_be_bytes();
        [2, a, b, c, d, e]
    };
    let ends = if passage.is_incoming { [0, passage.face] } else { [passage.face, 0] };
    let (mut frame, micros) = (Vec::new(), passage.unix_nanos / 1000);
    EthernetSocket::put_frame(&mut frame, ends.map(address), |out| out.extend(passage.frame));
    let size = frame.len() as u32;
    let fields = [(micros / 1_000_000) as u32, (micros % 1_000_000) as u32, size, size];
    out.write_all(fields.map(u32::to_le_bytes).as_flattened())?;
    out.write_all(&frame)
}
