//! Entry points for the fuzz targets. Each panics only on a fault of ours.

use std::time::Duration;

use pitstop_cs::{Capacity, Registry, Time};
use pitstop_text::yaml::Document;
use pitstop_wire::lp::{Frame, Headers};
use pitstop_wire::mgmt::PrefixAnnouncement;
use pitstop_wire::{MAX_PACKET_SIZE, Name, Packet, Signature};

use crate::config::NfdConfig;
use crate::control::Passage;
pub use crate::daemon::fuzzing::management;
use crate::daemon::fuzzing::steps;
use crate::engine::{Engine, FaceId, FaceProperties, LinkType, Outbox, Settings, Store};
use crate::keys::{Certificate, PrivateKey, unarmoured};
use crate::link::{Conditions, Deframer, Framing, LinkService, MIN_MTU, Reassembler, fragment};
use crate::transport::{Arrival, Handshake, Messages, Pattern, parse_remote};

struct Checked;

impl Outbox for Checked {
    fn send(&mut self, _: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        Packet::parse(packet).expect("only valid packets are sent");
        let wire = Frame::new(*headers, packet).to_vec();
        assert_eq!(Frame::parse(&wire), Ok(Frame::new(*headers, packet)));
    }

    fn announcement(&mut self, prefix: &Name) -> Option<bytes::Bytes> {
        Some(PrefixAnnouncement::build(prefix, 1, Duration::from_secs(1), None))
    }

    fn learn_route(&mut self, _: FaceId, announcement: &[u8]) {
        PrefixAnnouncement::parse(announcement).expect("only announcements become routes");
    }
}

/// Gives each step to an engine as a frame, and then lets its PIT drain.
pub fn packets(bytes: &[u8]) {
    thread_local!(static REGISTRY: Registry = Registry::builtin());
    let policy = ["ccep", "pit-repl", "lru+probcache", "priority-fifo"][bytes.len() % 4];
    let policy = REGISTRY.with(|registry| registry.parse(policy)).expect("it is built in");
    let name = |uri: &str| uri.parse::<Name>().expect("it is valid");
    let mut settings = Settings { regions: vec![name("/h/r")], ..Settings::default() };
    (settings.pit.interests, settings.unsolicited) = (8, crate::engine::Unsolicited::AdmitLocal);
    let mut engine = Engine::new(&settings, Store::new(&policy, Capacity::Entries(2), 1));
    let mut now = Time(0);
    for (id, local, link_type) in [
        (0, true, LinkType::PointToPoint),
        (1, false, LinkType::PointToPoint),
        (2, false, LinkType::MultiAccess),
        (3, false, LinkType::AdHoc),
    ] {
        let properties =
            FaceProperties { local, link_type, local_fields: local, ..Default::default() };
        engine.set_face(FaceId(id), properties);
        engine.add_next_hop(now, &Name::root(), FaceId(id), 9 - id, &mut Checked);
    }
    engine.set_strategy(&name("/m"), "multicast".parse().expect("it is built in"));
    engine.set_strategy(&name("/s"), "asf".parse().expect("it is built in"));
    engine.set_strategy(&name("/l"), "self-learning".parse().expect("it is built in"));
    for (choices, step) in steps(bytes) {
        now = now + Duration::from_millis((choices as u64 / 4).pow(2));
        engine.expire(now, &mut Checked);
        if let Ok(frame) = Frame::parse(step) {
            let face = FaceId(choices as u64 % 4);
            engine.receive(now, face, &frame.headers, frame.payload, &mut Checked);
        }
        assert!(engine.store().ledger().entries() <= 2);
    }
    engine.expire(Time(u64::MAX), &mut Checked);
    assert_eq!(engine.pit_entries(), 0);
}

/// Reads the input as a stream of frames, whole and in short reads, and reassembles them.
pub fn frames(bytes: &[u8]) {
    let read = |size: usize| {
        let (mut deframer, mut frames) = (Deframer::default(), Vec::new());
        let mut keep = |read| deframer.feed(read, |frame| frames.push(frame.map(<[u8]>::to_vec)));
        (bytes.chunks(size).all(&mut keep), frames)
    };
    let whole = read(usize::MAX);
    assert_eq!(whole, read(1 + bytes.len() % 13));

    let mut reassembler = Reassembler::new(100_000);
    for (wire, tick) in whole.1.iter().flatten().zip(0..) {
        let (now, Ok(frame)) = (Time(tick * 50_000_000), Frame::parse(wire)) else { continue };
        reassembler.expire(now).count();
        match frame.piece {
            _ if frame.payload.is_empty() => {}
            Some(piece) => {
                if let Ok(Some(joined)) = reassembler.add(now, FaceId(1).into(), piece, &frame) {
                    assert!(joined.payload.len() <= MAX_PACKET_SIZE);
                }
            }
            None => survives_fragmentation(&frame, MIN_MTU + bytes.len() % 64),
        }
    }
}

