//! python-ndn and NDNts register, serve and fetch through Pitstop.

use std::process::Command;

use pitstop_integration_tests::{
    Peer, Process, Router, interest, name, repository, stdout_of, wait_until,
};
use pitstop_wire::Name;
use pitstop_wire::lp::{Frame, Headers, PathHint};

/// A typed, an escaped and a long component.
fn awkward(prefix: &str) -> String {
    format!("{prefix}/32=key/%00%FF/{}/v=7/seg=300", "x".repeat(300))
}

fn library(which: &str, transport: &str) -> Command {
    let mut command = Command::new(match which {
        "ndnts" => "node".into(),
        _ => repository("target/interop/bin/python"),
    });
    match which {
        "ndnts" => command.arg(repository("integration-tests/interop/ndnts.js")),
        _ => command.arg(repository("integration-tests/interop/python_ndn.py")).arg(which),
    };
    command.env("NDN_CLIENT_TRANSPORT", transport);
    command
}

fn unix(router: &Router) -> String {
    format!("unix://{}", router.socket().display())
}

fn serve(which: &str, transport: &str, router: &Router, prefix: &str) -> Process {
    let mut server = Process::start(library(which, transport).args(["serve", prefix]));
    server.wait_for_log("serving");
    wait_until("its route", || router.run("ctl route").contains(prefix));
    server
}

fn fetch(which: &str, transport: &str, uri: &str) -> String {
    stdout_of(library(which, transport).args(["fetch", uri])).trim_end().to_owned()
}

/// Our Interests parse there and their Data here, and then the other way round.
fn exchanges_packets(which: &str, transport: impl Fn(&Router) -> String) {
    let router = Router::start(
        "cs: {policy: ccep}\nremote_registration: [{prefix: /theirs, from: 127.0.0.1}]",
    );
    let (transport, mut ours) = (transport(&router), Peer::app(&router));
    let _server = serve(which, &transport, &router, "/theirs");
    let (theirs, hint) = (awkward("/theirs"), name("/theirs/hint"));
    let reply = ours.fetch(&theirs);
    assert_eq!(str::from_utf8(reply.data().content).unwrap().parse(), Ok(name(&theirs)));
    assert_eq!(reply.data().has_valid_digest(), Some(true));

    let (asked, hints): (Name, _) = (name("/theirs/all"), [hint.view()]);
    let every_field = interest(&asked).can_be_prefix(true).must_be_fresh(true).hop_limit(5);
    let wire = every_field.forwarding_hint(&hints).parameters(&[7; 3000]).signed(1, 1).build();
    let mut headers = Headers::default().with_path(Some(PathHint::for_interest(1, None)));
    headers.congestion_mark = 1;
    ours.send(&Frame::new(headers, &wire).to_vec());
    assert_eq!(ours.receive().data().content, [7; 3000]);

    ours.register("/ours");
    let (uri, content) = (awkward("/ours"), "y".repeat(8000));
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(ours.serve(content.as_bytes()), uri));
        assert_eq!(fetch(which, &transport, &uri), content);
    });
    assert_eq!(fetch(which, &transport, &uri), content);
    assert_eq!(
        (router.json("ctl cs info")["hits"].as_u64(), router.drops("malformed")),
        (Some(1), 0)
    );
}

#[test]
#[ignore = "needs .ci/interop-setup"]
fn python_ndn_app_works_over_unix_and_tcp() {
    exchanges_packets("app", unix);
    exchanges_packets("app", |router| router.uri("tcp4"));
}

#[test]
#[ignore = "needs .ci/interop-setup"]
fn python_ndn_appv2_works_over_unix_and_tcp() {
    exchanges_packets("appv2", unix);
    exchanges_packets("appv2", |router| router.uri("tcp4"));
}

#[test]
#[ignore = "needs .ci/interop-setup"]
fn ndnts_works_over_unix_tcp_and_udp() {
    exchanges_packets("ndnts", unix);
    exchanges_packets("ndnts", |router| router.uri("tcp4"));
    exchanges_packets("ndnts", |router| router.uri("udp4"));
}

#[test]
#[ignore = "needs .ci/interop-setup"]
fn the_libraries_reach_each_other_and_read_nacks_and_datasets() {
    let router = Router::start("");
    let transport = unix(&router);
    let _servers =
        ["app", "ndnts"].map(|which| serve(which, &transport, &router, &format!("/{which}")));
    assert_eq!(fetch("ndnts", &transport, "/app/1"), "/app/1");
    for which in ["app", "appv2"] {
        assert_eq!(fetch(which, &transport, "/ndnts/1"), "/ndnts/1");
        assert_eq!(fetch(which, &transport, "/absent"), "Nack 150");
    }
    assert!(stdout_of(library("ndnts", &transport).arg("faces")).starts_with("internal://\n"));
}

#[test]
#[ignore = "needs .ci/interop-setup"]
fn ndnts_gets_one_data_for_each_of_three_requests() {
    let router = Router::start("");
    let mut producer = Peer::app(&router);
    producer.register("/a");
    let mut app = Process::start(library("ndnts", &unix(&router)).args(["thrice", "/a/1"]));
    (0..3).for_each(|_| _ = producer.receive());
    let fresh = std::time::Duration::from_secs(9);
    producer.send(&pitstop_wire::DataBuilder::new(name("/a/1").view()).freshness(fresh).build());
    assert!(app.wait().success());
    assert_eq!(app.stdout(), "3 answered\n");
}
