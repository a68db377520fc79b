//! A run on real router processes, joined by UDP on loopback.
//!
//! The consumers and the producer run in this process, each on its own socket.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use anyhow::{Context, ensure};
use pitstop_client::conduct::Baton;
use pitstop_client::exchange::{self, LiveProducer};
use pitstop_client::traffic::{Consumers, Crowd, Producer, Tally};
use pitstop_client::{Cancel, Connection, Program, RouterProcess, scratch_folder};
use pitstop_fwd::control::Command;
use pitstop_os::Clock;
use serde_json::json;

use super::observed::{Observed, Snapshot};
use super::request_log::RequestLog;
use super::router_config::{Addresses, conductor, config, probes, probing_store, write_keys};
use super::run::{Run, StoreSetup, Watch};
use super::scenario::Scenario;
use super::traffic::Phase;

/// The consumers' sockets, then the producer's.
struct Applications {
    connections: Vec<Connection>,
    producer: LiveProducer,
    clock: Clock,
}

impl Applications {
    /// Gives it a consumer at each of `nodes`, in place of those that it had.
    fn attach(
        &mut self,
        nodes: impl Iterator<Item = usize>,
        addresses: &Addresses,
    ) -> anyhow::Result<()> {
        let sockets = nodes.map(|node| Connection::to_udp(addresses.routers[node]));
        let sockets: Vec<_> =
            sockets.collect::<Result<_, _>>().context("cannot open a consumer's socket")?;
        self.connections.splice(..self.connections.len() - 1, sockets);
        Ok(())
    }

    /// Returns the tallies, by group.
    fn fetch(
        &mut self,
        mut crowd: Crowd<'_>,
        baton: &Baton,
        mut log: Option<&mut RequestLog>,
        Watch { progress, cancel }: &Watch<'_>,
    ) -> anyhow::Result<Vec<Tally>> {
        let mut reported = 0;
        let watch = |crowd: &mut Crowd<'_>| {
            baton.pass(crowd);
            progress(crowd.ended() - std::mem::replace(&mut reported, crowd.ended()));
            log.iter_mut().try_for_each(|log| crowd.drain_log().try_for_each(|it| log.add(&it)))
        };
        let (producer, connections) = (Some(&mut self.producer), &mut self.connections);
        exchange::consume(self.clock, &mut crowd, producer, connections, cancel, watch)?;
        ensure!(!cancel.is_cancelled(), "cancelled");
        Ok(crowd.into_tallies())
    }

    fn check_routes(&mut self, scenario: &Scenario, cancel: &Cancel) -> anyhow::Result<()> {
        let (settings, probes) = probes(scenario);
        let (sent, count) = (probes.len() as u64, scenario.network.consumers.len());
        let probes = Box::new(probes.into_iter().map(Ok));
        let consumers = Consumers::new(settings, count, probes, Tally::default(), rand::random());
        let (crowd, watch) = (Crowd::from_iter([consumers]), Watch { progress: &|_| {}, cancel });
        let answered = self.fetch(crowd, &Baton::default(), None, &watch)?[0].satisfied;
        ensure!(
            answered == sent,
            "the routes do not work: {} of {sent} paths from a consumer to a producer gave no answer",
            sent - answered
        );
        Ok(())
    }
}

pub(super) fn run(
    run: &Run<'_>,
    program: &Program,
    log: Option<&mut RequestLog>,
    watch: &Watch<'_>,
) -> anyhow::Result<Observed> {
    let (scenario, network, stores) = (run.scenario, &run.scenario.network, run.stores()?);
    let folder = scratch_folder()?;
    let (producer_socket, producer_address) = Connection::listen((Ipv4Addr::LOCALHOST, 0).into())?;
    let (mut routers, addresses) =
        start_routers(scenario, &stores, program, folder.path(), producer_address, watch.cancel)?;
    let mut applications = Applications {
        connections: vec![producer_socket],
        producer: Producer::new(scenario.producer.clone()),
        clock: Clock::start(),
    };
    applications.attach(network.consumers.iter().copied(), &addresses)?;
    let checked = applications.check_routes(scenario, watch.cancel);
    // A router that has stopped explains a failed check better than the check does.
    routers.iter_mut().try_for_each(RouterProcess::check_alive)?;
    checked?;
    for (router, StoreSetup { policy, capacity, .. }) in routers.iter_mut().zip(&stores) {
        let command = Command::SetStore {
            policy: Some(policy.canonical()),
            capacity: Some(*capacity),
            admit: None,
            serve: None,
        };
        router.ask(|control| control.control(&command))?;
    }

    applications.attach(scenario.traffic.consumer_nodes(), &addresses)?;
    let crowd = run.crowd(Phase::WarmUp, run.blank_tallies(), rand::random(), false)?;
    let tallies = run.restarted(applications.fetch(crowd, &Baton::default(), None, watch)?);
    let reset = |control: &mut Connection| {
        control.control(&Command::ResetCounters).and_then(|()| control.faces())
    };
    let faces_before: Vec<_> = routers.iter_mut().map(|router| router.ask(reset)).collect();
    let crowd = run.crowd(Phase::Counted, tallies, rand::random(), log.is_some())?;
    let sockets = routers.iter().map(RouterProcess::socket_path).enumerate();
    let (tallies, record) = conductor(scenario, &addresses, sockets)
        .around(watch.cancel, |baton| applications.fetch(crowd, baton, log, watch))?;

    let mut observed = Observed { tallies: tallies?, record, ..Observed::default() };
    for (router, faces_before) in routers.iter_mut().zip(faces_before) {
        let snapshot = faces_before.and_then(|faces_before| {
            router.ask(|control| {
                Ok(Snapshot { faces_before, faces: control.faces()?, status: control.status()? })
            })
        });
        let snapshot = snapshot.map_err(|cause| observed.flags.push(format!("{cause:#}")));
        observed.add_router(network, &addresses, &stores, snapshot.ok())?;
    }
    Ok(observed)
}

/// Each router first takes a free port, and learns its routes once all the ports are known.
fn start_routers(
    scenario: &Scenario,
    stores: &[StoreSetup],
    program: &Program,
    folder: &Path,
    producer: SocketAddr,
    cancel: &Cancel,
) -> anyhow::Result<(Vec<RouterProcess>, Addresses)> {
    let network = &scenario.network;
    let listen = json!({"udp": "127.0.0.1:0", "unix": "socket"});
    let start = |node: usize| {
        let first = json!({"id": node, "listen": listen, "cs": probing_store(&stores[node])});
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
    let keys = write_keys(scenario, folder)?.map(|file| format!("../{file}"));
    for (node, router) in routers.iter_mut().enumerate() {
        router.reload(&config(
            scenario,
            node,
            listen.clone(),
            probing_store(&stores[node]),
            keys.as_deref(),
            &addresses,
        ))?;
    }
    // One more entry leads to management.
    let entries = scenario.prefix_count() + 1;
    routers.iter_mut().try_for_each(|router| router.wait_for_fib(entries))?;
    Ok((routers, addresses))
}
