//! Which of a router's addresses a face sends from.

use pitstop_integration_tests::{Host, json_of, wait_until};

use crate::{assert_pings, route};

#[test]
#[ignore = "needs root"]
fn a_route_leaves_from_the_listener_on_its_own_link() {
    let [hub, first, second] = Host::several();
    hub.join(&first, 1);
    hub.join(&second, 2);
    let listen = "listen: {udp: [10.0.1.1:6363, 10.0.2.1:6363], unix: sock}\n";
    let (router, origin) =
        (hub.router_with(&(listen.to_owned() + &route("udp://10.0.2.2"))), second.router(""));
    let _producer = origin.produce("/a");
    assert_pings(&router, "/a");
    assert_eq!(origin.face("udp4://10.0.2.1:6363")["in_interests"], 3);
}

#[test]
#[ignore = "needs root"]
fn a_face_outlives_a_change_of_the_routers_address() {
    let (v4, v6) = (["10.0.1.1/24", "10.0.1.9/24"], ["fd00:1::1/64", "fd00:1::9/64 nodad"]);
    for (listen, uri, [old, new]) in [
        ("0.0.0.0", "udp4://10.0.1.2:6363", v4),
        ("10.0.1.1", "udp4://10.0.1.2:6363", v4),
        ("[::]", "udp6://[fd00:1::2]:6363", v6),
    ] {
        let [near, far] = Host::several();
        near.join(&far, 1);
        let router = near.router_with(&format!("listen: {{udp: '{listen}:6363', unix: sock}}"));
        let origin = far.router("");
        let _producer = origin.produce("/a");
        router.run(&format!("ctl route add /a {uri}"));
        assert_pings(&router, "/a");
        let id = router.face(uri)["id"].clone();

        near.run(&format!("ip address delete {old} dev eth1"));
        pitstop_integration_tests::Peer::app(&router).ask("/a/meanwhile");
        near.run(&format!("ip address add {new} dev eth1"));
        assert_eq!(router.json("ping /a -c 3 -i 10ms")["received"], 3, "{listen}");
        assert_eq!((&router.face(uri)["id"], &router.face(uri)["up"]), (&id, &true.into()));
    }
}

#[test]
#[ignore = "needs root"]
fn link_local_peers_are_answered_on_the_link_that_they_asked_on() {
    let [hub, first, second] = Host::several();
    hub.join(&first, 1);
    hub.join(&second, 2);
    let router = hub.router("");
    let _producers = [router.produce("/a"), hub.serve("produce /a --listen [::]:7000")];
    for (host, n) in [(&first, 1), (&second, 2)] {
        assert_pings(&host.router(&route(&format!("udp://[fe80::1%eth{n}]"))), "/a");
        let line = format!("ping /a -c 1 --json --via udp://[fe80::1%eth{n}]:7000");
        assert_eq!(json_of(&mut host.pitstop(&line))["received"], 1);
        assert_eq!(router.face(&format!("udp6://[fe80::2%eth{n}]:6363"))["out_data"], 3);
    }
}

#[test]
#[ignore = "needs root"]
fn a_second_router_cannot_take_a_port_that_has_peers() {
    let [near, far] = Host::several();
    near.join(&far, 1);
    let (router, origin) = (near.router(&route("udp://10.0.1.2")), far.router(""));
    let _producer = origin.produce("/a");
    assert_pings(&router, "/a");
    wait_until("the peer's own socket", || near.run("ss -Hun").contains("10.0.1.2:6363"));
    for address in ["0.0.0.0:6363", "10.0.1.1:6363"] {
        let mut second = near.pitstop(&format!("run --stop-with-stdin --udp {address}"));
        let refusal = pitstop_integration_tests::stderr_of_failure(&mut second);
        assert!(refusal.contains("is another forwarder running?"), "{refusal}");
    }
}
