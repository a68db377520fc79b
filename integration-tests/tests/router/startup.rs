//! Claiming sockets, and giving them back.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::{Command, Stdio};

use pitstop_integration_tests::{
    Peer, Process, Router, pitstop, program, stderr_of_failure, stdout_of, wait_until,
};

#[test]
fn a_signal_stops_it_cleanly_and_its_socket_is_removed() {
    for signal in ["TERM", "INT"] {
        let mut router = Router::start("");
        let _app = Peer::app(&router);
        router.process.signal(signal);
        assert!(router.process.wait().success() && !router.socket().exists());
    }
}

#[test]
fn a_port_in_use_is_named() {
    let first = Router::with_config("listen: {udp: 0, tcp: 0, http: 0, unix: sock}");
    let socket = first.folder.path().join("second");
    for (flag, scheme) in [("--udp", "udp4"), ("--tcp", "tcp4"), ("--http", "http")] {
        let address = first.address(scheme).to_string();
        let message = stderr_of_failure(pitstop(["run", flag, &address, "--unix"]).arg(&socket));
        assert!(message.contains(&address) && message.contains("in use"), "{message}");
    }
}

#[test]
fn a_live_socket_or_another_file_is_never_taken_over() {
    let router = Router::start("");
    let config = router.folder.path().join("router.yaml");
    for (path, cause) in [(router.socket(), "in use"), (config, "not a socket")] {
        assert!(stderr_of_failure(pitstop(["run", "--unix"]).arg(&path)).contains(cause));
        assert!(path.exists());
    }
    Peer::app(&router).register("/a");
}

#[test]
fn a_stale_socket_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("sock");
    drop(UnixListener::bind(&socket).unwrap());
    // A child that another test is starting may hold the listener for a moment.
    wait_until("it to be stale", || UnixStream::connect(&socket).is_err());
    let mut router = Process::start(pitstop(["run", "--unix"]).arg(&socket));
    router.wait_for_log("listening on unix://");
    assert!(stdout_of(pitstop(["ctl", "status", "--socket"]).arg(socket)).contains("pitstop"));
}

#[test]
fn the_socket_has_the_mode_that_was_set() {
    for (setting, mode) in [("", 0o666), (", unix_mode: 0660", 0o660), (", unix_mode: 600", 0o600)]
    {
        let router = Router::with_config(&format!("listen: {{unix: sock{setting}}}"));
        assert_eq!(fs::metadata(router.socket()).unwrap().permissions().mode() & 0o777, mode);
    }
}

#[test]
fn a_tilde_in_the_socket_path_is_the_home_folder() {
    let home = tempfile::tempdir().unwrap();
    let config = "listen: {unix: ~/sock}";
    let _router = Router::after_shell(&format!("export HOME={:?}", home.path()), config);
    assert!(home.path().join("sock").exists());
}

fn closed_pipe() -> Stdio {
    std::io::pipe().unwrap().1.into()
}

#[test]
fn a_closed_output_ends_ctl_quietly_and_does_not_stop_the_router() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("sock");
    let mut run = pitstop(["run", "--stop-with-stdin", "--log", "debug", "--unix"]);
    run.arg(&socket).stdin(Stdio::piped()).stdout(closed_pipe()).stderr(closed_pipe());
    let mut router = run.spawn().unwrap();
    wait_until("the socket", || UnixStream::connect(&socket).is_ok());
    let mut watch = pitstop(["ctl", "cs", "compare", "--watch", "10ms", "--socket"]);
    let output = watch.arg(&socket).stdout(closed_pipe()).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(141), &b""[..]));
    // Waiting closes its standard input.
    assert!(router.wait().unwrap().success());
}

/// Runs `script` where /run is empty and loopback is the only interface. `$0` is the program.
fn in_private_namespaces(script: &str) -> String {
    let home = tempfile::tempdir().unwrap();
    let setup = r#"set -e; ip link set lo up; mount -t tmpfs none /run
        start() { "$0" run 2>log & until grep -q 'content store' log; do kill -0 $!; sleep 0.02; done; }"#;
    let mut shell = Command::new("unshare");
    shell.args([
        "--map-root-user",
        "--net",
        "--mount",
        "--pid",
        "--fork",
        "--kill-child",
        "sh",
        "-c",
    ]);
    shell.arg(format!("{setup}\n{script}")).arg(program()).current_dir(home.path());
    shell.env_remove("NDN_CLIENT_TRANSPORT").env("HOME", home.path());
    stdout_of(shell.env("XDG_RUNTIME_DIR", home.path()))
}

#[test]
#[ignore = "needs unshare and ip"]
fn with_no_config_it_listens_on_loopback_and_on_nfds_socket() {
    let status = in_private_namespaces(r#"start; "$0" ctl status"#);
    let expected = "udp4://127.0.0.1:6363 udp6://[::1]:6363 tcp4://127.0.0.1:6363 \
                    tcp6://[::1]:6363 unix:///run/nfd/nfd.sock\n";
    assert!(status.contains(expected), "{status}");
}

#[test]
#[ignore = "needs unshare and ip"]
fn without_nfds_socket_it_says_what_to_export_and_ctl_finds_it() {
    let taken = r#""$0" run --unix /run/nfd/nfd.sock 2>first &
        until [ -S /run/nfd/nfd.sock ] && grep -q listening first; do sleep 0.02; done"#;
    for obstacle in ["mount -t tmpfs -o ro none /run", taken] {
        let output =
            in_private_namespaces(&format!("{obstacle}\nstart; \"$0\" ctl status; cat log"));
        assert!(output.contains("export NDN_CLIENT_TRANSPORT=unix:///"), "{output}");
        assert!(output.lines().nth(2).unwrap().ends_with("/pitstop.sock"), "{output}");
    }
}

#[test]
#[ignore = "needs unshare and ip"]
fn a_disk_that_fills_up_ends_the_recording_and_leaves_no_empty_file() {
    let output = in_private_namespaces(
        r#"mkdir disk; mount -t tmpfs -o size=16k none disk; start
        "$0" produce /a 2>served & until grep -q serving served; do sleep 0.02; done
        "$0" ctl cs record start disk/first
        "$0" consume /a --sequential -n 2000 -w 20 --timeout 60s
        "$0" ctl cs record stop || echo "exit $?"
        cat /dev/zero >disk/filler || true
        "$0" ctl cs record start disk/second 2>&1 || ls disk"#,
    );
    for expected in ["ended early: No space left", "exit 1", "second: No space", "filler\nfirst\n"]
    {
        assert!(output.contains(expected), "{expected}\n{output}");
    }
    assert!(!output.ends_with("second\n"));
}
