//! Link reliability where the kernel loses frames.

use pitstop_integration_tests::Host;

use crate::route;

/// The share of requests that get no Data at their only try, where each direction loses a tenth.
fn lost(reliability: bool, size: u32) -> f64 {
    let [near, far] = Host::several();
    near.join(&far, 1);
    let face = |end| {
        format!("faces: [{{uri: 'udp://10.0.1.{end}', mtu: 1400, reliability: {reliability}}}]\n")
    };
    let (down, up) = (near.router(&(face(2) + &route("udp://10.0.1.2"))), far.router(&face(1)));
    let _producer = up.produce(&format!("/a --size {size}"));
    [&near, &far].iter().for_each(|host| host.lose_a_tenth("eth1"));
    let (timeout, window) = if reliability { ("10s", 32) } else { ("500ms", 500) };
    let line = format!(
        "consume /a --sequential -n 2000 -w {window} --timeout {timeout} --retries 0 --json"
    );
    let report: serde_json::Value =
        serde_json::from_slice(&down.command(&line).output().unwrap().stdout).unwrap();
    assert_eq!(
        up.drops("loop") + down.drops("unsolicited") * u64::from(reliability),
        0,
        "a frame came twice"
    );
    1.0 - report["satisfied"].as_f64().unwrap() / 2000.0
}

#[test]
#[ignore = "needs root"]
fn a_link_that_loses_a_tenth_loses_under_a_hundredth_of_the_requests() {
    let [plain, small, fragmented] = [lost(false, 1000), lost(true, 1000), lost(true, 8000)];
    println!("lost: {plain} without, {small} with, and {fragmented} with six fragments each");
    assert!(plain > 0.1 && small < 0.01 && fragmented < 0.01, "{plain} {small} {fragmented}");
}
