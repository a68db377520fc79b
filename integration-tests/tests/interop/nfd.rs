//! NFD, nfdc and ndn-tools, found on `PATH`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use pitstop_integration_tests::{
    Peer, Process, Router, json_of, pitstop, stderr_of_failure, stdout_of, wait_until,
};
use serde_json::json;
use tempfile::TempDir;

/// A program of ndn-cxx whose forwarder is at `socket`, and whose keys are kept beside that.
pub(crate) fn tool(socket: &Path, line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words).env("HOME", socket.parent().unwrap());
    command.env("NDN_CLIENT_TRANSPORT", format!("unix://{}", socket.display()));
    command
}

/// An NFD with a Unix socket. It has no multicast and accepts nobody over the network.
struct Nfd {
    _process: Process,
    folder: TempDir,
}

impl Nfd {
    fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (socket, config) = (folder.path().join("sock"), folder.path().join("nfd.conf"));
        let text =
            include_str!("../../interop/nfd.conf").replace("SOCKET", socket.to_str().unwrap());
        fs::write(&config, text).unwrap();
        let mut process = Process::start(tool(&socket, "nfd --config").arg(config));
        wait_until("NFD's RIB", || {
            assert!(process.is_running(), "{}", process.stderr());
            let fib = pitstop(["ctl", "fib", "--socket"]).arg(&socket).output().unwrap().stdout;
            String::from_utf8_lossy(&fib).contains("/localhost/nfd/rib")
        });
        Self { _process: process, folder }
    }

    fn socket(&self) -> PathBuf {
        self.folder.path().join("sock")
    }

    fn pitstop(&self, line: &str) -> Command {
        let mut command = pitstop(line.split_whitespace());
        command.arg("--socket").arg(self.socket());
        command
    }
}

#[test]
#[ignore = "needs nfdc"]
fn nfd_nfdc_reports_and_manages() {
    let (router, other, remote) = (Router::start(""), Router::start(""), Peer::udp("127.0.0.1"));
    let (udp, tcp) = (remote.uri(), other.uri("tcp4"));
    let _producer = router.produce("/a");
    router.run("consume /a --sequential -n 300 -w 10");
    for (line, expected) in [
        ("status report", "version=pitstop"),
        ("status report xml", "<nfdStatus"),
        (&format!("face create {udp} mtu 1420"), "face-created"),
        (&format!("face create {udp} persistency permanent"), "face-updated"),
        (&format!("face create {udp} mtu auto"), "mtu=8800"),
        (&format!("face create {tcp}"), "face-created"),
        (&format!("face create {tcp}"), "face-exists"),
        ("face list scheme udp4", "permanent point-to-point"),
        ("face show 1", "internal://"),
        ("channel list", &router.uri("udp4")),
        (&format!("route add /r {udp} cost 5 expires 600000"), "route-add-accepted"),
        ("route list", "origin=static cost=5"),
        ("route show /r", "flags=child-inherit"),
        ("fib list", "/r nexthops="),
        (&format!("route remove /r {udp}"), "route-removed"),
        (&format!("face destroy {udp}"), "face-destroyed"),
        ("strategy set /s /localhost/nfd/strategy/multicast", "multicast/v=5"),
        ("strategy show /s/t", "prefix=/s"),
        ("strategy unset /s", "strategy-unset"),
        ("strategy list", "best-route/v=5"),
        ("cs info", "nMisses=300"),
        ("cs config capacity 280 serve off", "capacity=280 admit=on serve=off"),
        ("cs erase /a", "count=280"),
    ] {
        let output = stdout_of(&mut tool(&router.socket(), &format!("nfdc {line}")));
        assert!(output.contains(expected), "nfdc {line}:\n{output}");
    }
    let reliable = format!("nfdc face create {udp} reliability on");
    assert!(stderr_of_failure(&mut tool(&router.socket(), &reliable)).contains("not supported"));
}

#[test]
#[ignore = "needs ndn-tools"]
fn nfd_ndnping_and_ndnpeek_work_with_each_other_and_with_ping() {
    let router = Router::start("");
    let socket = router.socket();
    let _theirs = Process::start(&mut tool(&socket, "ndnpingserver /theirs"));
    wait_until("its route", || router.run("ctl route").contains("/theirs/ping"));
    let mut ours = Process::start(&mut router.command("ping --serve /ours"));
    ours.wait_for_log("serving");
    for prefix in ["/theirs", "/ours"] {
        let report = stdout_of(&mut tool(&socket, &format!("ndnping -c 3 -i 10 {prefix}")));
        assert!(report.contains("3 packets transmitted, 3 received"), "{report}");
        assert_eq!(router.json(&format!("ping -c 3 -i 10ms {prefix}"))["received"], 3);
    }
    let _producer = router.produce("/a --size 77");
    assert_eq!(tool(&socket, "ndnpeek -p /a/1").output().unwrap().stdout.len(), 77);
    let nacked = tool(&socket, "ndnpeek -p /absent").output().unwrap();
    assert_eq!((nacked.status.code(), &nacked.stdout[..]), (Some(4), &b"NoRoute\n"[..]));
}

