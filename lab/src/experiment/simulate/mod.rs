//! A run under virtual time, on the engine, consumer and producer that run live.

mod wires;

use anyhow::ensure;
use pitstop_client::traffic::{Consumers, Producer, ProducerSettings, Tally};
use pitstop_cs::Time;
use pitstop_fwd::engine::{Engine, FaceProperties, Settings, Store};
use pitstop_fwd::link::{Reassembler, Shaping};

use super::measures::Observed;
use super::run::{Run, Watch};
use crate::results::LinkRow;
use wires::{End, Wire, Wires};

/// Events between two looks at the progress and the cancel switch.
const CHECK_EVERY: u64 = 1 << 14;
const REASSEMBLY_BYTES: u64 = 256 << 20;

struct Simulation {
    now: Time,
    wires: Wires,
    reassembler: Reassembler,
    routers: Vec<Engine>,
    /// One stands for all, and answers on the wire that it is given.
    producer: Producer<Wire>,
    /// Each consumer's wire to its router.
    uplinks: Vec<Wire>,
}

pub(super) fn run(run: &Run<'_>, watch: &Watch<'_>) -> anyhow::Result<Observed> {
    let scenario = run.scenario;
    let (mut simulation, links) = Simulation::new(run);
    let mut tally = Tally::with_timeline(scenario.timeline_window);
    for positions in scenario.workload.phases() {
        simulation.reset_counters();
        let nonce_seed = run.seed ^ positions.start.rotate_left(32);
        let requests = scenario.workload.requests(&scenario.network, run.seed, positions)?;
        let mut consumers = Consumers::new(
            scenario.consumer,
            simulation.uplinks.len(),
            requests,
            tally.restarted(),
            nonce_seed,
        );
        simulation.serve(&mut consumers, watch)?;
        tally = consumers.tally;
    }
    let ledgers = || simulation.routers.iter().map(|router| router.store().ledger());
    let link = |(from, to, wire)| {
        let (packets, bytes) = simulation.wires.load(wire);
        LinkRow {
            from: scenario.network.name(from).to_owned(),
            to: scenario.network.name(to).to_owned(),
            packets,
            bytes,
        }
    };
    Ok(Observed {
        tally,
        stores: ledgers().map(|ledger| ledger.stats().clone()).collect(),
        entries: ledgers().map(|ledger| ledger.entries()).sum(),
        following: ledgers().find_map(|ledger| ledger.following()),
        links: links.into_iter().map(link).collect(),
        producer_requests: simulation.producer.served.interests,
        flags: Vec::new(),
    })
}

impl Simulation {
    /// Also returns each direction of each link between routers, in order.
    fn new(run: &Run<'_>) -> (Self, Vec<(usize, usize, Wire)>) {
        let network = &run.scenario.network;
        let router = |node| {
            let (policy, capacity, seed) = run.store(node);
            let mut settings = Settings::default();
            (settings.node, settings.seed) = (node as u64, seed);
            Engine::new(&settings, Store::new(policy, capacity, seed))
        };
        let mut routers: Vec<Engine> = (0..network.routers()).map(router).collect();
        let mut wires = Wires::new(run.seed);
        let mut join = |near: End, far: End, shaping| {
            let wire = wires.join(near, far, shaping);
            for (end, wire) in [(near, wire), (far, wire.back())] {
                if let End::Router(node) = end {
                    routers[node].set_face(wire.face(), FaceProperties::default());
                }
            }
            wire
        };
        let mut links = Vec::new();
        for (a, b, shaping) in network.directions().filter(|(a, b, _)| a < b) {
            let wire = join(End::Router(a), End::Router(b), shaping);
            links.extend([(a, b, wire), (b, a, wire.back())]);
        }
        links.sort_unstable_by_key(|&(from, to, _)| (from, to));
        let consumers = network.consumers.iter().enumerate();
        let uplinks = consumers
            .map(|(index, &node)| join(End::Consumer(index), End::Router(node), Shaping::default()))
            .collect();
        let to_producer: Vec<Wire> = network
            .producers
            .iter()
            .map(|&node| join(End::Router(node), End::Producer, Shaping::default()))
            .collect();

        for (node, router) in routers.iter_mut().enumerate() {
            for ((prefix, via), &own) in network.routes(node).zip(&to_producer) {
                let toward = |via| {
                    links.binary_search_by_key(&(node, via), |&(from, to, _)| (from, to)).ok()
                };
                let wire = via.and_then(toward).map_or(own, |at| links[at].2);
                router.add_next_hop(Time(0), &prefix, wire.face(), 0, &mut wires);
            }
        }
        let producer =
            Producer::new(ProducerSettings { signs: false, ..run.scenario.producer.clone() });
        let reassembler = Reassembler::new(REASSEMBLY_BYTES);
        (Self { now: Time(0), wires, reassembler, routers, producer, uplinks }, links)
    }

    fn reset_counters(&mut self) {
        self.routers.iter_mut().for_each(|router| router.store_mut().reset_counters());
        self.wires.reset_loads();
        self.producer.served = Default::default();
    }

    fn serve(
        &mut self,
        consumers: &mut Consumers<'_>,
        Watch { progress, cancel }: &Watch<'_>,
    ) -> anyhow::Result<()> {
        let (mut reported, mut events) = (0, 0);
        self.poll(consumers);
        while !consumers.is_done() {
            let timer = [consumers.next_deadline(), self.producer.next_deadline()]
                .into_iter()
                .flatten()
                .min();
            match (self.wires.next_arrival(), timer) {
                (Some(arrival), _) if timer.is_none_or(|timer| arrival <= timer) => {
                    self.deliver(arrival, consumers)
                }
                (_, Some(timer)) => {
                    self.now = self.now.max(timer);
                    self.poll(consumers);
                }
                _ => break,
            }
            events += 1;
            if events % CHECK_EVERY == 0 {
                ensure!(!cancel.is_cancelled(), "cancelled");
                progress(
                    consumers.tally.requests()
                        - std::mem::replace(&mut reported, consumers.tally.requests()),
                );
            }
        }
        progress(consumers.tally.requests() - reported);
        Ok(())
    }

    fn poll(&mut self, consumers: &mut Consumers<'_>) {
        self.wires.now = self.now;
        consumers.poll(self.now, |index, headers, packet| {
            self.wires.put(self.uplinks[index], headers, packet)
        });
        self.producer.poll(self.now, |wire, headers, packet| self.wires.put(wire, headers, packet));
    }

    #[inline]
    fn deliver(&mut self, now: Time, consumers: &mut Consumers<'_>) {
        let Some((wire, end, bytes)) = self.wires.take() else { return };
        (self.now, self.wires.now) = (now, now);
        match (self.wires.unwrap(wire, &bytes, &mut self.reassembler), end) {
            (None, _) => {}
            (Some(frame), End::Router(node)) => {
                let router = &mut self.routers[node];
                // With best-route, expiry sends nothing, so it can wait for the next packet.
                while let Some(due) = router.next_deadline().filter(|&due| due <= now) {
                    router.expire(due, &mut self.wires);
                }
                router.receive(
                    now,
                    wire.back().face(),
                    &frame.headers,
                    frame.payload,
                    &mut self.wires,
                );
            }
            (Some(frame), End::Producer) => {
                self.producer.receive(now, wire.back(), &frame, |wire, headers, packet| {
                    self.wires.put(wire, headers, packet)
                });
            }
            (Some(frame), End::Consumer(index)) => {
                consumers.receive(now, index, &frame);
                self.poll(consumers);
            }
        }
        self.wires.recycle(bytes);
    }
}
