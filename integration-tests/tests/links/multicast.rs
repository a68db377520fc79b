//! Multicast faces of each kind.

use pitstop_integration_tests::{Lan, Router, wait_until};

use crate::{assert_pings, route, wait_for_state};

const GROUPS: [(&str, &str); 3] = [
    ("udp4", "udp4://224.0.23.170%lan0:56363"),
    ("udp6", "udp6://[ff02::1234%lan0]:56363"),
    ("ether", "ether://[01:00:5e:00:17:aa%lan0]"),
];

fn member<const N: usize>(
    lan: &Lan<N>,
    host: usize,
    (group, face): (&str, &str),
    rest: &str,
) -> Router {
    let router = lan.hosts[host]
        .ethernet_router(&format!("listen: {{multicast: {group}, unix: sock}}\n{rest}"));
    router.wait_for_face(face);
    router
}

#[test]
#[ignore = "needs root"]
fn two_producers_share_a_link_and_nobody_nacks_on_it() {
    for group @ (_, face) in GROUPS {
        let lan = Lan::<3>::new();
        let down = member(&lan, 0, group, &route(face));
        let ups = [1, 2].map(|host| member(&lan, host, group, ""));
        let _producers = [ups[0].produce("/a/1 --size 8000"), ups[1].produce("/a/2 --size 8000")];
        // Their fragments come mixed.
        let fetches = ["/a/1", "/a/2"].map(|prefix| {
            let line = format!(
                "consume {prefix} --sequential -n 200 -w 4 --timeout 30s --retries 0 --json"
            );
            pitstop_integration_tests::Process::start(&mut down.command(&line))
        });
        for fetch in fetches {
            assert_eq!(crate::report_of(fetch)["satisfied"], 200, "{face}");
        }
        let own = ups[0].face(face);
        assert_eq!(
            [&own["in_interests"], &own["out_data"], &own["out_nacks"]],
            [400, 200, 0],
            "{own}"
        );
        assert_eq!(own["drops"]["no_route"], 200);
        down.refuses(&format!("ctl face update {face} --reliability on"), "needs a unicast face");
    }
}

#[test]
#[ignore = "needs root"]
fn a_face_follows_its_interface_and_gets_its_route_back() {
    for group @ (_, face) in GROUPS {
        let lan = Lan::<2>::new();
        let (down, up) = (member(&lan, 0, group, &route(face)), member(&lan, 1, group, ""));
        let _producer = up.produce("/a");
        lan.hosts[0].run("ip link set lan0 down");
        wait_for_state(&down, face, false);
        lan.bring_up(0);
        wait_for_state(&down, face, true);
        assert_pings(&down, "/a");

        lan.hosts[0].run("ip link delete lan0");
        wait_until("the face to close", || down.face(face).is_null());
        lan.plug_in(0);
        wait_for_state(&down, face, true);
        assert_pings(&down, "/a");
    }
}

#[test]
#[ignore = "needs root"]
fn allow_holds_for_the_senders_on_a_multicast_face() {
    let (lan, group @ (_, face)) = (Lan::<2>::new(), GROUPS[0]);
    let (down, up) =
        (member(&lan, 0, group, &route(face)), member(&lan, 1, group, "allow: 10.9.0.3"));
    down.command("ping /a -c 1 --timeout 10ms --retries 0").output().unwrap();
    wait_until("the refusal", || up.drops("not_allowed") == 1);
    assert_eq!(up.face(face)["in_interests"], 0);
}

#[test]
#[ignore = "needs root"]
fn self_learning_turns_from_ethernet_multicast_to_unicast() {
    let lan = Lan::<2>::new();
    let config = "listen: {ethernet: lan0, multicast: ether, unix: sock}\n\
                  strategies: [{prefix: /, strategy: self-learning}]";
    let [down, up] = lan.hosts.each_ref().map(|host| host.ethernet_router(config));
    [&down, &up].iter().for_each(|router| router.wait_for_face(GROUPS[2].1));
    let _producer = up.produce("/a --size 8000");
    assert_eq!(
        down.json("consume /a --sequential -n 50 --timeout 30s --retries 0")["satisfied"],
        50
    );
    assert_eq!(down.face("ether://[02:00:00:00:00:02%lan0]")["in_data"], 49);
}
