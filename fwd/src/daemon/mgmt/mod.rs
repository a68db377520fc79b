//! NFD's management protocol under `/localhost/nfd`.
//!
//! Scope is the guard: only local faces reach it. Signatures are accepted in either form and
//! not checked, as NFD's sample config does for most modules.

mod command;
mod datasets;
mod events;
mod extension;
mod faces;
mod routes;
mod snapshots;
mod tables;

use std::pin::Pin;
use std::rc::Rc;

use pitstop_wire::mgmt::{ControlParameters, FaceQuery, Record};
use pitstop_wire::{Data, DataBuilder, Interest, Name};

use super::router::Router;
use crate::engine::FaceId;
use crate::transport::Commands;
use command::{Command, Outcome, Reply, publish, reply, response};
use snapshots::{Snapshots, unix_millis};

/// Commands that wait for a connection or for the observer.
const MAX_DEFERRED: usize = 256;

/// What is left to do once a wait is over.
type Finish = Box<dyn FnOnce(&mut Management, &mut Router)>;
pub(super) type Deferred = Pin<Box<dyn Future<Output = Finish>>>;

pub(super) struct Management {
    started: u64,
    commands: Commands,
    /// Waits that have yet to be started, and how many have not ended.
    deferred: Vec<Deferred>,
    waiting: usize,
    snapshots: Snapshots,
    events: events::History,
}

impl Management {
    pub(super) fn new() -> Self {
        let (commands, deferred, waiting, snapshots, events) = Default::default();
        Self { started: unix_millis(), commands, deferred, waiting, snapshots, events }
    }

    /// Where it takes its Interests from.
    pub(super) fn commands(&self) -> Commands {
        Rc::clone(&self.commands)
    }

    /// Announces what has happened to faces, or else serves one Interest. False if neither is there.
    #[inline]
    pub(super) fn serve_next(&mut self, router: &mut Router) -> bool {
        if !router.forwarder.events.is_empty() {
            self.events.announce(&mut router.forwarder);
            return true;
        }
        let next = self.commands.borrow_mut().pop_front();
        next.map(|(asker, wire)| self.on_interest(router, asker, &wire)).is_some()
    }

    /// A wait for the caller to run, whose result it passes to [`finish`](Self::finish).
    #[inline]
    pub(super) fn next_deferred(&mut self) -> Option<Deferred> {
        self.deferred.pop()
    }

    pub(super) fn finish(&mut self, router: &mut Router, finish: Finish) {
        self.waiting -= 1;
        finish(self, router);
    }

    fn defer<F: Future + 'static>(
        &mut self,
        wait: F,
        finish: impl FnOnce(&mut Self, &mut Router, F::Output) + 'static,
    ) {
        self.waiting += 1;
        self.deferred.push(Box::pin(async move {
            let result = wait.await;
            Box::new(move |this: &mut Self, router: &mut Router| finish(this, router, result))
                as Finish
        }));
    }

    /// An unknown verb, or parameters that do not parse, get no reply, as in NFD.
    fn on_interest(&mut self, router: &mut Router, asker: FaceId, wire: &[u8]) {
        let Ok(interest) = Interest::parse(wire) else { return };
        let word =
            |index| interest.name.get(index).and_then(|part| str::from_utf8(part.value).ok());
        let (Some(scope @ ("localhost" | "localhop")), Some("nfd"), Some(module), Some(verb)) =
            (word(0), word(1), word(2), word(3))
        else {
            return;
        };
        let is_remote = scope == "localhop";
        if !is_remote && self.serve_dataset(router, module, verb, &interest) {
            return;
        }
        let Some(argument) = interest.name.get(4) else { return };
        let (name, may_wait) = (interest.name.to_name(), self.waiting < MAX_DEFERRED);
        let mut command = Command { name, asker, parameters: Default::default(), may_wait };
        let outcome = match (module, verb) {
            ("pitstop", "control") if !is_remote => {
                extension::control(router, &command, argument.value)
            }
            ("rib", "announce") if !is_remote => {
                routes::announce_prefix(router, &mut command, &interest)
            }
            _ => {
                let handler = handler(module, verb).filter(|_| !is_remote || module == "rib");
                let parameters = ControlParameters::parse(argument.value);
                let (Some(handler), Ok(parameters)) = (handler, parameters) else { return };
                command.parameters = parameters;
                routes::authorize(router, &command, is_remote)
                    .and_then(|()| handler(router, &command))
            }
        };
        self.conclude(router, command.name, outcome);
    }

    fn conclude(&mut self, router: &mut Router, name: Name, outcome: Outcome) {
        match outcome {
            Ok(Reply::Now(response)) | Err(response) => {
                reply(&mut router.forwarder, &name, &response)
            }
            Ok(Reply::Sent) => {}
            Ok(Reply::Later(wait)) => self.defer(wait, move |this, router, finish| {
                let outcome = finish(router);
                this.conclude(router, name, outcome);
            }),
        }
    }

    /// Returns whether `module` and `verb` name a dataset.
    fn serve_dataset(
        &mut self,
        router: &mut Router,
        module: &str,
        verb: &str,
        interest: &Interest<'_>,
    ) -> bool {
        let (name, arguments) = (interest.name.to_name(), interest.name.len() - 4);
        let content = match (module, verb, arguments) {
            ("faces", "events", _) => {
                self.events.serve(&mut router.forwarder, interest);
                return true;
            }
            ("faces", "query", 1) => {
                match interest.name.last().and_then(|filter| FaceQuery::parse(filter.value).ok()) {
                    Some(query) => datasets::face_list(router, &query),
                    None => {
                        let refusal = response(400, "malformed filter").to_vec();
                        let data = DataBuilder::new(name.view()).content_type(Data::NACK_CONTENT);
                        publish(&mut router.forwarder, data.content(&refusal));
                        return true;
                    }
                }
            }
            ("pitstop", "status", 0) => {
                self.serve_status(router, name);
                return true;
            }
            ("status", "general", 0) => datasets::general_status(router, self.started),
            (.., 0) => match datasets::plain(module, verb) {
                Some(build) => build(router),
                None => return false,
            },
            _ => return self.snapshots.serve_later_segment(&mut router.forwarder, interest),
        };
        self.snapshots.publish(&mut router.forwarder, &name, content);
        true
    }

    /// The status waits for the observer.
    fn serve_status(&mut self, router: &mut Router, name: Name) {
        if self.waiting < MAX_DEFERRED {
            self.defer(router.status(), move |this, router, mut status| {
                // The Interest that asks is pending too, but is no part of the traffic.
                status.pit_entries = status.pit_entries.saturating_sub(1);
                let content = serde_json::to_vec(&status).unwrap_or_default();
                this.snapshots.publish(&mut router.forwarder, &name, content);
            });
        }
    }
}

fn handler(module: &str, verb: &str) -> Option<fn(&mut Router, &Command) -> Outcome> {
    Some(match (module, verb) {
        ("rib", "register") => routes::register,
        ("rib", "unregister") => routes::unregister,
        ("faces", "create") => faces::create,
        ("faces", "update") => faces::update,
        ("faces", "destroy") => faces::destroy,
        ("fib", "add-nexthop") => routes::add_next_hop,
        ("fib", "remove-nexthop") => routes::remove_next_hop,
        ("cs", "config") => tables::configure_store,
        ("cs", "erase") => tables::erase,
        ("strategy-choice", "set") => tables::set_strategy,
        ("strategy-choice", "unset") => tables::unset_strategy,
        _ => return None,
    })
}
