//! Entry points for the fuzz targets. Each panics only on a fault of ours.

use std::io::Cursor;
use std::path::Path;

use crate::topology::Topology;
use crate::trace::{Trace, TraceOptions};

/// Reads `bytes` as a trace: by detection, and with options that its length picks.
pub fn trace(bytes: &[u8]) {
    let mut named = TraceOptions::default();
    match bytes.len() % 6 {
        0 => named.format = Some("squid".into()),
        1 => named.format = Some("apache".into()),
        2 => named.format = Some("oracle-general".into()),
        3 => named.encoding = Some("shift_jis".into()),
        4 => named.key_column = "a".parse().ok(),
        _ => (named.key_column, named.size_column) = ("1".parse().ok(), "2".parse().ok()),
    }
    for options in [TraceOptions::default(), named] {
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
        let summary = format!("{} {:?}", trace.summary(), trace.summary().notes());
        assert!(!summary.contains(char::is_control));
    }
}

/// Reads `bytes` as a topology file, and checks that every node has a route to the first.
pub fn topology(bytes: &[u8]) {
    let Ok(topology) = Topology::parse(Path::new("fuzz"), bytes) else { return };
    let next_hops = topology.next_hops_toward(0);
    for hop in &next_hops[1..] {
        let (next, hops) = hop.expect("a connected graph");
        assert_eq!(next_hops[next].map_or(0, |(_, hops)| hops), hops - 1);
    }
}
