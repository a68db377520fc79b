//! NLSR, the link-state routing daemon, found on `PATH`.

use std::fs;

use pitstop_integration_tests::{Process, Router, stdout_of, wait_until};

use crate::nfd::tool;

/// Gives `routers[own]` a face to each neighbour in the chain, and an NLSR that offers `/siteN`.
fn start_nlsr(routers: &[Router], own: usize) -> Process {
    let (router, mut neighbours) = (&routers[own], String::new());
    for other in (0..routers.len()).filter(|other| other.abs_diff(own) == 1) {
        let uri = routers[other].uri("udp4");
        router.run(&format!("ctl face create {uri}"));
        neighbours +=
            &format!("neighbor {{\nname /lab/site/%C1.Router/r{other}\nface-uri {uri}\n}}\n");
    }
    let config = router.folder.path().join("start.conf");
    let text = include_str!("../../interop/nlsr.conf")
        .replace("NUMBER", &own.to_string())
        .replace("NEIGHBOURS", &neighbours)
        .replace("FOLDER", router.folder.path().to_str().unwrap());
    fs::write(&config, text).unwrap();
    Process::start(tool(&router.socket(), "nlsr -f").arg(config))
}

#[test]
#[ignore = "needs NLSR"]
fn nlsr_routes_across_a_chain_and_withdraws_what_a_lost_link_cuts_off() {
    let routers = [(); 3].map(|()| Router::start("readvertise_nlsr: true"));
    let mut daemons = [0, 1, 2].map(|own| start_nlsr(&routers, own));
    let [near, middle, far] = &routers;
    let mut has_route = || {
        daemons.iter_mut().for_each(|nlsr| assert!(nlsr.is_running(), "{}", nlsr.stderr()));
        near.run("ctl route").contains("/site2")
    };
    wait_until("the far site's route", &mut has_route);
    wait_until("the middle's route", || middle.run("ctl route").contains("/site2"));

    let _producer = far.produce("/site2");
    assert_eq!(near.json("consume /site2 --sequential -n 100 --timeout 30s")["satisfied"], 100);
    assert!(stdout_of(&mut tool(&near.socket(), "nlsrc routing")).contains("%C1.Router/r2"));

    far.run("ctl route add /client 255 --origin client");
    wait_until("the readvertised route", || near.run("ctl route").contains("/client"));

    middle.run(&format!("ctl face destroy {}", far.uri("udp4")));
    wait_until("the route to go", || !has_route());
}
