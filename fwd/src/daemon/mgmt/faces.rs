//! `faces/create`, `update` and `destroy`.

use std::time::Duration;

use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, face_flag};

use super::{Command, Outcome, done, refusal, response};
use crate::control::Persistency;
use crate::daemon::link::{Link, Quota, Transport};
use crate::daemon::router::Router;
use crate::daemon::stream::dial;
use crate::engine::FaceId;
use crate::link::MIN_MTU;
use crate::uri::{Endpoint, FaceUri, Protocol};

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
    is_udp: bool,
    is_local: bool,
) -> (ControlParameters, Vec<&'static str>) {
    let (mut refused, mut causes, mut bits) = (ControlParameters::default(), Vec::new(), 0);
    if command.flag(face_flag::LOCAL_FIELDS) == Some(true) && !is_local {
        bits |= face_flag::LOCAL_FIELDS;
        causes.push("local fields need a local face");
    }
    if command.flag(face_flag::RELIABILITY) == Some(true) {
        bits |= face_flag::RELIABILITY;
        causes.push("link reliability is not supported");
    }
    if bits != 0 {
        refused = refused.flags(bits).mask(bits);
    }
    refused.mtu = command.parameters.mtu.filter(|&mtu| !is_udp || mtu < MIN_MTU as u64);
    causes.extend(refused.mtu.map(|_| "only a UDP face has an MTU, and it is at least 64"));
    (refused, causes)
}

fn apply_settings(command: &Command, link: &mut Link) {
    let given = &command.parameters;
    link.persistency =
        given.persistency.and_then(Persistency::from_code).unwrap_or(link.persistency);
    link.properties.local_fields =
        command.flag(face_flag::LOCAL_FIELDS).unwrap_or(link.properties.local_fields);
    link.mtu = given.mtu.map_or(link.mtu, |mtu| mtu.min(MAX_PACKET_SIZE as u64) as usize);
    let marker = &mut link.marker;
    marker.enabled = command.flag(face_flag::CONGESTION_MARKING).unwrap_or(marker.enabled);
    marker.interval = given.marking_interval.map_or(marker.interval, Duration::from_nanos);
    marker.threshold = given.congestion_threshold.unwrap_or(marker.threshold);
}

fn settings(face: FaceId, link: &Link) -> ControlParameters {
    ControlParameters::default()
        .face_id(face.0)
        .flags(link.flags())
        .persistency(link.persistency as u64)
        .marking_interval(link.marker.interval.as_nanos() as u64)
        .congestion_threshold(link.marker.threshold)
        .mtu(link.mtu as u64)
}

fn canonical_endpoint(uri: &str) -> Result<Endpoint, Box<ControlResponse>> {
    let (scheme, _) = uri.split_once("://").ok_or_else(|| refusal(400, "malformed URI"))?;
    if !["udp", "udp4", "udp6", "tcp", "tcp4", "tcp6"].contains(&scheme) {
        return Err(refusal(406, "only UDP and TCP faces can be created"));
    }
    let endpoint = match uri.parse::<FaceUri>() {
        Ok(parsed) => parsed.numeric(),
        Err(cause) if cause.contains("unicast") => return Err(refusal(406, &cause)),
        Err(_) => None,
    };
    endpoint
        .filter(|e| e.to_string() == uri)
        .ok_or_else(|| refusal(400, "the URI is not canonical"))
}

