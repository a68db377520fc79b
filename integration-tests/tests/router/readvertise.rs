//! Prefix propagation to a gateway, and readvertising to NLSR.

use pitstop_integration_tests::{Peer, Router, name, wait_until};
use pitstop_wire::DataBuilder;
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, Record, origin};

use crate::authorize::Keys;
use crate::{named, producer};

const TAKES_ALL: &str = "remote_registration: [{prefix: /, from: 127.0.0.1}]\n";

fn prefixes(router: &Router) -> Vec<String> {
    let routes = router.json("ctl route");
    let prefix = |it: &serde_json::Value| {
        format!("{} {} {}", it["prefix"], it["origin"], it["cost"]).replace('"', "")
    };
    routes.as_array().unwrap().iter().map(prefix).collect()
}

/// Answers the next command with `code`, and returns its verb and its parameters.
fn answer(daemon: &mut Peer, code: u64) -> (String, ControlParameters) {
    let asked = daemon.receive();
    let (name, response) =
        (asked.interest().name, ControlResponse::default().code(code).text("said"));
    daemon.send(&DataBuilder::new(name).content(&response.to_vec()).build());
    (name.prefix(4).to_string(), ControlParameters::parse(name.get(4).unwrap().value).unwrap())
}

#[test]
fn applications_prefixes_reach_the_gateway_once_there_is_one_and_go_with_them() {
    let (gateway, host) = (Router::start(TAKES_ALL), Router::start("propagate:"));
    let (mut early, _own) = (producer(&host, "/a"), producer(&host, "/localhost/own"));
    host.run(&format!("ctl route add /localhop/nfd {}", gateway.uri("udp4")));
    let late = producer(&host, "/b");
    wait_until("both prefixes", || prefixes(&gateway) == ["/a client 15", "/b client 15"]);
    Peer::app(&gateway).fetch_from(&mut early, "/a/1");
    drop(late);
    wait_until("the withdrawal", || prefixes(&gateway) == ["/a client 15"]);
    host.reload("");
    wait_until("the last withdrawal", || prefixes(&gateway).is_empty());
}

#[test]
fn a_router_with_a_key_claims_its_identity_at_a_gateway_that_checks_it() {
    let keys = Keys::of(&["alice"]);
    let gateway = Router::start(&format!("{TAKES_ALL}authorize: [{}]", keys.grant("alice", "rib")));
    let config = format!(
        "propagate: {{cost: 7}}\nroutes: [{{prefix: /localhop/nfd, via: '{}'}}]\n",
        gateway.uri("udp4")
    );
    let mut keyless = Router::start(&config);
    let _refused = producer(&keyless, "/lab/eve");
    assert!(keyless.process.wait_for_log("cannot register /lab/eve").contains("403"));
    let host =
        Router::start(&format!("{config}certificate: {}", keys.certificate("alice").display()));
    let _producers =
        ["/elsewhere", "/lab/alice/1", "/lab/alice/2"].map(|prefix| producer(&host, prefix));
    wait_until("its identity", || prefixes(&gateway) == ["/lab/alice client 7"]);
}

#[test]
fn a_refusal_is_tried_again_and_a_success_is_refreshed() {
    let mut gateway = Peer::udp("127.0.0.1");
    let host = Router::start(&format!(
        "propagate: {{retry: 10ms, refresh: 10ms, timeout: 1h}}\nroutes: [{{prefix: /localhop/nfd, via: '{}'}}]",
        gateway.uri()
    ));
    let _producer = producer(&host, "/a");
    for code in [503, 200, 200] {
        let expected = named("/a").origin(origin::CLIENT).cost(15);
        assert_eq!(answer(&mut gateway, code), ("/localhop/nfd/rib/register".to_owned(), expected));
    }
}

#[test]
fn nlsr_is_told_of_the_routes_of_clients_alone() {
    let router = Router::start("readvertise_nlsr: true");
    let (mut nlsr, mut client) = (producer(&router, "/localhost/nlsr"), producer(&router, "/app"));
    client.must("rib/register", named("/a").origin(origin::CLIENT).cost(3));
    assert_eq!(
        answer(&mut nlsr, 200),
        ("/localhost/nlsr/rib/register".to_owned(), named("/a").cost(3))
    );
    drop(client);
    assert_eq!(answer(&mut nlsr, 200).1, ControlParameters::default().name(name("/a")));
}
