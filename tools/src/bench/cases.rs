//! The cases whose CPU cost is measured.

use super::load::{Link, Shape};
use super::subject::{Forwarder, Setup};

const RELAY: Forwarder = Forwarder::Relay { offload: false };
const LRU: Forwarder = Forwarder::Pitstop(Setup::LRU);
const TRAFFIC: [(&str, Shape); 2] = [("hit", Shape::HIT), ("miss", Shape::MISS)];

pub(super) struct Case {
    pub(super) label: String,
    pub(super) forwarder: Forwarder,
    pub(super) shape: Shape,
}

/// Cases that are measured in turns. The first is the yardstick for the others.
pub(super) type Group = Vec<Case>;

fn case(label: impl ToString, forwarder: Forwarder, shape: Shape) -> Case {
    Case { label: label.to_string(), forwarder, shape }
}

pub(super) fn core() -> Vec<Group> {
    let forwarders = [RELAY, Forwarder::Relay { offload: true }, LRU, Forwarder::Other];
    TRAFFIC
        .map(|(label, shape)| forwarders.map(|forwarder| case(label, forwarder, shape)).into())
        .into()
}

pub(super) fn policies() -> Vec<Group> {
    let each =
        ["pit-repl", "pi-crepl", "a2lfu", "ccep", "asc", "lru-genaco", "auto"].map(|policy| {
            case(
                format!("miss, {policy}"),
                Forwarder::Pitstop(Setup { policy, ..Setup::LRU }),
                Shape::MISS,
            )
        });
    vec![std::iter::once(case("miss", RELAY, Shape::MISS)).chain(each).collect()]
}

pub(super) fn scale() -> Vec<Group> {
    let large = Forwarder::Pitstop(Setup { capacity: 1_000_000, ..Setup::LRU });
    let group = |(label, shape): (&str, Shape)| {
        vec![
            case(label, LRU, shape),
            case(
                format!("{label}, 1,000,000 entries"),
                large,
                Shape { names: shape.names.map(|_| 1_000_000), ..shape },
            ),
            case(format!("{label}, 100,000 routes"), LRU, Shape { prefixes: 100_000, ..shape }),
            case(
                format!("{label}, 1,000 faces open"),
                Forwarder::Pitstop(Setup { idle_faces: 1000, ..Setup::LRU }),
                shape,
            ),
            case(format!("{label}, 1,000 faces asking"), LRU, Shape { consumers: 1000, ..shape }),
        ]
    };
    TRAFFIC.map(group).into()
}

pub(super) fn shapes() -> Vec<Group> {
    let over_unix = Forwarder::Pitstop(Setup { over_unix: true, ..Setup::LRU });
    let mut groups = Vec::new();
    for (label, shape) in TRAFFIC {
        let pair = |what: &str, shape| {
            [RELAY, LRU].map(|forwarder| case(format!("{label}, {what}"), forwarder, shape)).into()
        };
        groups.push(pair("8 KB Data", Shape { payload: Some(8000), ..shape }));
        groups.push(pair("mixed sizes", Shape { payload: None, ..shape }));
        // With no tables, the relay cannot return Data to one of many consumers.
        let many = case(format!("{label}, 64 consumers"), LRU, Shape { consumers: 64, ..shape });
        groups.push(vec![
            case(label, RELAY, shape),
            many,
            case(format!("{label}, Unix faces"), over_unix, shape),
        ]);
    }
    groups
}

pub(super) fn veth() -> Vec<Group> {
    let group = |(label, shape): (&str, Shape), size: &str, payload| {
        let shape = Shape { payload: Some(payload), link: Link::Veth, ..shape };
        let (label, plain) = (format!("{label}, {size}"), Shape { link: Link::PlainVeth, ..shape });
        let mut group = vec![case(&label, RELAY, plain), case(&label, LRU, shape)];
        group.extend((payload > 1500).then(|| case(format!("{label}, IP fragments"), LRU, plain)));
        group.push(case(label, Forwarder::Other, plain));
        group
    };
    let ethernet = |(label, shape): (&str, Shape), size: &str, payload| {
        let shape = Shape { payload: Some(payload), link: Link::Ethernet, ..shape };
        let yardstick =
            case(format!("{label}, {size}"), RELAY, Shape { link: Link::PlainVeth, ..shape });
        let label = format!("{label}, {size}, Ethernet");
        vec![yardstick, case(&label, LRU, shape), case(label, Forwarder::Other, shape)]
    };
    let sizes = [("1 KiB", 1024), ("8 KB", 8000)];
    let each =
        sizes.iter().flat_map(|&(size, bytes)| TRAFFIC.map(|traffic| (traffic, size, bytes)));
    let over_udp = each.clone().map(|(traffic, size, bytes)| group(traffic, size, bytes));
    over_udp.chain(each.map(|(traffic, size, bytes)| ethernet(traffic, size, bytes))).collect()
}

pub(super) fn shadows() -> Vec<Group> {
    let watched = Forwarder::Pitstop(Setup {
        shadows: &["fifo", "pit-repl", "a2lfu", "s3-fifo"],
        ..Setup::LRU
    });
    TRAFFIC
        .map(|(label, shape)| {
            vec![case(label, LRU, shape), case(format!("{label}, four shadows"), watched, shape)]
        })
        .into()
}
