//! `faces/create`, `update` and `destroy`.

use std::time::Duration;

use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, face_flag};

use super::command::{Command, Outcome, Reply, done, refusal, reply, response};
use crate::control::Persistency;
use crate::daemon::face::{Face, Quota};
use crate::daemon::router::Router;
use crate::engine::FaceId;
use crate::link::{Framing, MIN_MTU};
use crate::transport::{Opened, Remote, UriError, parse_remote};
use crate::uri::{EthernetUri, with_hint};

const SETTINGS: [&str; 6] = [
    "FacePersistency",
    "Flags",
    "Mask",
    "BaseCongestionMarkingInterval",
    "DefaultCongestionThreshold",
    "Mtu",
];

/// The flags and MTU in `command` that a face of this kind cannot take, and why.
fn unsupported(
    command: &Command,
    framing: Framing,
    is_local: bool,
    has_one_router: bool,
) -> (ControlParameters, Vec<&'static str>) {
    let (mut refused, mut causes, mut bits) = (ControlParameters::default(), Vec::new(), 0);
    if command.flag(face_flag::LOCAL_FIELDS) == Some(true) && !is_local {
        bits |= face_flag::LOCAL_FIELDS;
        causes.push("local fields need a local face");
    }
    if command.flag(face_flag::RELIABILITY) == Some(true) && !has_one_router {
        bits |= face_flag::RELIABILITY;
        causes.push("link reliability needs a unicast face over UDP, TCP or Ethernet");
    }
    if bits != 0 {
        refused = refused.flags(bits).mask(bits);
    }
    refused.mtu =
        command.parameters.mtu.filter(|&mtu| framing == Framing::Stream || mtu < MIN_MTU as u64);
    causes.extend(
        refused
            .mtu
            .map(|_| "only an Ethernet or a unicast UDP face has an MTU, and it is at least 64"),
    );
    (refused, causes)
}

fn apply_settings(command: &Command, face: &mut Face) {
    let (given, properties) = (&command.parameters, &mut face.about.properties);
    face.persistency =
        given.persistency.and_then(Persistency::from_code).unwrap_or(face.persistency);
    properties.local_fields = properties.local
        && command.flag(face_flag::LOCAL_FIELDS).unwrap_or(properties.local_fields);
    given.mtu.into_iter().for_each(|mtu| face.set_mtu(mtu.min(MAX_PACKET_SIZE as u64) as usize));
    command
        .flag(face_flag::RELIABILITY)
        .into_iter()
        .for_each(|is_on| face.link.set_reliable(is_on));
    let marker = &mut face.link.marker;
    marker.enabled = command.flag(face_flag::CONGESTION_MARKING).unwrap_or(marker.enabled);
    marker.interval = given.marking_interval.map_or(marker.interval, Duration::from_nanos);
    marker.threshold = given.congestion_threshold.unwrap_or(marker.threshold);
}

fn settings(id: FaceId, face: &Face) -> ControlParameters {
    ControlParameters::default()
        .face_id(id.0)
        .flags(face.flags())
        .persistency(face.persistency as u64)
        .marking_interval(face.link.marker.interval.as_nanos() as u64)
        .congestion_threshold(face.link.marker.threshold)
        .mtu(face.link.mtu as u64)
}

/// Ethernet's interface comes as the LocalUri.
fn canonical(uri: &str, local_uri: Option<&str>) -> Result<Remote, Box<ControlResponse>> {
    let ethernet = local_uri.and_then(|local| EthernetUri::join(uri, local));
    let uri = match (ethernet, uri.starts_with("ether://")) {
        (Some(ethernet), _) => &ethernet.to_string(),
        (None, true) => {
            return Err(refusal(406, "Ethernet needs an address, and a dev:// LocalUri"));
        }
        (None, false) if local_uri.is_some() => {
            return Err(refusal(406, "UDP and TCP faces take no LocalUri"));
        }
        (None, false) => uri,
    };
    match parse_remote(uri, false) {
        Ok(Remote { group: Some(_), .. }) => {
            Err(refusal(406, "a multicast face is opened by `listen.multicast`, not by command"))
        }
        Ok(remote) if remote.is_canonical && remote.uri == uri => Ok(remote),
        Err(cause @ UriError::Scheme(_)) => Err(refusal(406, &cause.to_string())),
        Err(UriError::Invalid(cause)) if cause.contains("unicast") => Err(refusal(406, &cause)),
        _ => Err(refusal(400, "the URI is malformed or not canonical")),
    }
}

