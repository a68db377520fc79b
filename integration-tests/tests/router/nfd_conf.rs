//! NFD's config file, and its name.

use std::fs;
use std::process::Command;

use pitstop_integration_tests::{
    Experiment, Process, Router, program, stderr_of_failure, stdout_of,
};

use crate::authorize::Keys;

const OPEN: &str = "authorizations { authorize { certfile any
privileges { faces \"\" fib \"\" cs \"\" strategy-choice \"\" } } }
rib { localhost_security { trust-anchor { type any } }
prefix_announcement_validation { trust-anchor { type any } } }
";

fn folder_with(conf: impl AsRef<[u8]>) -> Experiment {
    let folder = Experiment::new("");
    folder.write("nfd.conf", conf);
    folder
}

#[test]
fn every_setting_becomes_its_key_and_the_yaml_is_valid() {
    let folder = folder_with(
        "; a lab's own
log { default_level WARN }
forwarder { default_hop_limit 30 }
tables
{
  cs_max_packets 500
  cs_policy a2lfu:alpha=0.4 ; any of ours
  cs_unsolicited_policy admit-local
  strategy_choice { /a /localhost/nfd/strategy/self-learning }
  network_region { /region }
}
face_system
{
  general { enable_congestion_marking no }
  unix { path /tmp/x.sock }
  tcp { port 7000 enable_v6 no local { blacklist { subnet 10.0.0.0/8 } } }
  udp
  {
    listen no
    idle_timeout 30
    unicast_mtu 1400
    mcast_port 7001
    whitelist { ifname en* subnet 192.0.2.0/24 }
    blacklist { ether 02:00:00:00:00:01 }
  }
  ether { idle_timeout 30 mcast_ad_hoc yes }
  websocket { enable_v4 no }
}
authorizations { authorize { certfile any privileges { cs } } }
rib
{
  localhost_security { trust-anchor { type any } }
  localhop_security { trust-anchor { type any } }
  prefix_announcement_validation { trust-anchor { type any } }
  auto_prefix_propagate { cost 9 refresh_interval 60 }
  readvertise_nlsr yes
}",
    );
    let output = folder.pitstop("run -c nfd.conf --print-yaml").output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    let interfaces = r#"interfaces: ["en*", 192.0.2.0/24, "not 02:00:00:00:00:01"]"#;
    let expected = format!(
        r#"# Run it with --log warn.
listen:
  unix: /tmp/x.sock
  tcp: ["0.0.0.0:7000"]
  tcp_local: [0.0.0.0/0, "::/0", "not 10.0.0.0/8"]
  ethernet: "*"
  websocket: ["[::]:9696"]
  multicast:
    - {{group: "udp4://224.0.23.170:7001", {interfaces}}}
    - {{group: "udp6://[ff02::1234]:56363", {interfaces}}}
    - {{group: ether, interfaces: ["*"], ad_hoc: true}}
default_hop_limit: 30
cs:
  capacity: 500
  policy: "a2lfu:alpha=0.4"
  unsolicited: admit-local
strategies:
  - {{prefix: /a, strategy: /localhost/nfd/strategy/self-learning}}
regions:
  - /region
congestion_marking: false
limits:
  udp_idle: 30s
  udp_mtu: 1400
authorize:
  - {{certificate: any, privileges: [cs]}}
remote_registration:
  - {{prefix: /, from: [0.0.0.0/0, "::/0"]}}
propagate:
  cost: 9
  timeout: 10000ms
  refresh: 60s
  retry: 50s
  max_retry: 3600s
readvertise_nlsr: true
"#
    );
    assert_eq!(String::from_utf8_lossy(&output.stdout), expected);
    folder.write("router.conf", expected);
    stdout_of(&mut folder.pitstop("run -c router.conf --check"));
}

#[test]
fn what_is_lacking_is_a_warning_even_with_no_log() {
    let conf = "; caf\u{e9}\nlog { default_level NONE\nForwarder DEBUG }\ntables { cs_colour red\n\
                strategy_choice { /a /localhost/nfd/strategy/access } }\nface_system { netdev_bound {\n\
                rule { } } }\n";
    let latin_1 = Vec::from_iter(conf.chars().map(|letter| letter as u8));
    let output = folder_with(latin_1).pitstop("run -c nfd.conf --check").output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{said}");
    for warning in [
        "line 3: log.Forwarder is ignored",
        "line 4: tables.cs_colour is ignored",
        "line 5: Pitstop has no strategy `access`",
        "line 7: face_system.netdev_bound.rule is ignored",
        "with no `authorizations`, nobody may",
        "with no rib.localhost_security, nobody may",
    ] {
        assert_eq!(said.matches(warning).count(), 1, "{warning}\n{said}");
    }
}

#[test]
fn a_mistake_or_a_restriction_that_cannot_be_kept_is_an_error_at_its_line() {
    for (conf, line, cause) in [
        ("tables\n{\n  cs_policy lur\n}", 3, "lru"),
        ("tables\n{\n  cs_max_packets many\n}", 3, "capacity"),
        ("tables\n{\n  cs_policy lru\n", 1, "has no `}`"),
        ("face_system {\nudp {\nport 70000 } }", 3, "port"),
        ("face_system {\nudp {\nmcast maybe } }", 3, "yes or no"),
        ("face_system {\nudp {\nmcast_group 10.0.0.1 } }", 3, "not a multicast group"),
        ("face_system { udp { blacklist {\nifnam eth0 } } }", 2, "allowed: *, ifname"),
        ("face_system { tcp {\nlocal { blacklist { ifname eth0 } } } }", 2, "not an address"),
        ("general {\nuser nobody-at-all }", 2, "start it as"),
        ("rib {\nlocalhost_security { rule { id x } } }", 2, "cannot enforce"),
        ("rib {\nlocalhop_security { trust-anchor { type file } } }", 2, "cannot enforce"),
        ("authorizations { authorize {\ncertfile gone.cert\nprivileges { cs } } }", 2, "gone.cert"),
        ("authorizations { authorize { certfile any privileges {\nall } } }", 2, "one to a line"),
        ("tables { }\ntables { }", 2, "twice"),
    ] {
        let message = stderr_of_failure(&mut folder_with(conf).pitstop("run -c nfd.conf --check"));
        assert!(
            message.contains(&format!("nfd.conf, line {line}: ")) && message.contains(cause),
            "{conf}\n{message}"
        );
    }
}

#[test]
fn under_the_name_nfd_it_takes_nfds_flags_and_reloads_its_file() {
    let (folder, keys) = (tempfile::tempdir().unwrap(), Keys::of(&["alice"]));
    let (nfd, file) = (folder.path().join("nfd"), folder.path().join("nfd.conf"));
    std::os::unix::fs::symlink(program(), &nfd).unwrap();
    assert!(stdout_of(Command::new(&nfd).arg("-V")).contains("pitstop"));
    assert_eq!(stdout_of(Command::new(&nfd).arg("--modules")), "pitstop\n");

    let faces = format!("face_system {{ unix {{ path {}/sock }} }}\n", folder.path().display());
    fs::write(&file, format!("{faces}{OPEN}tables {{ cs_policy priority_fifo }}")).unwrap();
    let mut process = Process::start(Command::new(&nfd).arg("--config").arg(&file));
    process.wait_for_log("listening on unix://");
    let mut router = Router { process, folder };
    assert_eq!(router.json("ctl cs info")["policy"], "priority-fifo");
    router.run("ctl cs set --capacity 5");

    let alice = keys.certificate("alice").display().to_string();
    fs::write(&file, faces + &OPEN.replace("certfile any", &format!("certfile {alice}"))).unwrap();
    router.process.signal("HUP");
    router.process.wait_for_log("config reloaded");
    router.refuses("ctl cs set --capacity 6", "not authorized");
    router.run(&format!("ctl cs set --capacity 6 --sign {alice}"));
}
