//! What tcpdump sees at a router replays as the router's own recording does.

use std::path::Path;

use pitstop_integration_tests::{Host, Process, json_of, pitstop, wait_for};
use serde_json::Value;

use crate::route;

const REQUESTS: u64 = 1500;

/// Each run's requests and hits, once every request has its Data.
fn replayed(trace: &Path, flags: &str) -> Option<Vec<(Value, Value)>> {
    let line = format!("replay --json -p lru,pit-repl,s3-fifo -c 20,200kB {flags}");
    let output = pitstop(line.split_whitespace()).arg(trace).output().unwrap();
    let results: Value = serde_json::from_slice(&output.stdout).ok()?;
    let rows =
        results["results"].as_array().filter(|_| results["trace"]["unanswered"] == 0)?.iter();
    Some(rows.map(|row| (row["requests"].clone(), row["hits"].clone())).collect())
}

#[test]
#[ignore = "needs root and tcpdump"]
fn a_capture_of_consume_replays_to_the_hits_of_the_recording() {
    // Offload joins datagrams, and without it 8,000 bytes go in link or IP fragments.
    for (via, offload) in [
        ("udp://10.0.1.2", "on"),
        ("udp://10.0.1.2", "off"),
        ("udp://[fd00:1::2]", "off"),
        ("tcp://10.0.1.2", "on"),
    ] {
        let [near, middle, far] = Host::several();
        near.join(&middle, 1);
        middle.join(&far, 2);
        let _producer = far.serve("produce /a --size 8000 --listen 10.0.2.2:7000");
        let router =
            middle.router(&format!("cs: {{capacity: 20}}\n{}", route("udp://10.0.2.2:7000")));
        let [capture, recording] = ["pcap", "csv"].map(|name| router.folder.path().join(name));
        let line = format!("tcpdump -i any -U -B 131072 -Z root -w {}", capture.display());
        let mut tcpdump = Process::start(&mut middle.command(&line));
        tcpdump.wait_for_log("listening");

        router.run(&format!("ctl cs record start {}", recording.display()));
        let line = format!(
            "consume /a --contents 200 -n {REQUESTS} -w 8 --timeout 30s --json --via {via}"
        );
        let consumed = json_of(near.pitstop(&line).env("PITSTOP_OFFLOAD", offload));
        router.run("ctl cs record stop");
        let is_whole = |runs: &Vec<(Value, Value)>| runs[0].0.as_u64() >= Some(REQUESTS);
        wait_for("the last Data", || replayed(&capture, "").filter(is_whole));
        tcpdump.stop();

        assert_eq!(replayed(&capture, ""), replayed(&recording, ""), "{via}, offload {offload}");
        let answered = ["hits", "aggregated"].map(|key| consumed[key].as_u64().unwrap());
        let forwarded = replayed(&capture, "--side upstream").unwrap()[0].0.clone();
        assert_eq!(forwarded, REQUESTS - answered.iter().sum::<u64>(), "{via}");
    }
}