pub(super) fn create(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Uri"], &[&SETTINGS[..], &["LocalUri"]].concat())?;
    let given = &command.parameters;
    let Remote { uri, framing, is_local, .. } =
        canonical(given.uri.as_deref().unwrap_or_default(), given.local_uri.as_deref())?;
    let persistency = Persistency::from_code(given.persistency.unwrap_or(0));
    let persistency = persistency.ok_or_else(|| refusal(400, "unknown persistency"))?;
    let (_, mut causes) = unsupported(command, framing, is_local, true);
    causes.extend(
        (persistency == Persistency::OnDemand).then_some("a created face is not on-demand"),
    );
    if !causes.is_empty() {
        return Err(refusal(406, &causes.join("; ")));
    }
    check_creatable(router, &uri)?;
    let Some(connecting) = router.transports.connect(&uri) else {
        let opened = router.transports.open(&uri);
        return finish_creation(router, command, opened);
    };
    let waiting = command.clone();
    command.defer(
        || connecting,
        move |router, opened: Opened| {
            let opened =
                opened.map_err(|error| std::io::Error::other(with_hint(&error, !is_local)));
            check_creatable(router, &uri)?;
            finish_creation(router, &waiting, opened)
        },
    )
}

fn check_creatable(router: &Router, uri: &str) -> Result<(), Box<ControlResponse>> {
    if let Some(id) = router.forwarder.face_to(uri) {
        return Err(Box::new(response(409, "the face exists").body(creation_body(router, id))));
    }
    let has_room = router.forwarder.has_room_for(Quota::Created);
    if has_room { Ok(()) } else { Err(refusal(503, "limits.faces is reached")) }
}

fn finish_creation(router: &mut Router, command: &Command, opened: Opened) -> Outcome {
    let transport = opened.map_err(|error| refusal(504, &format!("cannot connect: {error}")))?;
    let mut face = Face::new(transport, Persistency::Persistent, &router.config.limits);
    apply_settings(command, &mut face);
    let id = router.forwarder.open_face(face);
    done(creation_body(router, id).unwrap_or_default())
}

fn creation_body(router: &Router, id: FaceId) -> Option<ControlParameters> {
    let face = router.forwarder.face(id)?;
    Some(settings(id, face).uri(face.about.uri.clone()).local_uri(face.about.local_uri.clone()))
}

pub(super) fn update(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&[], &[&SETTINGS[..], &["FaceId"]].concat())?;
    let id = command.face();
    let face = router.forwarder.face(id).ok_or_else(|| refusal(404, "no such face"))?;
    let (mut refused, mut causes) =
        unsupported(command, face.about.framing, face.is_local(), face.about.can_recover);
    let can_become = |wanted| wanted == face.persistency || face.about.can_recover;
    let is_refused = |&code: &u64| !Persistency::from_code(code).is_some_and(can_become);
    refused.persistency = command.parameters.persistency.filter(is_refused);
    causes.extend(refused.persistency.map(|_| "this face cannot have that persistency"));
    causes.extend((id <= FaceId::NULL).then_some("a reserved face cannot be changed"));
    if !causes.is_empty() {
        return Err(Box::new(response(409, &causes.join("; ")).body(refused)));
    }
    // A UDP face that is down closes at its next error. A stream has no connection left to fail.
    let is_redialling = face.persistency == Persistency::Permanent
        && face.down_since.is_some()
        && face.about.framing == Framing::Stream;
    let mut body = ControlParameters::default();
    router.forwarder.update_face(id, |face| {
        apply_settings(command, face);
        body = settings(id, face);
    });
    if is_redialling && body.persistency != Some(Persistency::Permanent as u64) {
        router.forwarder.close_face(id, "it is down, and no longer permanent");
    }
    done(body)
}

pub(super) fn destroy(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["FaceId"], &[])?;
    let id = command.parameters.face_id.filter(|&id| id != 0);
    let id = FaceId(id.ok_or_else(|| refusal(400, "FaceId must not be 0"))?);
    if id <= FaceId::NULL && router.forwarder.face(id).is_some() {
        return Err(refusal(403, "a reserved face cannot be destroyed"));
    }
    // The reply comes first, since it may have to leave on this very face.
    let body = ControlParameters::default().face_id(id.0);
    reply(&mut router.forwarder, &command.name, &response(200, "OK").body(body));
    router.forwarder.close_face(id, "destroyed by command");
    Ok(Reply::Sent)
}
