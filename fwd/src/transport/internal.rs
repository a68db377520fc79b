//! The faces that lead nowhere outside the router.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use pitstop_cs::Time;
use pitstop_wire::lp::Frame;

use super::interface::{About, Transport};
use crate::engine::{DropReason, FaceId};
use crate::link::{Conditions, Framing};

/// Packets for management, each with the face that it came from.
pub(crate) type Commands = Rc<RefCell<VecDeque<(FaceId, Vec<u8>)>>>;

pub(crate) struct Internal {
    pub(crate) uri: &'static str,
    /// Without them, it discards what it is sent.
    pub(crate) commands: Option<Commands>,
}

impl Transport for Internal {
    fn about(&self) -> About {
        let mut about = About::new(self.uri.to_owned(), self.uri.to_owned(), Framing::Stream);
        (about.properties.local, about.properties.application) = (true, true);
        about.properties.local_fields = self.commands.is_some();
        about
    }

    fn start(&mut self, _: FaceId) {}

    fn conditions(&mut self, _: Time) -> Conditions {
        Conditions::default()
    }

    fn send(&mut self, frame: &Frame<'_>, _: usize) -> Result<(), DropReason> {
        if let (Some(commands), Some(asker), None) =
            (&self.commands, frame.headers.incoming_face, frame.headers.nack)
        {
            commands.borrow_mut().push_back((FaceId(asker), frame.payload.to_vec()));
        }
        Ok(())
    }

    fn flush(&mut self) -> u64 {
        0
    }
}
