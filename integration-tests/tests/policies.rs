//! `pitstop policies`, and a command line that a user has added a policy or a strategy to.

use std::ffi::OsStr;
use std::process::{Command, Output};

use pitstop_integration_tests::{Peer, Router, program};
use serde_json::{Value, json};

const WITH_OWN_POLICY: &str = env!("CARGO_BIN_EXE_pitstop-with-own-policy");

fn run(program: impl AsRef<OsStr>, arguments: &[&str]) -> Output {
    Command::new(program).args(arguments).output().unwrap()
}

fn pitstop(arguments: &[&str]) -> Output {
    run(program(), arguments)
}

fn text(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_listing_has_every_policy_with_defaults_ranges_and_sources() {
    let listing = text(pitstop(&["policies"]));
    let registry = pitstop::cs::Registry::builtin();
    for about in registry.evictions().chain(registry.placements()) {
        assert!(listing.contains(&format!("\n  {} ", about.name)), "{}", about.name);
    }
    for part in ["alpha=0.6", "(a number from 0 to 1)", "Source: Bagi", "Works in replay alone"] {
        assert!(listing.contains(part), "{part}");
    }
    assert!(listing.lines().all(|line| line.len() <= 100));
}

#[test]
fn one_policy_is_listed_as_json_with_typed_defaults() {
    let listing: Value =
        serde_json::from_str(&text(pitstop(&["policies", "CCEP", "--json"]))).unwrap();
    let [ccep] = listing["eviction"].as_array().unwrap().as_slice() else { panic!("{listing}") };
    assert_eq!(ccep["parameters"][0]["default"], json!("equation"));
    assert_eq!(ccep["parameters"][1]["default"], json!(200_000));
    assert_eq!(listing["placement"][0]["name"], "ccep");
}

#[test]
fn an_unknown_policy_is_an_error_that_lists_the_known_ones() {
    let output = pitstop(&["policies", "head-start"]);
    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("the policies are pit-repl,"));
}

#[test]
fn a_users_policy_is_listed_with_its_parameter() {
    assert!(text(run(WITH_OWN_POLICY, &["policies"])).contains("bonus=1000"));
}

#[test]
fn a_users_policy_replays_beside_the_built_in_ones_and_under_auto() {
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.txt");
    std::fs::write(&trace, "a\na\nb\nc\na\n").unwrap();
    let policies = "lru,head-start:bonus=0,head-start,auto:candidates=head-start/lru";
    let arguments =
        ["replay", trace.to_str().unwrap(), "--policy", policies, "--capacity", "2", "--json"];

    let output: Value = serde_json::from_str(&text(run(WITH_OWN_POLICY, &arguments))).unwrap();

    let rows = output["results"].as_array().unwrap();
    let hits = |policy: &str| &rows.iter().find(|row| row["policy"] == policy).unwrap()["hits"];
    assert_eq!(policies.split(',').map(hits).collect::<Vec<_>>(), [1, 1, 2, 2]);
}

#[test]
fn a_strategy_from_another_crate_runs_in_the_router() {
    let config =
        "listen: {unix: sock}\nstrategies: [{prefix: /a, strategy: sticky/v=1/patience~20}]";
    let router = Router::launch(config, |usual| {
        let mut own = Command::new(env!("CARGO_BIN_EXE_pitstop-with-own-strategy"));
        own.args(usual.get_args());
        own
    });
    assert!(router.run("ctl strategy set /b sticky").contains("sticky/v=1"));
    let [mut consumer, mut first, mut second] = [0; 3].map(|_| Peer::app(&router));
    first.register("/a");
    second.register("/a");
    consumer.fetch_from(&mut first, "/a/1");
    second.receive();
    // The first is asked alone and says nothing, so the timer brings the Interest to the second.
    consumer.fetch_from(&mut second, "/a/2");
    assert_eq!(first.receive().interest().name.to_string(), "/a/2");
}
