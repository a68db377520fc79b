//! Entry points for the fuzz targets. Each panics only on a fault of ours.

use std::io::Cursor;
use std::path::Path;

use crate::topology::{Options, Topology, TopologyFormat};
use crate::trace::{Format, Trace, TraceOptions};

/// Reads `bytes` as a trace: by detection, and with options that its length picks.
pub fn trace(bytes: &[u8]) {
    let mut named = TraceOptions::default();
    match bytes.len() % (Format::all().count() + 3) {
        0 => named.encoding = Some("shift_jis".into()),
        1 => named.key_column = "a".parse().ok(),
        2 => (named.key_column, named.size_column) = ("1".parse().ok(), "2".parse().ok()),
        place => named.format = Format::all().nth(place - 3).map(|format| format.name.into()),
    }
    read_trace(bytes, [TraceOptions::default(), named]);
}

/// Reads `bytes` as a capture, on each side.
pub fn capture(bytes: &[u8]) {
    let format = Some(if bytes.is_ascii() { "ndndump" } else { "pcap" }.to_owned());
    let on = |side: &str| TraceOptions {
        format: format.clone(),
        side: Some(side.into()),
        ..Default::default()
    };
    read_trace(bytes, ["downstream", "upstream", "10.0.0.2"].map(on));
}

fn read_trace(bytes: &[u8], each: impl IntoIterator<Item = TraceOptions>) {
    for options in each {
        let Ok(mut trace) = Trace::from_reader("fuzz", Cursor::new(bytes.to_vec()), &options)
        else {
            continue;
        };
        let mut latest = None;
        // A small compressed input can hold millions of requests.
        for _ in 0..10_000 {
            let Ok(Some(record)) = trace.next_record() else { break };
            assert!(!record.key.is_empty() && record.size != Some(0));
            assert!(record.time.is_none() || record.time >= latest);
            latest = record.time.or(latest);
        }
        let report = trace.report();
        assert!(report.distinct_keys <= report.requests);
        assert!(![report.notes(), report.warnings()].concat().concat().contains(char::is_control));
    }
}

/// Reads `bytes` as a topology file, by detection and in the format that its length picks, and
/// checks that every node has a route to the first.
pub fn topology(bytes: &[u8]) {
    let format = TopologyFormat::all().nth(bytes.len() % TopologyFormat::all().count());
    for options in [Options::default(), Options { format, largest_piece: true }] {
        let Ok(topology) = Topology::parse(Path::new("fuzz"), bytes, options) else { continue };
        let tree = topology.graph(|_| true).tree(0);
        for step in &tree[1..] {
            let step = step.expect("a connected graph");
            assert_eq!(tree[step.via].map(|next| next.hops), Some(step.hops - 1));
        }
    }
}
