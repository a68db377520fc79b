//! NFD's management protocol under `/localhost/nfd`.
//!
//! Scope is the guard: only local faces reach it. Signatures are accepted in either form and
//! not checked, as NFD's sample config does for most modules.

mod datasets;
mod events;
mod extension;
mod faces;
mod routes;
mod tables;

use std::time::{Duration, SystemTime};

use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, Record};
use pitstop_wire::{DataBuilder, Interest, Name};

pub(super) use events::FaceEventKind;

use super::router::Router;
use crate::engine::FaceId;

const FRESHNESS: Duration = Duration::from_secs(1);
/// Commands that wait for a connection or for the observer.
const MAX_DEFERRED: usize = 256;
const MAX_TEXT: usize = 2048;

pub(super) struct Management {
    started: u64,
    deferred: usize,
    snapshots: datasets::Snapshots,
    events: events::History,
}

impl Default for Management {
    fn default() -> Self {
        Self {
            started: unix_millis(),
            deferred: 0,
            snapshots: Default::default(),
            events: Default::default(),
        }
    }
}

fn unix_millis() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

/// A command as its handler sees it.
struct Command {
    /// The name that the reply must have.
    name: Name,
    asker: FaceId,
    parameters: ControlParameters,
}

/// The reply, or `None` if it will be sent later.
type Outcome = Result<Option<ControlResponse>, Box<ControlResponse>>;

fn response(code: u64, text: &str) -> ControlResponse {
    // A text that quotes a long argument must still leave the reply room in a packet.
    let end = (0..=text.len().min(MAX_TEXT)).rfind(|&end| text.is_char_boundary(end));
    ControlResponse::default().code(code).text(&text[..end.unwrap_or(0)])
}

fn done(body: ControlParameters) -> Outcome {
    Ok(Some(response(200, "OK").body(body)))
}

fn refusal(code: u64, text: &str) -> Box<ControlResponse> {
    Box::new(response(code, text))
}

impl Command {
    /// Checks that the required fields are there, and no others but the optional ones.
    fn expect(&self, required: &[&str], optional: &[&str]) -> Result<(), Box<ControlResponse>> {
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
    fn face(&self) -> FaceId {
        self.parameters.face_id.filter(|&id| id != 0).map_or(self.asker, FaceId)
    }

    fn prefix(&self) -> Result<Name, Box<ControlResponse>> {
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
    fn flag(&self, bit: u64) -> Option<bool> {
        let (flags, mask) = self.parameters.flags.zip(self.parameters.mask)?;
        (mask & bit != 0).then_some(flags & bit != 0)
    }
}

impl Router {
    /// An unknown verb, or parameters that do not parse, get no reply, as in NFD.
    pub(super) fn on_management_interest(&mut self, asker: FaceId, wire: &[u8]) {
        let Ok(interest) = Interest::parse(wire) else { return };
        let word =
            |index| interest.name.get(index).and_then(|part| str::from_utf8(part.value).ok());
        let (Some(scope @ ("localhost" | "localhop")), Some("nfd"), Some(module), Some(verb)) =
            (word(0), word(1), word(2), word(3))
        else {
            return;
        };
        let is_remote = scope == "localhop";
        if !is_remote && self.serve_dataset(module, verb, &interest) {
            return;
        }
        let Some(argument) = interest.name.get(4) else { return };
        let mut command =
            Command { name: interest.name.to_name(), asker, parameters: Default::default() };
        let outcome = match (module, verb) {
            ("pitstop", "control") if !is_remote => self.control(&command, argument.value),
            ("rib", "announce") if !is_remote => self.announce_prefix(&mut command, &interest),
            _ => {
                let Ok(parameters) = ControlParameters::parse(argument.value) else { return };
                command.parameters = parameters;
                match (module, verb) {
                    ("rib", "register") => {
                        self.authorize(&command, is_remote).and_then(|()| self.register(&command))
                    }
                    ("rib", "unregister") => {
                        self.authorize(&command, is_remote).and_then(|()| self.unregister(&command))
                    }
                    _ if is_remote => return,
                    ("faces", "create") => self.create_face(&command),
                    ("faces", "update") => self.change_face(&command),
                    ("faces", "destroy") => self.destroy_face(&command),
                    ("fib", "add-nexthop") => self.add_next_hop(&command),
                    ("fib", "remove-nexthop") => self.remove_next_hop(&command),
                    ("cs", "config") => self.configure_store(&command),
                    ("cs", "erase") => self.erase(&command),
                    ("strategy-choice", "set") => self.set_strategy(&command),
                    ("strategy-choice", "unset") => self.unset_strategy(&command),
                    _ => return,
                }
            }
        };
        self.reply(&command.name, outcome);
    }

    fn reply(&mut self, name: &Name, outcome: Outcome) {
        if let Some(response) = outcome.unwrap_or_else(|refusal| Some(*refusal)) {
            self.publish(DataBuilder::new(name.view()).content(&response.to_vec()));
        }
    }

    fn publish(&mut self, data: DataBuilder<'_>) {
        let mut headers = Headers::default();
        headers.no_cache = true;
        let wire = data.freshness(FRESHNESS).build();
        self.engine.receive(self.links.now, FaceId::INTERNAL, &headers, &wire, &mut self.links);
    }

    /// Runs `finish` once `work` is done, with forwarding going on meanwhile.
    fn defer<F: Future + 'static>(
        &mut self,
        work: impl FnOnce(&mut Self) -> F,
        finish: impl FnOnce(&mut Self, F::Output) + 'static,
    ) -> Outcome {
        if self.management.deferred >= MAX_DEFERRED {
            return Err(refusal(503, "too many commands are in progress"));
        }
        self.management.deferred += 1;
        let work = work(self);
        self.spawn(|router| async move {
            let result = work.await;
            router.borrow_mut().turn(|router| {
                router.management.deferred -= 1;
                finish(router, result);
            });
        });
        Ok(None)
    }
}