fn survives_fragmentation(frame: &Frame<'_>, mtu: usize) {
    let (mut reassembler, mut joined) = (Reassembler::new(100_000), None);
    let Some(pieces) = fragment(frame.headers, frame.payload, mtu, &mut { u64::MAX }) else {
        return;
    };
    for wire in pieces.map(|piece| piece.to_vec()) {
        assert!(wire.len() <= mtu);
        let part = Frame::parse(&wire).expect("our fragments are valid");
        let Some(piece) = part.piece else { return assert_eq!(part, *frame) };
        let whole = reassembler.add(Time(0), FaceId(1).into(), piece, &part);
        joined = whole.expect("they fit together").map(|whole| whole.to_vec());
    }
    assert_eq!(joined, Some(frame.to_vec()));
}

/// Gives each step to a reliable link, and has that send the step back and run its timers.
pub fn reliability(bytes: &[u8]) {
    let (mut link, mut reassembler) =
        (LinkService::new(Framing::Datagrams, 0), Reassembler::new(100_000));
    let (mtu, mut now) = (MIN_MTU + bytes.len() % 200, Time(0));
    link.set_reliable(true);
    link.set_mtu(mtu);
    let check = |frame: &Frame<'_>, size, _| {
        let wire = frame.to_vec();
        assert!(wire.len() == size && size <= mtu && Frame::parse(&wire).is_ok());
        Ok(())
    };
    for (choices, step) in steps(bytes).filter(|(_, step)| !step.is_empty()) {
        now = now + Duration::from_millis(choices as u64 * 4);
        let _ = link.receive(now, FaceId(1).into(), step, &mut reassembler);
        link.send(now, Headers::default(), step, Conditions::default(), check);
        link.on_timer(now, check, drop);
        assert!(link.next_deadline().is_none_or(|due| due > now));
    }
}

/// Reads the input as what comes to a WebSocket, an Ethernet interface, a dump and a dashboard.
pub fn carriers(bytes: &[u8]) {
    if let Ok(Some(handshake)) = Handshake::parse(bytes) {
        handshake.is_trusted(&[]);
    }
    let read = |size: usize| {
        let (mut messages, mut frames, mut replies) = (Messages::default(), Vec::new(), Vec::new());
        let keep =
            |read| messages.feed(read, &mut replies, |it| frames.push(it.map(<[u8]>::to_vec)));
        (bytes.chunks(size).try_for_each(keep).is_ok(), frames)
    };
    assert_eq!(read(usize::MAX), read(1 + bytes.len() % 13));
    let _ = (Arrival::parse(bytes), Passage::parse(bytes), crate::web::status_in(bytes));
}

/// Reads the input as a signed command, an announcement, a certificate, and one with its key.
pub fn signatures(bytes: &[u8]) {
    let bytes = unarmoured(bytes.to_vec());
    let first = pitstop_wire::tlv::element_size(&bytes).map_or(0, |size| size as usize);
    let (packet, rest) = bytes.split_at(first.min(bytes.len()));
    let signature = |wire| match Packet::parse(wire).ok()? {
        Packet::Interest(interest) => Signature::of_command(&interest),
        Packet::Data(data) => Signature::of_data(&data),
    };
    PrefixAnnouncement::parse(packet).map(|it| it.time_left(std::time::SystemTime::UNIX_EPOCH));
    let signatures = [signature(packet), signature(rest)];
    if let Ok(certificate) = Certificate::parse(packet) {
        signatures
            .iter()
            .flatten()
            .for_each(|it| _ = (certificate.is_named_by(it), certificate.verify(it)));
        PrivateKey::parse(&certificate, rest);
    }
}

/// Reads the input as an nfd.conf, which must make valid YAML, and as URIs and interfaces.
pub fn nfd_conf(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    let _ = (parse_remote(text, false), text.parse::<Pattern>(), text.parse::<crate::uri::Group>());
    if let Ok(nfd) = NfdConfig::parse("nfd.conf".as_ref(), text)
        && let Ok(document) = Document::new("nfd.conf", nfd.yaml)
    {
        document.parse::<serde_json::Value>().expect("it is YAML");
    }
}
