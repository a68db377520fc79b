//! Routers on veth links between network namespaces, with real queues, errors and MTUs.

mod addresses;
mod captures;
mod ethernet;
mod failures;
mod fragments;
mod lan;
mod multicast;
mod queues;
mod reliability;

use pitstop_integration_tests::{Process, Router, wait_until};
use serde_json::Value;

/// The config of a route for `/a`.
fn route(via: &str) -> String {
    format!("routes: [{{prefix: /a, via: '{via}'}}]\n")
}

/// Checks that three pings are answered at the first try.
#[track_caller]
fn assert_pings(router: &Router, prefix: &str) {
    let report = router.json(&format!("ping {prefix} -c 3 -i 10ms --timeout 30s --retries 0"));
    assert_eq!(report["received"], 3, "{report}");
}

fn wait_for_state(router: &Router, uri: &str, is_up: bool) {
    wait_until(&format!("{uri} to have up = {is_up}"), || router.face(uri)["up"] == is_up);
}

/// Waits for a command to end well, and reads what it printed.
fn report_of(mut process: Process) -> Value {
    assert!(process.wait().success());
    serde_json::from_str(&process.stdout()).unwrap()
}
