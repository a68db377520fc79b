//! NFD and Pitstop on a bridge between namespaces, with each as the consumer's router.

use std::fs;
use std::path::Path;
use std::process::Command;

use pitstop_integration_tests::{Host, Lan, Process, Router, stdout_of, wait_for, wait_until};

use crate::nfd::tool;

/// The sample that was installed with the `nfd` on `PATH`.
fn sample() -> String {
    let path = std::env::var_os("PATH").unwrap();
    let folders = std::env::split_paths(&path).filter(|folder| folder.join("nfd").exists());
    let files = folders
        .map(|it| it.join("../etc/ndn/nfd.conf.sample"))
        .chain(["/etc/ndn/nfd.conf.sample".into()]);
    files
        .into_iter()
        .find_map(|file| Some(fs::read_to_string(file).ok()?.replace("level INFO", "level WARN")))
        .expect("NFD's sample config")
}

/// NFD or Pitstop with that sample, after `change`. Pitstop's tools serve both.
fn start(host: &Host, is_nfd: bool, change: impl FnOnce(String) -> String) -> Router {
    let folder = tempfile::tempdir().unwrap();
    let (socket, file) = (folder.path().join("sock"), folder.path().join("nfd.conf"));
    fs::write(&file, change(sample().replace("/run/nfd/nfd.sock", socket.to_str().unwrap())))
        .unwrap();
    // NFD propagates only the prefixes of the identities that it has at its start.
    stdout_of(&mut tool(&socket, "ndnsec key-gen /site"));
    let mut command =
        if is_nfd { tool(&socket, "nfd") } else { pitstop_integration_tests::pitstop(["run"]) };
    let process = Process::start(&mut host.with_raw_sockets(command.arg("--config").arg(file)));
    let mut router = Router { process, folder };
    wait_until("its multicast faces and its RIB", || {
        assert!(router.process.is_running(), "{}", router.process.stderr());
        let said = |line| String::from_utf8(router.command(line).output().unwrap().stdout).unwrap();
        said("ctl face").matches("multicast").count() == 3
            && (!is_nfd || said("ctl fib").contains("/nfd/rib"))
    });
    router
}

fn nfdc(router: &Router, line: &str) -> Command {
    tool(&router.socket(), &format!("nfdc {line}"))
}

/// Runs `check` with NFD downstream, and then with NFD upstream.
fn both_ways(change: fn(String) -> String, check: impl Fn(&Lan<2>, &Router, &Router)) {
    for down_is_nfd in [true, false] {
        println!("the consumer's router is {}", if down_is_nfd { "NFD" } else { "Pitstop" });
        let lan = Lan::<2>::new();
        check(
            &lan,
            &start(&lan.hosts[0], down_is_nfd, change),
            &start(&lan.hosts[1], !down_is_nfd, change),
        );
    }
}

fn fetched(router: &Router, prefix: &str, count: u32, window: u32) -> u64 {
    let line = format!(
        "consume {prefix} --sequential -n {count} -w {window} --timeout 10s --retries 0 --json"
    );
    let report: serde_json::Value =
        serde_json::from_slice(&router.command(&line).output().unwrap().stdout).unwrap();
    println!("{prefix}: {} of {count}", report["satisfied"]);
    report["satisfied"].as_u64().unwrap()
}

#[test]
#[ignore = "needs NFD and root"]
fn nfd_ethernet_and_every_multicast_carry_small_and_large_data() {
    both_ways(
        |sample| sample,
        |_, down, up| {
            let peer = "ether://[02:00:00:00:00:02]";
            stdout_of(&mut nfdc(down, &format!("face create remote {peer} local dev://lan0")));
            let groups = [
                "ether://[01:00:5e:00:17:aa]",
                "udp4://224.0.23.170:56363",
                "udp6://[ff02::1234%lan0]:56363",
            ];
            for (n, uri) in [peer].iter().chain(&groups).enumerate() {
                // NFD answers from its cache for a second.
                let id = wait_for(uri, || down.face(uri)["id"].as_u64());
                stdout_of(&mut nfdc(down, &format!("route add /{n} {id}")));
                // NFD loses what comes while it opens an Ethernet face.
                down.command(&format!("ping /{n} -c 1 --timeout 300ms --retries 0"))
                    .output()
                    .unwrap();
                for size in [1, 8000] {
                    let _producer = up.produce(&format!("/{n}/{size} --size {size}"));
                    assert_eq!(fetched(down, &format!("/{n}/{size}"), 300, 4), 300, "{uri}");
                }
            }
        },
    );
}

