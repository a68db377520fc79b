//! Entry points for the fuzz targets. Each panics only on a fault of ours.

use std::time::Duration;

use pitstop_cs::{Capacity, Registry, Time};
use pitstop_wire::lp::{Frame, Headers};
use pitstop_wire::{MAX_PACKET_SIZE, Name, Packet};

pub use crate::daemon::fuzzing::management;
use crate::daemon::fuzzing::steps;
use crate::engine::{Engine, FaceId, FaceProperties, LinkType, Outbox, Settings, Store};
use crate::link::{Deframer, MIN_MTU, Reassembler, fragment};

struct Checked;

impl Outbox for Checked {
    fn send(&mut self, _: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        Packet::parse(packet).expect("only valid packets are sent");
        let wire = Frame::new(*headers, packet).to_vec();
        assert_eq!(Frame::parse(&wire), Ok(Frame::new(*headers, packet)));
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
        (2, false, LinkType::PointToPoint),
        (3, false, LinkType::AdHoc),
    ] {
        let properties =
            FaceProperties { local, link_type, local_fields: local, application: false };
        engine.set_face(FaceId(id), properties);
        engine.add_next_hop(now, &Name::root(), FaceId(id), 9 - id, &mut Checked);
    }
    engine.set_strategy(&name("/m"), "multicast".parse().expect("it is built in"));
    engine.set_strategy(&name("/s"), "asf".parse().expect("it is built in"));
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
