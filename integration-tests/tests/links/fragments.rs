//! Large Data on a link of MTU 1,500.

use pitstop_integration_tests::{Host, json_of};

use crate::route;

/// How many packets the host has split into IP fragments.
fn split_by_ip(host: &Host) -> u64 {
    let counters = host.run("nstat -asz IpFragOKs Ip6FragOKs");
    counters.lines().filter_map(|line| line.split_whitespace().nth(1)?.parse::<u64>().ok()).sum()
}

#[test]
#[ignore = "needs root"]
fn between_routers_link_fragments_take_over_from_ip() {
    for via in ["udp://10.0.1.2", "udp://[fd00:1::2]"] {
        let [near, far] = Host::several();
        near.join(&far, 1);
        let (edge, origin) = (near.router(&route(via)), far.router(""));
        let (file, copy) = (origin.folder.path().join("file"), edge.folder.path().join("copy"));
        let content: Vec<u8> = (0..1_000_000u32).flat_map(u32::to_be_bytes).collect();
        std::fs::write(&file, &content).unwrap();
        let _server =
            far.serve(&format!("put /a {} --socket {}", file.display(), origin.socket().display()));
        edge.run(&format!("get /a -o {}", copy.display()));
        assert!(std::fs::read(copy).unwrap() == content);
        assert!((1..5).contains(&split_by_ip(&far)), "{via}: {} of 500", split_by_ip(&far));
    }
}

#[test]
#[ignore = "needs root"]
fn a_peer_that_says_nothing_of_reassembly_gets_whole_packets() {
    let [near, far] = Host::several();
    near.join(&far, 1);
    let origin = far.router("");
    let _producer = origin.produce("/a --size 8000");
    // Without offload a tool does not ask for fragments, and `ping` sends no path hint.
    let mut ping = near.pitstop("ping /a -c 20 -i 1ms --timeout 30s --json --via udp://10.0.1.2");
    assert_eq!(json_of(ping.env("PITSTOP_OFFLOAD", "off"))["received"], 20);
    assert_eq!(split_by_ip(&far), 20);
}

#[test]
#[ignore = "needs root"]
fn large_data_still_flows_when_the_mtu_falls() {
    let [near, far] = Host::several();
    near.join(&far, 1);
    let _producer = far.serve("produce /a --size 8000 --listen 10.0.1.2:7000");
    let edge = near.router(&route("udp://10.0.1.2:7000"));
    let downstream = far.router(&route("udp://10.0.1.1"));
    for mtu in [1500, 1300, 600] {
        [&near, &far].iter().for_each(|host| _ = host.run(&format!("ip link set eth1 mtu {mtu}")));
        let report =
            downstream.json(&format!("consume /a/{mtu} --sequential -n 200 -w 8 --timeout 30s"));
        assert_eq!([&report["satisfied"], &report["retransmissions"]], [200, 0], "{mtu}");
    }
    assert_eq!(edge.drops("reassembly"), 0);
}

#[test]
#[ignore = "needs root"]
fn a_lost_ip_fragment_takes_no_face_down() {
    let [near, far] = Host::several();
    near.join(&far, 1);
    near.run("sysctl -q net.ipv6.ip6frag_time=1");
    // Only the first fragments of a large packet fit this queue.
    far.run("tc qdisc add dev eth1 root tbf rate 100kbit burst 3kb limit 3kb");
    let origin = far.router("");
    let _producers = [origin.produce("/a/large --size 8000"), origin.produce("/a/small --size 1")];
    let edge = near.router(&route("udp://[fd00:1::2]"));
    crate::assert_pings(&edge, "/a/small");
    pitstop_integration_tests::Peer::app(&edge).ask("/a/large");
    pitstop_integration_tests::wait_until("the peer's word of it", || {
        origin.drops("send_failed") > 0
    });
    assert!(!origin.process.stderr().contains("is down"), "{}", origin.process.stderr());
}