#[test]
#[ignore = "needs NFD and root"]
fn nfd_reliability_hides_a_loss_of_a_tenth() {
    both_ways(
        |sample| sample,
        |lan, down, up| {
            for (router, host, other) in [(down, 0, 2), (up, 1, 1)] {
                stdout_of(&mut nfdc(
                    router,
                    &format!("face create udp://10.9.0.{other} reliability on mtu 1400"),
                ));
                lan.hosts[host].lose_a_tenth("lan0");
            }
            stdout_of(&mut nfdc(down, "route add / udp://10.9.0.2"));
            for size in [1000, 8000] {
                let _producer = up.produce(&format!("/{size} --size {size}"));
                assert!(fetched(down, &format!("/{size}"), 2000, 8) > 1980);
            }
        },
    );
}

#[test]
#[ignore = "needs NFD and root"]
fn nfd_self_learning_takes_our_announcements_and_gives_its_own() {
    let learning =
        |sample: String| sample.replacen("strategy/best-route", "strategy/self-learning", 1);
    both_ways(learning, |_, down, up| {
        let _producer = up.produce("/a/b");
        assert_eq!(fetched(down, "/a/b", 100, 1), 100);
        let route = wait_for("the route", || down.json("ctl route list /a").get(0).cloned());
        println!("{route}");
        assert_eq!([&route["prefix"], &route["origin"]], ["/a/b", "prefixann"]);
    });
}

#[test]
#[ignore = "needs NFD and root"]
fn nfd_and_pitstop_propagate_prefixes_to_each_other() {
    // NFD is either a host or a gateway.
    let hub = |sample: String| {
        let (before, section) = sample.split_once("  auto_prefix_propagate\n").unwrap();
        let after = section.split_once('}').unwrap().1;
        format!("{before}localhop_security {{\ntrust-anchor {{\ntype any\n}}\n}}{after}")
    };
    for host_is_nfd in [true, false] {
        let lan = Lan::<2>::new();
        let host = &start(&lan.hosts[0], host_is_nfd, |sample| sample);
        let gateway = &start(&lan.hosts[1], !host_is_nfd, hub);
        stdout_of(&mut nfdc(host, "route add /localhop/nfd udp://10.9.0.2"));
        let producer = host.produce("/site");
        let has_route = || gateway.run("ctl route").contains("/site");
        wait_until("the route", has_route);
        assert_eq!(fetched(gateway, "/site", 10, 1), 10);
        drop(producer);
        // NFD fe044ce3 aborts when it withdraws a prefix.
        wait_until("its withdrawal", || host_is_nfd || !has_route());
    }
}

#[test]
#[ignore = "needs NFD and root"]
fn nfd_and_pitstop_check_what_nfdc_and_ctl_sign() {
    let (lan, home) = (Lan::<1>::new(), tempfile::tempdir().unwrap());
    let at_home = |mut command: Command| {
        command.env("HOME", home.path());
        command
    };
    let ndnsec =
        |line: &str| stdout_of(&mut tool(&home.path().join("sock"), &format!("ndnsec {line}")));
    let (certificate, own) = (home.path().join("theirs.cert"), home.path().join("ours.cert"));
    stdout_of(pitstop_integration_tests::pitstop(["ctl", "key", "/ours"]).arg(&own));
    for (kind, is_nfd) in [("e", false), ("r", false), ("e", true), ("r", true)] {
        fs::write(&certificate, ndnsec(&format!("key-gen -t {kind} /operator/{kind}/{is_nfd}")))
            .unwrap();
        // NFD's own RIB needs the other privileges.
        let grant = |file: &Path| {
            format!("authorize {{\ncertfile {}\nprivileges {{\ncs\n}}\n}}\n", file.display())
        };
        let grants = format!("\nauthorizations\n{{\n{}{}", grant(&certificate), grant(&own));
        let restrict = |sample: String| {
            sample.replace("      cs\n", "").replace("\nauthorizations\n{\n", &grants)
        };
        let router = start(&lan.hosts[0], is_nfd, restrict);
        stdout_of(&mut at_home(nfdc(&router, "cs config capacity 5")));
        for signer in [&certificate, &own] {
            stdout_of(at_home(router.command("ctl cs set --capacity 6")).arg("--sign").arg(signer));
        }
        ndnsec("key-gen /stranger");
        let refused = at_home(nfdc(&router, "cs config capacity 7")).output().unwrap();
        assert!(String::from_utf8_lossy(&refused.stderr).contains("403"), "{refused:?}");
    }
}
