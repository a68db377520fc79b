//! A slow or dead neighbour fills only its own queue.

use pitstop_integration_tests::{Host, Process, Router, json_of, wait_until};

use crate::{assert_pings, report_of, route};

#[test]
#[ignore = "needs root"]
fn a_download_through_a_deep_queue_is_marked_and_keeps_the_queue_short() {
    const QUEUE_MS: f64 = 2000.0;
    for scheme in ["udp4", "tcp4"] {
        let [near, far] = Host::several();
        near.join(&far, 1);
        far.run(&format!(
            "tc qdisc add dev eth1 root tbf rate 10mbit burst 16kb latency {QUEUE_MS}ms"
        ));
        let origin = far.router("");
        let edge = near.router(&route(&format!("{scheme}://10.0.1.2:6363")));
        let file = origin.folder.path().join("file");
        std::fs::write(&file, vec![7; 8_000_000]).unwrap();
        let mut server = Process::start(origin.command("put /a/file").arg(&file));
        let _answers = origin.produce("/a/ping");
        server.wait_for_log("serving");
        crate::wait_for_state(&edge, &format!("{scheme}://10.0.1.2:6363"), true);

        let mut download =
            Process::start(&mut edge.command("get /a/file -o /dev/null --timeout 30s"));
        let mut pings = Process::start(&mut edge.command("ping /a -i 100ms --retries 0 --json"));
        assert!(download.wait().success());
        pings.signal("INT");
        pings.wait();
        let (pings, faces) = (report_of(pings), origin.json("ctl face list"));
        let marks: u64 = faces
            .as_array()
            .unwrap()
            .iter()
            .filter(|face| face["local"] == false)
            .map(|face| face["congestion_marks"].as_u64().unwrap())
            .sum();
        let summary = download.stderr();
        let resent =
            summary.split_once(" Interests sent again").unwrap().0.rsplit(' ').next().unwrap();
        println!(
            "{scheme}: {marks} marks, {resent} of 1000 sent again, ping {} ms",
            pings["rtt_mean_ms"]
        );
        assert!(marks > 0 && resent.parse::<u64>().unwrap() < 20, "{marks} marks; {summary}");
        assert!(pings["rtt_mean_ms"].as_f64().unwrap() < QUEUE_MS / 8.0, "{pings}");
    }
}

/// A ping from `host`, which is on link 9.
fn ping_from(host: &Host) {
    let line = "ping /idle -c 5 -i 10ms --timeout 30s --retries 0 --json --via udp://10.0.9.1";
    assert_eq!(json_of(&mut host.pitstop(line))["received"], 5);
}

#[test]
#[ignore = "needs root"]
fn a_neighbour_that_fills_its_slow_link_holds_up_no_other() {
    let [hub, slow, idle] = Host::several();
    hub.join(&slow, 1);
    hub.join(&idle, 9);
    // What is asked for would take an hour to pass.
    hub.run("tc qdisc add dev eth1 root tbf rate 10kbit burst 16kb limit 100mb");
    let router = hub.router("");
    let _producers = [router.produce("/a --size 8000"), router.produce("/idle")];
    let line = "consume /a --sequential -n 800 --rate 2000 --timeout 1h --via udp://10.0.1.1";
    let _greedy = Process::start(&mut slow.pitstop(line));
    wait_until("its queue to overflow", || router.drops("queue_full") > 0);
    ping_from(&idle);
    for face in router.json("ctl face list").as_array().unwrap() {
        if face["uri"].as_str().unwrap().contains("10.0.9.2") {
            assert_eq!(
                (&face["congestion_marks"], &face["drops"]),
                (&0.into(), &serde_json::json!({}))
            );
        }
    }
}

#[test]
#[ignore = "needs root"]
fn interests_for_neighbours_that_are_switched_off_hold_up_no_other() {
    let [hub, switch, idle] = Host::several();
    hub.join(&switch, 1);
    hub.join(&idle, 9);
    // The kernel then holds what is sent to them for the whole test, instead of for three seconds.
    hub.run("sysctl -q net.ipv4.neigh.eth1.retrans_time_ms=600000");
    hub.run("sysctl -q net.ipv4.neigh.eth1.unres_qlen_bytes=100000000");
    let router = hub.router(
        "routes: [{prefix: /a, via: 'udp://10.0.1.77'}, {prefix: /a, via: 'udp://10.0.1.78'}]\n\
         strategies: [{prefix: /a, strategy: multicast}]",
    );
    let _producer = router.produce("/idle");
    let line = "consume /a --sequential -n 30000 --rate 20000 --timeout 1h";
    let _load = Process::start(&mut router.command(line));
    wait_until("the Interests", || router.face("udp4://10.0.1.78:6363")["out_interests"] == 30000);
    ping_from(&idle);
}

#[test]
#[ignore = "needs root"]
fn with_no_descriptor_for_a_socket_a_peer_is_served_on_the_listeners() {
    let [hub, crowd] = Host::several();
    hub.join(&crowd, 1);
    let router: Router = hub.router("");
    let _producer = router.produce("/a");
    let neighbour = crowd.router(&route("udp://10.0.1.1"));
    assert_pings(&neighbour, "/a");
    let mut operator = pitstop_integration_tests::Peer::app(&router);
    operator.register("/operator");

    hub.run(&format!("prlimit --pid {} --nofile=3:3", router.process.id()));
    for _ in 0..20 {
        let line = "ping /a -c 2 -i 1ms --timeout 30s --retries 0 --json --via udp://10.0.1.1";
        assert_eq!(json_of(&mut crowd.pitstop(line))["received"], 2);
    }
    // It cannot look at its routes now, which must not be taken for their loss.
    hub.run("ip address add 10.0.7.1/24 dev eth1");
    assert_pings(&neighbour, "/a");
    operator.register("/still/here");
    assert!(!router.process.stderr().contains("closed"), "{}", router.process.stderr());
}

#[test]
#[ignore = "needs root"]
fn peers_on_other_machines_leave_half_of_the_descriptors_to_applications() {
    let [hub, crowd] = Host::several();
    hub.join(&crowd, 1);
    let router = hub.router("");
    hub.run(&format!("prlimit --pid {} --nofile=64:64", router.process.id()));
    let _producer = router.produce("/a");
    (0..80)
        .for_each(|_| _ = json_of(&mut crowd.pitstop("ping /a -c 1 --json --via udp://10.0.1.1")));
    assert!(router.json("ctl status")["faces"].as_u64() > Some(64));
    assert!(!router.process.stderr().contains("cannot accept"));
}