impl Router {
    pub(super) fn create_face(&mut self, command: &Command) -> Outcome {
        command.expect(&["Uri"], &[&SETTINGS[..], &["LocalUri"]].concat())?;
        let given = &command.parameters;
        let endpoint = canonical_endpoint(given.uri.as_deref().unwrap_or_default())?;
        let persistency = Persistency::from_code(given.persistency.unwrap_or(0));
        let persistency = persistency.ok_or_else(|| refusal(400, "unknown persistency"))?;
        let is_udp = endpoint.protocol == Protocol::Udp;
        let (_, mut causes) =
            unsupported(command, is_udp, !is_udp && endpoint.address.ip().is_loopback());
        causes.extend(
            (persistency == Persistency::OnDemand).then_some("a created face is not on-demand"),
        );
        causes.extend(given.local_uri.as_ref().map(|_| "UDP and TCP faces take no LocalUri"));
        if !causes.is_empty() {
            return Err(refusal(406, &causes.join("; ")));
        }
        self.check_creatable(endpoint)?;
        if is_udp {
            let opened = self.open_udp_face(endpoint.address, persistency);
            return self.finish_creation(
                command,
                opened.map_err(|error| refusal(504, &error.to_string()))?,
            );
        }
        let command =
            Command { name: command.name.clone(), asker: command.asker, parameters: given.clone() };
        self.defer(
            |_| dial(endpoint.address),
            move |router, dialled| {
                let outcome = router.check_creatable(endpoint).and_then(|()| {
                    let socket = dialled
                        .map_err(|error| refusal(504, &format!("cannot connect: {error}")))?;
                    let face = router.open_dialled_face(endpoint.address, persistency, socket);
                    router.finish_creation(&command, face)
                });
                router.reply(&command.name, outcome);
            },
        )
    }

    fn check_creatable(&self, endpoint: Endpoint) -> Result<(), Box<ControlResponse>> {
        if let Some(&face) = self.by_endpoint.get(&endpoint) {
            return Err(Box::new(response(409, "the face exists").body(self.creation_body(face))));
        }
        let has_room = self.has_room_for(Quota::Created);
        if has_room { Ok(()) } else { Err(refusal(503, "limits.faces is reached")) }
    }

    fn finish_creation(&mut self, command: &Command, face: FaceId) -> Outcome {
        self.update_face(face, |link| apply_settings(command, link));
        done(self.creation_body(face).ok_or_else(|| refusal(500, "the face closed at once"))?)
    }

    fn creation_body(&self, face: FaceId) -> Option<ControlParameters> {
        let link = self.links.faces.get(&face)?;
        Some(settings(face, link).uri(link.uri.clone()).local_uri(link.local_uri.clone()))
    }

    pub(super) fn change_face(&mut self, command: &Command) -> Outcome {
        command.expect(&[], &[&SETTINGS[..], &["FaceId"]].concat())?;
        let face = command.face();
        let link = self.links.faces.get(&face).ok_or_else(|| refusal(404, "no such face"))?;
        let (mut refused, mut causes) = unsupported(command, link.is_udp(), link.properties.local);
        let can_become = |wanted| match &link.transport {
            _ if wanted == link.persistency => true,
            Transport::Udp { .. } => true,
            Transport::Stream(stream) => {
                link.endpoint.is_some() && (stream.dialled || wanted != Persistency::Permanent)
            }
            _ => false,
        };
        refused.persistency = command
            .parameters
            .persistency
            .filter(|&code| !Persistency::from_code(code).is_some_and(can_become));
        causes.extend(refused.persistency.map(|_| "this face cannot have that persistency"));
        causes.extend((face <= FaceId::NULL).then_some("a reserved face cannot be changed"));
        if !causes.is_empty() {
            return Err(Box::new(response(409, &causes.join("; ")).body(refused)));
        }
        self.update_face(face, |link| apply_settings(command, link));
        done(settings(face, &self.links.faces[&face]))
    }

    pub(super) fn destroy_face(&mut self, command: &Command) -> Outcome {
        command.expect(&["FaceId"], &[])?;
        let id = command.parameters.face_id.filter(|&id| id != 0);
        let face = FaceId(id.ok_or_else(|| refusal(400, "FaceId must not be 0"))?);
        if face <= FaceId::NULL && self.links.faces.contains_key(&face) {
            return Err(refusal(403, "a reserved face cannot be destroyed"));
        }
        let outcome = done(ControlParameters::default().face_id(face.0));
        if face != command.asker {
            self.close_face(face, "destroyed by command");
            return outcome;
        }
        // The reply must leave before the face that it leaves on is closed.
        self.reply(&command.name, outcome);
        self.write_stream(face);
        self.close_face(face, "destroyed by command");
        Ok(None)
    }
}
