//! What the handlers of commands share: their arguments and their replies.

use std::pin::Pin;
use std::time::Duration;

use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, Record};
use pitstop_wire::{DataBuilder, Name};

use crate::daemon::forwarder::Forwarder;
use crate::daemon::router::Router;
use crate::engine::FaceId;

pub(super) const FRESHNESS: Duration = Duration::from_secs(1);
const MAX_TEXT: usize = 2048;

/// A command as its handler sees it.
#[derive(Clone)]
pub(super) struct Command {
    /// The name that the reply must have.
    pub(super) name: Name,
    pub(super) asker: FaceId,
    pub(super) parameters: ControlParameters,
    /// Whether there is room for one more command that waits.
    pub(super) may_wait: bool,
}

type Finish = Box<dyn FnOnce(&mut Router) -> Outcome>;

pub(super) enum Reply {
    Now(Box<ControlResponse>),
    Sent,
    /// Forwarding goes on meanwhile.
    Later(Pin<Box<dyn Future<Output = Finish>>>),
}

pub(super) type Outcome = Result<Reply, Box<ControlResponse>>;

pub(super) fn response(code: u64, text: &str) -> ControlResponse {
    // A text that quotes a long argument must still leave the reply room in a packet.
    let end = (0..=text.len().min(MAX_TEXT)).rfind(|&end| text.is_char_boundary(end));
    ControlResponse::default().code(code).text(&text[..end.unwrap_or(0)])
}

pub(super) fn done(body: ControlParameters) -> Outcome {
    Ok(Reply::Now(Box::new(response(200, "OK").body(body))))
}

pub(super) fn refusal(code: u64, text: &str) -> Box<ControlResponse> {
    Box::new(response(code, text))
}

impl Command {
    /// Checks that the required fields are there, and no others but the optional ones.
    pub(super) fn expect(
        &self,
        required: &[&str],
        optional: &[&str],
    ) -> Result<(), Box<ControlResponse>> {
        let parameters = &self.parameters;
        if let Some(field) =
            required.iter().find(|&&field| !parameters.present().any(|has| has == field))
        {
            return Err(refusal(400, &format!("{field} is required")));
        }
        if let Some(field) =
            parameters.present().find(|f| !required.contains(f) && !optional.contains(f))
        {
            return Err(refusal(400, &format!("{field} is not allowed in this command")));
        }
        if optional.contains(&"Mask") && parameters.flags.is_some() != parameters.mask.is_some() {
            return Err(refusal(400, "Flags and Mask come together"));
        }
        Ok(())
    }

    /// The face that it is about, which by default is the asker's own.
    pub(super) fn face(&self) -> FaceId {
        self.parameters.face_id.filter(|&id| id != 0).map_or(self.asker, FaceId)
    }

    pub(super) fn prefix(&self) -> Result<Name, Box<ControlResponse>> {
        let prefix = self.parameters.name.clone().unwrap_or_default();
        let fits = prefix.view().len() <= crate::engine::MAX_PREFIX_LENGTH;
        // The reply repeats the command's name and its parameters, and must fit in a packet.
        let is_small = prefix.view().as_bytes().len() <= 2048;
        if fits && is_small {
            Ok(prefix)
        } else {
            Err(refusal(414, "a prefix has at most 32 components and 2,048 bytes"))
        }
    }

    /// The new value of a flag, if Mask selects it.
    pub(super) fn flag(&self, bit: u64) -> Option<bool> {
        let (flags, mask) = self.parameters.flags.zip(self.parameters.mask)?;
        (mask & bit != 0).then_some(flags & bit != 0)
    }

    /// Starts `work`, and replies with what `finish` makes of its result.
    pub(super) fn defer<F: Future + 'static>(
        &self,
        work: impl FnOnce() -> F,
        finish: impl FnOnce(&mut Router, F::Output) -> Outcome + 'static,
    ) -> Outcome {
        if !self.may_wait {
            return Err(refusal(503, "too many commands are in progress"));
        }
        let work = work();
        Ok(Reply::Later(Box::pin(async move {
            let result = work.await;
            Box::new(move |router: &mut Router| finish(router, result)) as Finish
        })))
    }
}

pub(super) fn reply(forwarder: &mut Forwarder, name: &Name, response: &ControlResponse) {
    publish(forwarder, DataBuilder::new(name.view()).content(&response.to_vec()));
}

pub(super) fn publish(forwarder: &mut Forwarder, data: DataBuilder<'_>) {
    let Forwarder { engine, faces, .. } = forwarder;
    let mut headers = Headers::default();
    headers.no_cache = true;
    let wire = data.freshness(FRESHNESS).build();
    engine.receive(faces.now, FaceId::INTERNAL, &headers, &wire, faces);
}
