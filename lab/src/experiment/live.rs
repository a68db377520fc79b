//! A run on real router processes, joined by UDP on loopback.
//!
//! The consumers and the producer run in this process, each on its own socket.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use anyhow::{Context, ensure};
use pitstop_client::exchange::{self, LiveProducer};
use pitstop_client::traffic::{ConsumerSettings, Consumers, Producer, Requests, Tally};
use pitstop_client::{Cancel, Connection, RouterProcess, scratch_folder};
use pitstop_fwd::control::Command;
use pitstop_os::Clock;
use serde_json::json;

use super::measures::{Observed, Snapshot};
use super::router_config::{Addresses, config, probes, probing_store};
use super::run::{Run, Watch};

/// The consumers' sockets, then the producer's.
struct Applications {
    connections: Vec<Connection>,
    producer: LiveProducer,
    clock: Clock,
}

impl Applications {
    fn fetch(
        &mut self,
        settings: ConsumerSettings,
        requests: Requests<'_>,
        tally: Tally,
        Watch { progress, cancel }: &Watch<'_>,
    ) -> anyhow::Result<Tally> {
        let mut consumers =
            Consumers::new(settings, self.connections.len() - 1, requests, tally, rand::random());
        let mut reported = 0;
        let watch = |tally: &Tally| {
            progress(tally.requests() - std::mem::replace(&mut reported, tally.requests()))
        };
        exchange::consume(
            self.clock,
            &mut consumers,
            Some(&mut self.producer),
            &mut self.connections,
            cancel,
            watch,
        )?;
        ensure!(!cancel.is_cancelled(), "cancelled");
        Ok(consumers.tally)
    }
}

pub(super) fn run(run: &Run<'_>, program: &Path, watch: &Watch<'_>) -> anyhow::Result<Observed> {
    let (scenario, network) = (run.scenario, &run.scenario.network);
    let folder = scratch_folder()?;
    let (producer_socket, producer_address) = Connection::listen((Ipv4Addr::LOCALHOST, 0).into())?;
    let (mut routers, addresses) =
        start_routers(run, program, folder.path(), producer_address, watch.cancel)?;
    let consumers =
        network.consumers.iter().map(|&node| Connection::to_udp(addresses.routers[node]));
    let mut connections =
        consumers.collect::<Result<Vec<_>, _>>().context("cannot open a consumer's socket")?;
    connections.push(producer_socket);
    let mut applications = Applications {
        connections,
        producer: Producer::new(scenario.producer.clone()),
        clock: Clock::start(),
    };

    let (settings, probes) = probes(run);
    let sent = probes.len() as u64;
    let probes = Box::new(probes.into_iter().map(Ok));
    let probed = applications.fetch(
        settings,
        probes,
        Tally::default(),
        &Watch { progress: &|_| {}, ..*watch },
    );
    // A router that has stopped explains a failed check better than the check does.
    routers.iter_mut().try_for_each(RouterProcess::check_alive)?;
    let answered = probed?.satisfied;
    ensure!(
        answered == sent,
        "the routes do not work: {} of {sent} paths from a consumer to a producer gave no answer",
        sent - answered
    );
    for (node, router) in routers.iter_mut().enumerate() {
        let (policy, capacity, _) = run.store(node);
        let command = Command::SetStore {
            policy: Some(policy.canonical()),
            capacity: Some(capacity),
            admit: None,
            serve: None,
        };
        router.ask(|control| control.control(&command))?;
    }

    let mut tally = Tally::with_timeline(scenario.timeline_window);
    let mut faces_before = Vec::new();
    for positions in scenario.workload.phases().into_iter().filter(|phase| !phase.is_empty()) {
        let reset = |control: &mut Connection| {
            control.control(&Command::ResetCounters).and_then(|()| control.faces())
        };
        faces_before = routers.iter_mut().map(|router| router.ask(reset)).collect();
        let requests = scenario.workload.requests(network, run.seed, positions)?;
        tally = applications.fetch(scenario.consumer, requests, tally.restarted(), watch)?;
    }

    let mut observed = Observed { tally, ..Observed::default() };
    for (router, faces_before) in routers.iter_mut().zip(faces_before) {
        let snapshot = faces_before.and_then(|faces_before| {
            router.ask(|control| {
                Ok(Snapshot { faces_before, faces: control.faces()?, status: control.status()? })
            })
        });
        let snapshot = snapshot.map_err(|cause| observed.flags.push(format!("{cause:#}")));
        observed.add_router(network, &addresses, snapshot.ok());
    }
    Ok(observed)
}

/// Each router first takes a free port, and learns its routes once all the ports are known.
fn start_routers(
    run: &Run<'_>,
    program: &Path,
    folder: &Path,
    producer: SocketAddr,
    cancel: &Cancel,
) -> anyhow::Result<(Vec<RouterProcess>, Addresses)> {
    let network = &run.scenario.network;
    let listen = json!({"udp": "127.0.0.1:0", "unix": "socket"});
    let start = |node: usize| {
        let first = json!({"listen": listen, "cs": probing_store(run, node)});
        RouterProcess::start(
            program,
            network.name(node),
            &folder.join(node.to_string()),
            &first,
            cancel,
        )
    };
    let mut routers = (0..network.routers()).map(start).collect::<anyhow::Result<Vec<_>>>()?;
    let addresses = Addresses {
        routers: routers
            .iter_mut()
            .map(RouterProcess::udp_address)
            .collect::<anyhow::Result<_>>()?,
        producers: vec![producer; routers.len()],
    };
    for (node, router) in routers.iter_mut().enumerate() {
        router.reload(&config(run, node, listen.clone(), probing_store(run, node), &addresses))?;
    }
    // One more entry leads to management.
    routers
        .iter_mut()
        .try_for_each(|router| router.wait_for_fib(network.producers.len() as u64 + 1))?;
    Ok((routers, addresses))
}
