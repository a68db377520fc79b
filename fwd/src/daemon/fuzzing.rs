//! Management commands against a router that has no sockets.

use pitstop_cs::Registry;
use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::{ControlParameters, Record};
use pitstop_wire::{InterestBuilder, Name, NameRef, tlv};

use super::apply::apply;
use super::face::Face;
use super::forwarder::Forwarder;
use super::turn::Daemon;
use crate::config::{Config, Options};
use crate::control::Persistency;
use crate::transport::Internal;
use crate::uri::FaceUri;

const VERBS: [&str; 22] = [
    "rib/register",
    "rib/unregister",
    "rib/announce",
    "fib/add-nexthop",
    "fib/remove-nexthop",
    "faces/create",
    "faces/update",
    "faces/destroy",
    "cs/config",
    "cs/erase",
    "strategy-choice/set",
    "strategy-choice/unset",
    "pitstop/control",
    "faces/query",
    "faces/list",
    "faces/events",
    "rib/list",
    "fib/list",
    "status/general",
    "pitstop/status",
    "pitstop/cs",
    "pitstop/pit",
];

/// The Interest for one step, or `None` if it would open a socket.
fn interest(verb: &str, scope: &str, step: &[u8]) -> Option<bytes::Bytes> {
    let name: Name = format!("/{scope}/nfd/{verb}").parse().ok()?;
    let wrapped = |kind| {
        let mut element = Vec::new();
        tlv::put(&mut element, kind, step);
        name.child(element)
    };
    let uri = ControlParameters::parse_fields(step).ok().and_then(|given| given.uri);
    if uri.and_then(|uri| uri.parse::<FaceUri>().ok()?.numeric()).is_some() {
        return None;
    }
    let name = match VERBS.iter().position(|known| *known == verb)? {
        2 => return Some(InterestBuilder::new(name.view()).parameters(step).build()),
        12 => name.child(step),
        13 => wrapped(150),
        14.. => name.join(NameRef::parse(step).unwrap_or_default()),
        _ => wrapped(104),
    };
    Some(InterestBuilder::new(name.view()).can_be_prefix(true).build())
}

/// Sends each step as a command, from one of two local faces or a remote one.
pub fn management(bytes: &[u8]) {
    thread_local!(static REGISTRY: Registry = Registry::builtin());
    let registry = REGISTRY.with(Registry::clone);
    let mut config = Config::load(&Options::default(), &registry, false).expect("the defaults");
    config.remote_registration.push((Name::root(), Vec::new()));
    config.limits.routes = 6;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let (runtime, tasks) = (runtime.expect("a runtime"), tokio::task::LocalSet::new());
    let _contexts = (runtime.enter(), tasks.enter());
    let daemon = Daemon::start(config, registry, Default::default()).expect("a router");
    daemon.turn(|router| apply(router, None));
    let faces = [true, true, false].map(|local| {
        let transport = Box::new(Internal { uri: "null://", commands: None });
        let mut face = Face::new(transport, Persistency::OnDemand, &Default::default());
        face.about.properties.local = local;
        daemon.turn(|router| router.forwarder.open_face(face))
    });
    for (choices, step) in steps(bytes) {
        let (verb, asker) = (VERBS[choices % VERBS.len()], choices / VERBS.len() % faces.len());
        let scope = if asker == 2 { "localhop" } else { "localhost" };
        let Some(interest) = interest(verb, scope, step) else { continue };
        daemon.turn(|router| {
            let Forwarder { engine, faces: out, .. } = &mut router.forwarder;
            engine.receive(out.now, faces[asker], &Headers::default(), &interest, out);
        });
        assert!(daemon.turn(|router| router.forwarder.rib.len()) <= 6);
    }
    daemon.turn(|router| faces.into_iter().for_each(|id| router.forwarder.close_face(id, "done")));
    daemon.turn(|router| {
        assert_eq!(router.forwarder.face_count(), 0);
        let mut hops = router.forwarder.engine.routes().flat_map(|(_, hops)| hops);
        assert!(hops.all(|(face, _)| !faces.contains(&face)));
    });
}

/// Cuts the input into steps: a byte of choices, a byte of length, and that many bytes.
pub(crate) fn steps(mut bytes: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        let ([choices, length], rest) = bytes.split_first_chunk()?;
        let step;
        (step, bytes) = rest.split_at(rest.len().min(usize::from(*length)));
        Some((usize::from(*choices), step))
    })
}
