//! Unicast Ethernet faces.

use pitstop_integration_tests::{Lan, wait_until};

use crate::{assert_pings, route, wait_for_state};

const LISTENS: &str = "listen: {ethernet: 'lan*', unix: sock}\n";
const QUIET: &str = "listen: {unix: sock}\n";
const FIRST: &str = "ether://[02:00:00:00:00:01%lan0]";
const SECOND: &str = "ether://[02:00:00:00:00:02%lan0]";

#[test]
#[ignore = "needs root"]
fn large_packets_cross_in_fragments_and_a_bystander_hears_nothing() {
    let lan = Lan::<3>::new();
    let [down, up, bystander] = [(0, QUIET), (1, LISTENS), (2, LISTENS)]
        .map(|(host, config)| lan.hosts[host].ethernet_router(config));
    let _producer = up.produce("/a --size 8000");
    down.run(&format!("ctl route add /a {SECOND}"));
    down.wait_for_face(SECOND);
    let report = down.json("consume /a --sequential -n 500 -w 16 --timeout 30s --retries 0");
    assert_eq!(report["satisfied"], 500);
    let face = up.face(FIRST);
    assert_eq!((&face["mtu"], &face["persistency"]), (&1500.into(), &"on-demand".into()));
    assert_eq!(
        (&face["uri"], &face["local_uri"]),
        (&"ether://[02:00:00:00:00:01]".into(), &"dev://lan0".into())
    );
    assert_eq!(bystander.json("ctl status")["faces"], 1);

    lan.hosts[1].run("ip link set lan0 mtu 1280");
    wait_until("the new MTU", || up.face(FIRST)["mtu"] == 1280);
    assert_pings(&down, "/a");

    // A router that does not listen takes nobody who speaks first.
    bystander.run(&format!("ctl route add /b {FIRST}"));
    bystander.command("ping /b -c 1 --timeout 10ms --retries 0").output().unwrap();
    wait_until("the refusal", || down.drops("not_allowed") == 1);
    down.refuses("ctl face create ether://[02:00:00:00:00:09%eth7]", "no Ethernet interface eth7");
}

#[test]
#[ignore = "needs root"]
fn a_configured_face_waits_for_its_interface_and_outlasts_it() {
    let lan = Lan::<2>::new();
    lan.hosts[0].run("ip link delete lan0");
    let down = lan.hosts[0].ethernet_router(&format!("{QUIET}{}", route(SECOND)));
    let up = lan.hosts[1].ethernet_router(LISTENS);
    let _producer = up.produce("/a");
    for _ in 0..2 {
        wait_for_state(&down, SECOND, false);
        lan.plug_in(0);
        wait_for_state(&down, SECOND, true);
        assert_pings(&down, "/a");
        lan.hosts[0].run("ip link delete lan0");
    }
    lan.hosts[1].run("ip link delete lan0");
    wait_until("the on-demand face to close", || up.face(FIRST).is_null());
}

#[test]
#[ignore = "needs root"]
fn without_the_right_it_says_what_it_needs_and_runs_on() {
    let lan = Lan::<1>::new();
    let router =
        lan.hosts[0].router_with("listen: {ethernet: true, multicast: [ether, udp4], unix: sock}");
    router.wait_for_face("udp4://224.0.23.170%lan0:56363");
    assert_eq!(router.process.stderr().matches("CAP_NET_RAW").count(), 1);
    router.refuses(&format!("ctl face create {SECOND}"), "CAP_NET_RAW");
}