#[test]
#[ignore = "needs ndn-tools"]
fn nfd_ndnserve_and_ndnget_work_with_each_other_and_with_put_and_get() {
    let router = Router::start("");
    let (socket, file) = (router.socket(), router.folder.path().join("file"));
    let content: String = (0..300_000).map(|number| format!("{number} ")).collect();
    fs::write(&file, &content).unwrap();
    let mut ours = Process::start(router.command("put /ours").arg(&file));
    ours.wait_for_log("serving");
    let mut serve = tool(&socket, "sh -c");
    let _theirs = Process::start(serve.arg(r#"exec ndnserve /theirs <"$0""#).arg(&file));
    wait_until("its route", || router.run("ctl route").contains("/theirs"));
    for prefix in ["/theirs", "/ours"] {
        let mut ndnget = tool(&socket, &format!("ndnget {prefix}"));
        assert!(stdout_of(ndnget.stdin(File::open("/dev/null").unwrap())) == content, "{prefix}");
        assert!(router.run(&format!("get {prefix}")) == content, "{prefix}");
    }
}

#[test]
#[ignore = "needs NFD"]
fn nfd_in_the_middle_of_a_chain_passes_ccep_traffic() {
    let (nfd, config) = (Nfd::start(), "cs: {policy: ccep, capacity: 20}");
    let (edge, origin) = (Router::start(config), Router::start(config));
    let _producer = origin.produce("/a --size 8000");
    let run = |line: String| json_of(nfd.pitstop(&line).arg("--json"));
    run(format!("ctl route add /a {}", origin.uri("udp4")));
    run("ctl cs set --capacity 0".to_owned());
    let back = run(format!("ctl face create {} --mtu 1420", edge.uri("udp4")));
    let port = back["local_uri"].as_str().unwrap().rsplit(':').next().unwrap();
    edge.run(&format!("ctl route add /a udp://127.0.0.1:{port}"));

    let report = edge.json("consume /a --contents 200 -n 1000 --timeout 30s");
    assert_eq!([&report["satisfied"], &report["retransmissions"]], [1000, 0]);
    let cs = edge.json("ctl cs info");
    assert!(cs["hits"].as_u64() > Some(100) && cs["evictions"].as_u64() > Some(0), "{cs}");
    assert_eq!(origin.json("ctl cs info")["requests"], cs["misses"]);
}

#[test]
#[ignore = "needs NFD"]
fn nfd_carries_produce_consume_put_and_get() {
    let nfd = Nfd::start();
    let file = nfd.folder.path().join("nfd.conf");
    let mut producer = Process::start(&mut nfd.pitstop("produce /a"));
    producer.wait_for_log("serving");
    let report =
        json_of(&mut nfd.pitstop("consume /a --contents 50 -n 500 -w 4 --timeout 30s --json"));
    assert_eq!(report["satisfied"], 500);
    let mut server = Process::start(nfd.pitstop("put /file --size 50").arg(&file));
    server.wait_for_log("serving");
    assert_eq!(stdout_of(&mut nfd.pitstop("get /file")), fs::read_to_string(file).unwrap());
}

#[test]
#[ignore = "needs NFD"]
fn nfd_is_managed_by_ctl_as_far_as_its_protocol_goes() {
    let (nfd, remote) = (Nfd::start(), Peer::udp("127.0.0.1"));
    let (uri, ctl) = (remote.uri(), |line: &str| nfd.pitstop(&format!("ctl {line}")));
    for (line, expected) in [
        ("status", "PIT entries"),
        (&format!("face create {uri} --mtu 1420"), "created"),
        (&format!("face update {uri} --persistency permanent"), "(permanent, mtu 1420)"),
        ("face list", "internal://"),
        (&format!("route add /r {uri} --cost 5"), "route added"),
        ("route list", "static"),
        (&format!("route remove /r {uri}"), "route removed"),
        (&format!("face destroy {uri}"), "destroyed"),
        ("strategy set /s asf", "asf/v="),
        ("strategy list", "asf"),
        ("strategy unset /s", "inherits"),
        ("cs set --capacity 9 --admit off", "capacity 9"),
        ("cs erase /a", "erased 0"),
    ] {
        // Its lists may be a second old.
        let has_it = || stdout_of(&mut ctl(line)).contains(expected);
        if line.ends_with("list") { wait_until(line, has_it) } else { assert!(has_it(), "{line}") }
    }
    assert_eq!(json_of(&mut ctl("cs info --json"))["shadows"], json!([]));
    for line in ["cs set --policy arc", "cs compare", "cs reset", "face update 255 --delay 1ms"] {
        assert!(stderr_of_failure(&mut ctl(line)).contains("is not Pitstop"), "{line}");
    }
}
