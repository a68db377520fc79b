//! NFD's management protocol under `/localhost/nfd`.
//!
//! Only local faces reach it. Signatures are checked only where `authorize` asks for them.

mod authority;
mod command;
mod datasets;
mod events;
mod extension;
mod faces;
mod readvertise;
mod routes;
mod snapshots;
mod tables;

use std::pin::Pin;
use std::rc::Rc;

use pitstop_cs::Time;
use pitstop_wire::mgmt::{ControlParameters, FaceQuery, Record};
use pitstop_wire::{Data, DataBuilder, Interest, Name, Packet};

use super::router::Router;
use crate::config::Privilege;
use crate::engine::FaceId;
use crate::transport::Commands;
use authority::Authority;
use command::{Command, Outcome, Reply, publish, refusal, reply, response};
use readvertise::{Destination, Readvertiser};
use snapshots::Snapshots;

/// Commands that wait for a connection or for the observer.
const MAX_DEFERRED: usize = 256;

/// What is left to do once a wait is over.
type Finish = Box<dyn FnOnce(&mut Management, &mut Router)>;
pub(super) type Deferred = Pin<Box<dyn Future<Output = Finish>>>;

pub(super) struct Management {
    authority: Authority,
    readvertisers: [Readvertiser; 2],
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
        let readvertisers = [Destination::Gateway, Destination::Nlsr].map(Readvertiser::new);
        Self {
            authority: Authority::new(),
            readvertisers,
            commands,
            deferred,
            waiting,
            snapshots,
            events,
        }
    }

    /// Where it takes its Interests from.
    pub(super) fn commands(&self) -> Commands {
        Rc::clone(&self.commands)
    }

    /// Acts on what has happened to faces and routes, or else takes one packet. False if neither
    /// is there.
    #[inline]
    pub(super) fn serve_next(&mut self, router: &mut Router) -> bool {
        if !router.forwarder.events.is_empty() || !router.forwarder.rib.changed.is_empty() {
            self.events.announce(&mut router.forwarder);
            let changed = std::mem::take(&mut router.forwarder.rib.changed);
            self.readvertisers.iter_mut().for_each(|it| it.review(router, &changed));
            return true;
        }
        let Some((asker, wire)) = self.commands.borrow_mut().pop_front() else { return false };
        match Packet::parse(&wire) {
            Ok(Packet::Interest(interest)) => self.on_interest(router, asker, &interest),
            Ok(Packet::Data(data)) => {
                self.readvertisers.iter_mut().for_each(|it| it.on_data(router, &data))
            }
            Err(_) => {}
        }
        true
    }

    #[inline]
    pub(super) fn next_deadline(&self) -> Option<Time> {
        self.readvertisers.iter().filter_map(Readvertiser::next_deadline).min()
    }

    pub(super) fn on_timer(&mut self, router: &mut Router) {
        self.readvertisers.iter_mut().for_each(|readvertiser| readvertiser.on_timer(router));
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
    fn on_interest(&mut self, router: &mut Router, asker: FaceId, interest: &Interest<'_>) {
        let word =
            |index| interest.name.get(index).and_then(|part| str::from_utf8(part.value).ok());
        let (Some(scope @ ("localhost" | "localhop")), Some("nfd"), Some(module), Some(verb)) =
            (word(0), word(1), word(2), word(3))
        else {
            return;
        };
        let is_remote = scope == "localhop";
        if !is_remote && self.serve_dataset(router, module, verb, interest) {
            return;
        }
        let Some(argument) = interest.name.get(4) else { return };
        let (name, may_wait) = (interest.name.to_name(), self.waiting < MAX_DEFERRED);
        let mut command = Command { name, asker, parameters: Default::default(), may_wait };
        let mut check = |router: &Router, privilege| {
            self.authority.check(&router.config.grants, privilege, interest)
        };
        let outcome = match (module, verb) {
            ("pitstop", "control") if !is_remote => serde_json::from_slice(argument.value)
                .map_err(|error| refusal(400, &error.to_string()))
                .and_then(|change| {
                    check(router, extension::privilege(&change))?;
                    extension::control(router, &command, change)
                }),
            ("rib", "announce") => check(router, Privilege::Rib)
                .and_then(|()| routes::announce_prefix(router, &mut command, interest, is_remote)),
            _ => {
                let handler = handler(module, verb).filter(|_| !is_remote || module == "rib");
                let parameters = ControlParameters::parse(argument.value);
                let (Some((privilege, handler)), Ok(parameters)) = (handler, parameters) else {
                    return;
                };
                command.parameters = parameters;
                check(router, privilege)
                    .and_then(|()| routes::authorize(router, &command, is_remote))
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
            ("faces", "query", 1) | ("pitstop", "cs" | "pit", 1) => {
                let filter = interest.name.last().map_or(&[][..], |filter| filter.value);
                let content = match module {
                    "faces" => {
                        FaceQuery::parse(filter).ok().map(|it| datasets::face_list(router, &it))
                    }
                    _ => datasets::page(router, verb, filter),
                };
                let Some(content) = content else {
                    let refusal = response(400, "malformed filter").to_vec();
                    let data = DataBuilder::new(name.view()).content_type(Data::NACK_CONTENT);
                    publish(&mut router.forwarder, data.content(&refusal));
                    return true;
                };
                content
            }
            ("pitstop", "status", 0) => {
                self.serve_status(router, name);
                return true;
            }
            ("status", "general", 0) => datasets::general_status(router, self.authority.started),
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

type Handler = fn(&mut Router, &Command) -> Outcome;

fn handler(module: &str, verb: &str) -> Option<(Privilege, Handler)> {
    Some(match (module, verb) {
        ("rib", "register") => (Privilege::Rib, routes::register),
        ("rib", "unregister") => (Privilege::Rib, routes::unregister),
        ("faces", "create") => (Privilege::Faces, faces::create),
        ("faces", "update") => (Privilege::Faces, faces::update),
        ("faces", "destroy") => (Privilege::Faces, faces::destroy),
        ("fib", "add-nexthop") => (Privilege::Fib, routes::add_next_hop),
        ("fib", "remove-nexthop") => (Privilege::Fib, routes::remove_next_hop),
        ("cs", "config") => (Privilege::Cs, tables::configure_store),
        ("cs", "erase") => (Privilege::Cs, tables::erase),
        ("strategy-choice", "set") => (Privilege::StrategyChoice, tables::set_strategy),
        ("strategy-choice", "unset") => (Privilege::StrategyChoice, tables::unset_strategy),
        _ => return None,
    })
}
