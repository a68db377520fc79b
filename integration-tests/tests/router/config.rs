//! router.yaml: its errors, the ways people save it, and the examples in conf/.

use std::fs;

use pitstop_integration_tests::{Router, pitstop, repository, stderr_of_failure, stdout_of};

fn checking<T>(config: impl AsRef<[u8]>, run: impl FnOnce(&mut std::process::Command) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("router.yaml"), config).unwrap();
    run(pitstop(["run", "--check", "-c", "router.yaml"]).current_dir(folder.path()))
}

#[test]
fn an_error_names_the_file_the_line_and_the_cause() {
    for (config, line, cause) in [
        ("cs:\n  polcy: lru", 2, "expected one of `policy`"),
        ("cs:\n  policy: lur", 2, "lru"),
        ("cs:\n  policy: belady", 2, "future"),
        ("cs:\n  capacity: -1", 2, "capacity"),
        ("cs:\n  shadows:\n    - lru\n    - a2lfu:alpha=7", 4, "alpha"),
        ("cs:\n\tpolicy: lru", 2, "not tabs"),
        ("cs:\n  policy:\u{a0}lru", 2, "no-break space"),
        ("```yaml\ncs: {}\n```", 1, "remove the ``` lines"),
        ("cs: lru", 1, "expected keys with values"),
        ("cs: {}\ncs: {}", 1, "duplicate"),
        ("listen:\n  udp: 127.0.0.1:70000", 2, "port"),
        ("listen:\n  unix_mode: 0999", 2, "octal"),
        (&format!("listen:\n  unix: /{}", "x".repeat(120)), 2, "107 bytes"),
        ("routes:\n  - prefix: /a\n    via: 127.0.0.1:7000", 3, "udp://HOST:PORT"),
        ("routes:\n  - prefix: /a", 2, "missing field `via`"),
        ("routes:\n  prefix: /a\n  via: udp://localhost", 2, "starts with `- `"),
        ("faces:\n  - uri: udp://localhost\n    delay: 10", 3, "needs a unit"),
        ("faces:\n  - uri: tcp://localhost\n    mtu: 1420", 3, "unicast UDP face"),
        ("listen:\n  multicast:\n    - udp4\n    - udp4://10.0.0.1", 4, "not a multicast group"),
        ("listen:\n  multicast:\n    - {group: ether, interface: a}", 3, "`interfaces`"),
        ("listen:\n  lan: [eth0, 'a b']", 2, "names no interface"),
        ("listen:\n  websocket_origins: app.example", 2, "not an origin"),
        ("dashboard_peers: lab2", 1, "takes `listen.http`"),
        ("listen: {ethernet: eth0}\nallow: 10.0.0.0/8", 2, "cannot limit the Ethernet"),
        ("routes:\n  - prefix: /a\n    via: ether://[02:00:00:00:00:01]", 3, "%eth0"),
        ("routes:\n  - prefix: /a\n    via: udp4://224.0.23.170%eth0", 3, "lacks its group"),
        ("authorize:\n  - {certificate: any, privileges: all}", 2, "`faces`"),
        ("authorize:\n  - {certificate: router.yaml, privileges: cs}", 2, "not an NDN certificate"),
        ("strategies:\n  - prefix: /a\n    strategy: access", 3, "best-route"),
        ("allow: [127.0.0.0/33]", 1, "network"),
        ("format_version: 2", 1, "reads version 1"),
        (&format!("allow: {}", "[".repeat(100_000)), 1, "nested"),
    ] {
        let message = checking(config, stderr_of_failure);
        let is_placed = message.contains(&format!("router.yaml, line {line}: "));
        assert!(is_placed && message.contains(cause), "{config:.80}\n{message}");
    }
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    let text =
        "# é\r\ncs:\r\n  policy: LRU\r\n  capacity: 64 mib\r\nlisten:\r\n  unix_mode: 0660\r\n";
    let marked = format!("\u{feff}{text}");
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [text.as_bytes(), marked.as_bytes(), &utf16, b"", b"# nothing yet\n"] {
        assert!(checking(saved, stdout_of).contains("valid"));
    }
}

#[test]
fn flags_win_over_the_file() {
    let router = Router::start("");
    let (folder, socket) = (router.folder.path(), router.folder.path().join("second"));
    fs::write(folder.join("second.yaml"), "cs: {policy: fifo, capacity: 7}").unwrap();
    let mut run = pitstop("run -c second.yaml --policy arc --unix second".split(' '));
    let mut second = pitstop_integration_tests::Process::start(run.current_dir(folder));
    second.wait_for_log("content store");
    let info = stdout_of(pitstop(["ctl", "cs", "set", "--serve", "on", "--socket"]).arg(socket));
    assert_eq!(info, "arc, capacity 7, 0 entries\n");
}

#[test]
fn the_packaged_config_is_valid_with_or_without_its_examples() {
    let text = fs::read_to_string(repository("conf/router.yaml")).unwrap();
    assert!(text.contains("\n  unix: /run/nfd/nfd.sock"));
    // Examples are commented out with no space after the `#`.
    let uncomment = |line: &str| match line.trim_start().starts_with("# ") {
        true => format!("{line}\n"),
        false => {
            format!("{}\n", line.replacen('#', "", usize::from(line.trim_start().starts_with('#'))))
        }
    };
    for config in [text.clone(), text.lines().map(uncomment).collect()] {
        assert!(checking(config, stdout_of).contains("valid"));
    }
}

#[test]
fn the_three_example_routers_form_a_line() {
    let mut routers: Vec<Router> = Vec::new();
    for (role, upstream_port) in [("origin", 0), ("middle", 7003), ("edge", 7002)] {
        let file = repository(&format!("conf/three-routers/{role}.yaml"));
        stdout_of(pitstop(["run", "--check", "-c"]).arg(&file));
        let text = fs::read_to_string(file).unwrap();
        let upstream = routers.last().map_or(String::new(), |router| router.uri("udp4"));
        let rest = text[text.find("\ncs:").unwrap()..].to_owned();
        routers.push(Router::start(
            &rest.replace(&format!("udp://127.0.0.1:{upstream_port}"), &upstream),
        ));
    }
    let _producer = routers[0].produce("/video");
    let report = routers[2].json("consume /video --contents 10 -n 30 --timeout 10s");
    assert_eq!(report["satisfied"], 30);
}
