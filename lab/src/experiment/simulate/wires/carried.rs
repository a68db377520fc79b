//! Frames on their way. Only a fragment or a frame with stamps is encoded, since another would be
//! parsed to what it was. A packet that a router passes on is not copied either.

use std::cell::Cell;
use std::rc::Rc;

use pitstop_cs::Key;
use pitstop_wire::lp::{Frame, Headers};

#[derive(Clone, Default)]
struct Bytes {
    all: Vec<u8>,
    /// Of the packet's name, once a router has hashed it.
    key: Cell<Option<Key>>,
}

#[derive(Default)]
pub(in crate::experiment::simulate) struct Carried {
    pub(super) wire: usize,
    pub(in crate::experiment::simulate) is_encoded: bool,
    /// Without the PIT token.
    headers: Headers<'static>,
    token: Vec<u8>,
    /// The packet, or the encoded frame. `None` in a spare.
    bytes: Option<Rc<Bytes>>,
}

impl Carried {
    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        self.bytes.as_deref().map_or(&[], |bytes| &bytes.all)
    }

    /// It is not encoded.
    #[inline(always)]
    pub(super) fn whole(&self) -> Frame<'_> {
        let token = (!self.token.is_empty()).then_some(&self.token[..]);
        Frame::new(self.headers.with_token(token), self.bytes())
    }
}

/// Makes them, with no allocation once enough have come back.
#[derive(Default)]
pub(super) struct Carriers {
    #[expect(clippy::vec_box, reason = "they move between here and the queue")]
    spares: Vec<Box<Carried>>,
    spare_buffers: Vec<Rc<Bytes>>,
    /// The bytes of the frame that is being delivered.
    delivered: Option<Rc<Bytes>>,
}

impl Carriers {
    #[inline(always)]
    pub(super) fn load(&mut self, wire: usize, frame: &Frame<'_>) -> Box<Carried> {
        let mut carried = self.spares.pop().unwrap_or_default();
        (carried.wire, carried.is_encoded) =
            (wire, frame.piece.is_some() || frame.stamps.is_some());
        carried.headers = frame.headers.without_token();
        carried.token.clear();
        if let Some(token) = frame.headers.pit_token {
            carried.token.extend_from_slice(token);
        }
        carried.bytes = Some(match &self.delivered {
            _ if carried.is_encoded => self.fill(|bytes| frame.encode(bytes)),
            Some(bytes) if std::ptr::eq(&bytes.all[..], frame.payload) => Rc::clone(bytes),
            _ => self.fill(|bytes| bytes.extend_from_slice(frame.payload)),
        });
        carried
    }

    #[inline]
    fn fill(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Rc<Bytes> {
        let mut buffer = self.spare_buffers.pop().unwrap_or_default();
        let bytes = Rc::make_mut(&mut buffer);
        bytes.all.clear();
        bytes.key.set(None);
        write(&mut bytes.all);
        buffer
    }

    /// The key of the packet that is being delivered.
    #[inline]
    pub(super) fn key(&self) -> Option<Key> {
        self.delivered.as_ref()?.key.get()
    }

    #[inline]
    pub(super) fn set_key(&self, key: Option<Key>) {
        self.delivered.iter().for_each(|bytes| bytes.key.set(key));
    }

    #[inline]
    pub(super) fn deliver(&mut self, carried: &Carried) {
        self.delivered = carried.bytes.clone();
    }

    #[inline]
    pub(super) fn give_back(&mut self, mut carried: Box<Carried>) {
        self.delivered = None;
        if let Some(buffer) = carried.bytes.take().filter(|bytes| Rc::strong_count(bytes) == 1) {
            self.spare_buffers.push(buffer);
        }
        self.spares.push(carried);
    }
}
