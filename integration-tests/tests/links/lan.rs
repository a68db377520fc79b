//! `pitstop run --lan`.

use std::fs;

use pitstop_integration_tests::{Host, Lan, Process, Router, wait_until};
use serde_json::Value;

use crate::assert_pings;

const GROUPS: [&str; 2] = ["udp4://224.0.23.170%lan0:56363", "udp6://[ff02::1234%lan0]:56363"];

fn start(host: &Host, earlier: Option<Router>) -> Router {
    let router = host.bare_router("--lan", earlier);
    GROUPS.iter().for_each(|group| router.wait_for_face(group));
    router
}

/// Serves a file of 125 segments, and returns its text.
fn put(router: &Router, prefix: &str) -> (Process, String) {
    let text = String::from_iter((0..125_000).map(|line| format!("{line:07}\n")));
    let file = router.folder.path().join("file");
    fs::write(&file, &text).unwrap();
    let mut server = Process::start(router.command(&format!("put {prefix}")).arg(file));
    server.wait_for_log("serving");
    (server, text)
}

fn by_multicast(router: &Router) -> u64 {
    GROUPS.iter().map(|group| router.face(group)["out_interests"].as_u64().unwrap()).sum()
}

/// The URI of the face that the route of `prefix` leads to.
fn learned(router: &Router, prefix: &str) -> String {
    let routes = router.json(&format!("ctl route list {prefix}"));
    let [route] = &routes.as_array().unwrap()[..] else { panic!("{routes}") };
    assert_eq!(route["origin"], "prefixann");
    route["uri"].as_str().unwrap().to_owned()
}

fn leads_to(uri: &str, host: u8) -> bool {
    [format!("udp4://10.9.0.{host}:6363"), format!("udp6://[fe80::{host}%lan0]:6363")]
        .contains(&uri.to_owned())
}

#[test]
#[ignore = "needs root"]
fn three_machines_pass_a_file_with_the_flag_alone_and_go_on_after_each_restarts() {
    let lan = Lan::<3>::new();
    let [mut a, mut b, c] = lan.hosts.each_ref().map(|host| start(host, None));
    assert!(a.process.stderr().contains("open to the LAN on lan0 (10.9.0.0/24, fe80::/64)"));
    let (mut server, text) = put(&a, "/lab/file");
    // The second finds the file in two caches, of which only one is at the producer.
    for router in [&b, &c] {
        assert!(router.run("get /lab/file") == text);
        assert!(leads_to(&learned(router, "/lab/file"), 1));
        assert!(by_multicast(router) < 30, "{}", router.run("ctl face"));
    }

    a = start(&lan.hosts[0], Some(a));
    server.wait_for_log("serving again");
    c.run("ctl cs erase /");
    assert!(c.run("get /lab/file") == text);
    assert!(a.json("ctl cs info")["misses"].as_u64() >= Some(125));

    b = start(&lan.hosts[1], Some(b));
    assert!(b.run("get /lab/file") == text);
    assert!(leads_to(&learned(&b, "/lab/file"), 1));
}

#[test]
#[ignore = "needs root"]
fn a_producer_is_found_again_when_it_moves_or_its_machine_falls_silent() {
    let lan = Lan::<3>::new();
    let [a, b, c] = lan.hosts.each_ref().map(|host| start(host, None));
    let producer = a.produce("/a");
    assert_pings(&c, "/a");
    drop(producer);
    wait_until("its route to go", || !a.run("ctl route").contains("/a"));
    let _producers = [b.produce("/a")];
    assert_pings(&c, "/a");
    assert!(leads_to(&learned(&c, "/a"), 2));

    lan.hosts[1].run(
        "nft add table inet t { chain c { type filter hook input priority 0 ; policy drop ; } ; }",
    );
    let _producer = a.produce("/a");
    assert_pings(&c, "/a");
    assert!(leads_to(&learned(&c, "/a"), 1));
}

#[test]
#[ignore = "needs root"]
fn a_machine_on_two_links_joins_them_and_ipv6_alone_is_enough() {
    let ([far], lan) = (Host::several(), Lan::<2>::new());
    lan.hosts[1].join(&far, 1);
    far.run("ip -4 address flush dev eth1");
    let [near, middle] = lan.hosts.each_ref().map(|host| start(host, None));
    let origin = far.bare_router("--lan", None);
    [&middle, &origin]
        .iter()
        .for_each(|router| router.wait_for_face("udp6://[ff02::1234%eth1]:56363"));
    let _producer = origin.produce("/a");
    assert_pings(&near, "/a");
    assert!(leads_to(&learned(&near, "/a"), 2));
    assert_eq!(learned(&middle, "/a"), "udp6://[fe80::2%eth1]:6363");
}

#[test]
#[ignore = "needs root"]
fn only_the_named_interfaces_are_open() {
    let ([outsider], lan) = (Host::several(), Lan::<2>::new());
    lan.hosts[0].join(&outsider, 1);
    let router = lan.hosts[0].bare_router("--lan lan0,wlan7", None);
    GROUPS.iter().for_each(|group| router.wait_for_face(group));
    let log = router.process.stderr();
    assert!(log.contains("no interface wlan7") && !log.contains("10.0.1.0"), "{log}");
    assert!(!router.run("ctl face").contains("eth1"));

    let _producer = router.produce("/a");
    let ping = |host: &Host, address: &str, timeout: &str| {
        let line =
            format!("ping /a -c 1 --json --retries 0 --timeout {timeout} --via udp://{address}");
        serde_json::from_slice::<Value>(&host.pitstop(&line).output().unwrap().stdout).unwrap()
    };
    assert_eq!(ping(&lan.hosts[1], "10.9.0.1", "30s")["received"], 1);
    assert_eq!(ping(&outsider, "10.0.1.1", "100ms")["received"], 0);
    wait_until("the refusal", || router.drops("not_allowed") == 1);
}
