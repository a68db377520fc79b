//! Traffic finds the way round a neighbour that has died and a link that is cut.

use pitstop_integration_tests::{Host, Process, Router, stderr_of_failure, wait_until};

use crate::{assert_pings, report_of, route, wait_for_state};

const CHEAP: &str = "udp4://10.0.1.2:6363";
const BACKUP: &str = "udp4://10.0.2.2:6363";

/// An edge router with two routes for `/a`, each to a router with a producer.
struct Fork {
    edge: Router,
    cheap: Option<(Router, Process)>,
    backup: (Router, Process),
    hosts: [Host; 3],
}

fn origin(host: &Host) -> (Router, Process) {
    let router = host.router("");
    let producer = router.produce("/a");
    (router, producer)
}

impl Fork {
    fn new(strategy: &str) -> Self {
        let hosts = Host::several();
        hosts[0].join(&hosts[1], 1);
        hosts[0].join(&hosts[2], 2);
        let edge = hosts[0].router(&format!(
            "routes: [{{prefix: /a, via: '{CHEAP}', cost: 1}}, {{prefix: /a, via: '{BACKUP}', cost: 2}}]\n\
             strategies: [{{prefix: /a, strategy: {strategy}}}]"
        ));
        Self { edge, cheap: Some(origin(&hosts[1])), backup: origin(&hosts[2]), hosts }
    }

    /// Starts 1,000 requests, and waits until the first have come back over the cheap route.
    fn stream(&self, flags: &str) -> Process {
        let line = format!("consume /a --sequential -n 1000 --rate 125 --json {flags}");
        let consumer = Process::start(&mut self.edge.command(&line));
        wait_until("the first Data", || self.edge.face(CHEAP)["in_data"].as_u64() > Some(20));
        consumer
    }

    /// Frames still leave, but for a card that is not there.
    fn silence_cheap_link(&self) {
        self.hosts[0]
            .run("ip neighbour replace 10.0.1.2 dev eth1 lladdr 02:00:00:00:00:01 nud permanent");
    }
}

#[test]
#[ignore = "needs root"]
fn every_request_is_served_when_the_cheaper_neighbour_is_killed_and_it_comes_back_by_itself() {
    let mut fork = Fork::new("best-route");
    let consumer = fork.stream("");
    // Its router goes first, or that would answer with Nacks.
    fork.cheap = None;
    assert_eq!(report_of(consumer)["satisfied"], 1000);
    assert_eq!(fork.edge.face(CHEAP)["up"], false);
    assert!(fork.edge.face(CHEAP)["out_interests"].as_u64() < Some(500));

    fork.cheap = Some(origin(&fork.hosts[1]));
    wait_for_state(&fork.edge, CHEAP, true);
    let before = fork.edge.face(BACKUP)["out_interests"].clone();
    assert_pings(&fork.edge, "/a");
    assert_eq!(fork.edge.face(BACKUP)["out_interests"], before);
}

#[test]
#[ignore = "needs root"]
fn a_cut_link_takes_its_face_down_until_it_is_mended() {
    // Cut here, sending fails at once. Cut at the far end, it takes ARP to tell.
    for end in [0, 1] {
        let fork = Fork::new("best-route");
        let consumer = fork.stream("");
        fork.hosts[end].run("ip link set eth1 down");
        wait_for_state(&fork.edge, CHEAP, false);
        assert_eq!(report_of(consumer)["satisfied"], 1000);
        fork.hosts[end].run("ip link set eth1 up");
        wait_for_state(&fork.edge, CHEAP, true);
    }
}

#[test]
#[ignore = "needs root"]
fn with_asf_a_link_that_silently_drops_everything_loses_under_one_per_cent() {
    for flags in ["", "--retries 0 --timeout 4s"] {
        let fork = Fork::new("asf");
        // Slower, so that a probe does not move the traffic before the link fails.
        fork.edge.run(&format!("ctl face update {BACKUP} --delay 20ms"));
        let consumer = fork.stream(flags);
        fork.silence_cheap_link();
        let report = report_of(consumer);
        println!("{flags}: {} of 1000 served", report["satisfied"]);
        assert!(report["satisfied"].as_u64() > Some(990), "{report}");
        assert!(fork.edge.face(CHEAP)["out_interests"].as_u64() < Some(500));
    }
}

#[test]
#[ignore = "needs root"]
fn consume_get_and_ping_reach_the_backup_of_a_silent_link() {
    let fork = Fork::new("best-route");
    let (origin, _) = &fork.backup;
    let (file, content) = (origin.folder.path().join("file"), "content ".repeat(10_000));
    std::fs::write(&file, &content).unwrap();
    let mut server = Process::start(origin.command("put /a/file").arg(&file));
    server.wait_for_log("serving");
    fork.silence_cheap_link();
    for (prefix, flags) in [("/a/1", ""), ("/a/2", "--lifetime 2s")] {
        let line = format!("consume {prefix} --sequential -n 50 -w 50 {flags}");
        assert_eq!(fork.edge.json(&line)["satisfied"], 50);
    }
    assert_eq!(fork.edge.json("ping /a -c 3 -i 10ms")["received"], 3);
    assert!(fork.edge.run("get /a/file --timeout 1s") == content);
}

#[test]
#[ignore = "needs root"]
fn a_producer_that_restarts_on_a_new_port_gets_every_ping() {
    let [hub, other] = Host::several();
    hub.join(&other, 1);
    let router = hub.router("remote_registration: [{prefix: /a, from: 10.0.1.2}]");
    let start = || other.serve("ping --serve /a --via udp://10.0.1.1");
    let first = start();
    assert_pings(&router, "/a");
    drop(first);
    let _second = start();
    assert_eq!(router.json("ping /a -c 10 -i 10ms --timeout 30s --retries 0")["received"], 10);
    assert_eq!(router.json("ctl route list").as_array().unwrap().len(), 1);
}

#[test]
#[ignore = "needs root"]
fn a_face_to_a_host_that_is_off_closes_unless_it_is_permanent() {
    let [hub, switch] = Host::several();
    hub.join(&switch, 1);
    let (permanent, persistent) = ("udp6://[fd00:1::77]:6363", "udp4://10.0.1.78:6363");
    let router =
        hub.router(&(route(permanent) + "strategies: [{prefix: /a, strategy: multicast}]"));
    router.run(&format!("ctl route add /a {persistent}"));
    pitstop_integration_tests::Peer::app(&router).ask("/a");
    wait_for_state(&router, permanent, false);
    wait_until("the other to close", || router.face(persistent).is_null());
    assert_eq!(router.face(permanent)["up"], false);
}

#[test]
#[ignore = "needs root"]
fn a_refusal_from_another_machine_suggests_that_its_router_is_on_loopback() {
    let [near, far] = Host::several();
    near.join(&far, 1);
    let mut edge = near.router(&route(CHEAP));
    stderr_of_failure(&mut edge.command("consume /a"));
    edge.process.wait_for_log("listens only on loopback unless");
}
